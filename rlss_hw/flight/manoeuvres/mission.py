"""The mission: each drone's route, holds, and when all have arrived. It keeps each drone's errand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.manoeuvres.hops import ELBOW_ROOM
from rlss_hw.flight.manoeuvres.route import Progress, TimedRoute
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.legs import MILLIMETRES
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec

_SPARE_TIME = 120.0  # s
_GATHERING = 20.0  # s for which timed routes wait to start together
_SURE = 0.9  # of the tolerance, since poses are noisy and late
_TAKING_PART = (State.FLYING, State.CARRIED)


@dataclass
class _Errand:
    progress: Progress
    goal: Array  # as asked for; the one that is flown to may be nudged out of a margin
    has_finished: bool = False  # it was at its goal when the mission was completed


class Mission:
    def __init__(self, fleet: Fleet, airspace: Airspace, rounds: Rounds, supervisor: Supervisor) -> None:
        self._config, self._drones, self._airspace = fleet.config, fleet.drones, airspace
        self._rounds, self._supervisor = rounds, supervisor
        self._tolerance = _SURE * fleet.config.mission.goal_tolerance
        self._routes: dict[Drone, TimedRoute] = {}
        self._errands: dict[Drone, _Errand] = {}
        self._parked: dict[Drone, Array] = {}  # where each waits, in place of following its route
        self._climbing: set[Drone] = set()
        self._has_begun = False

    def prepare(self) -> None:
        """Before takeoff, since a long route would hold up a tick in the air."""
        self._routes = {
            drone: _timed(drone, drone.config.bezier) for drone in self._drones if drone.config.bezier
        }

    def begin(self, now: float) -> None:
        self._has_begun = True
        for drone in self._drones:
            if drone.state in _TAKING_PART and drone not in self._errands:
                self._assign(drone, drone.config.stops, self._routes.get(drone), now)
                self._climb_if_hemmed_in(drone, now)

    def _climb_if_hemmed_in(self, drone: Drone, now: float) -> None:
        """A planner seeks room, and in a dense grid would only lose the column that leads to the goal."""
        here, stop = drone.legs.end, self._errands[drone].progress.waypoints[0]
        reach = np.add(drone.envelope.half, ELBOW_ROOM)
        others = (other for other in self._drones if other is not drone)
        is_hemmed_in = any((np.abs(o.legs.end - here) < reach + o.envelope.half)[:2].all() for o in others)
        is_above = (
            drone in self._airspace.places.homes and math.dist(here[:2], stop[:2]) < self._tolerance / 2
        )
        if (
            is_hemmed_in
            and is_above
            and not self._airspace.go_to(drone, np.append(here[:2], stop[2].round(MILLIMETRES)), now)
        ):
            self._climbing.add(drone)

    @property
    def timeout(self) -> float:
        longest = max((errand.progress.expected_duration for errand in self._errands.values()), default=0.0)
        terms = self._config.mission
        return terms.timeout or _SPARE_TIME + len(self._drones) + max(2 * longest, terms.min_duration)

    def goal_of(self, drone: Drone) -> Vec | None:
        return as_vec(self._errands[drone].progress.goal) if drone in self._errands else None

    def wants_legs(self, drone: Drone) -> bool:
        """While others take off it keeps out of their way by keeping still, unless something comes near."""
        is_needed = not self._supervisor.ending if self._has_begun else self._airspace.is_disturbed
        return is_needed and drone.state in _TAKING_PART and drone not in self._climbing

    def desired(self, drone: Drone, t: float) -> Array:
        if drone in self._parked or not self._has_begun:
            return self._parked.setdefault(drone, drone.legs.end)[None]
        progress = self._errands[drone].progress
        progress.commit(drone.legs.confirmed.at, self._rounds.planning[drone].keeping_up)
        return progress.desired(t)

    def set_route(
        self, drone: Drone, waypoints: Sequence[Vec], bezier: Sequence[BezierPiece], now: float
    ) -> None:
        self._assign(drone, waypoints, _timed(drone, bezier) if bezier and not waypoints else None, now)

    def _assign(self, drone: Drone, waypoints: Sequence[Vec], route: TimedRoute | None, now: float) -> None:
        if route and route.slowdown > 1:
            self._supervisor.act(now, drone, Finding(Hazard.ROUTE_SLOWED, route.slowdown))
        envelope, home = drone.envelope, self._airspace.places.homes.get(drone)
        here = np.clip(home.hover if home else drone.legs.end, envelope.low, envelope.high)
        asked = route.points[:1] if route else np.array(waypoints or [as_vec(here)], float)
        if envelope.low[2] == envelope.high[2]:
            asked[:, 2] = envelope.low[2]
        free = asked.copy()
        free[0], free[-1] = self._nudged(drone, asked[0]), self._nudged(drone, asked[-1])
        self._errands[drone] = _Errand(
            Progress(free, route, envelope.robot), route.points[-1] if route else asked[-1]
        )
        if not route and (miss := math.dist(free[-1], asked[-1])) > self._tolerance:
            detail = f"its margin must stay inside the workspace, which keeps it {miss:.2f} m away"
            self._supervisor.act(now, drone, Finding(Hazard.UNREACHABLE, detail=detail))

    def _nudged(self, drone: Drone, point: Array) -> Array:
        envelope, within = drone.envelope, 0.7 * self._tolerance
        return self._airspace.world.free_point_near(point, envelope.half, envelope.low, envelope.high, within)

    def step(self, now: float) -> None:
        self._climbing = {drone for drone in self._climbing if not drone.legs.is_at_rest(now)}
        flying = [(d, errand.progress) for d, errand in self._errands.items() if d.state in _TAKING_PART]
        for drone, progress in flying:
            if self._supervisor.is_held(drone):
                self._parked.setdefault(drone, drone.legs.end)
                progress.pause(now)
            else:
                self._parked.pop(drone, None)
                if progress.notice(drone.pose.position, self._tolerance, now):
                    progress.waypoints[progress.visited] = self._nudged(
                        drone, progress.waypoints[progress.visited]
                    )
        self._give_up_blocked_goals(now)
        waiting = [progress for _, progress in flying if progress.waiting_since is not None]
        gathered = not any(progress.is_approaching for _, progress in flying)
        for progress in waiting:
            if gathered or now - (progress.waiting_since or 0) > _GATHERING:
                progress.start_route(now)

    def _give_up_blocked_goals(self, now: float) -> None:
        """A drone that has come down will not make way."""
        down = (other for other in self._drones if other.state in (State.LANDED, State.DOWN))
        grounded = {
            other.name: self._airspace.claims.of(other, now).bounds()
            for other in down
            if not self._supervisor.ending
        }
        for drone in self.under_way() if grounded and self._has_begun else ():
            goal, reach = self._errands[drone].goal, np.subtract(drone.envelope.half, self._tolerance / 2)
            for name, box in grounded.items():
                if ((goal + reach > box[:3]) & (goal - reach < box[3:])).all():
                    self._supervisor.act(
                        now, drone, Finding(Hazard.UNREACHABLE, detail=f"{name} has come down there")
                    )

    def has_arrived(self, drone: Drone) -> bool:
        if (errand := self._errands.get(drone)) is None:
            return False
        is_through = drone.state in _TAKING_PART and errand.progress.is_through
        return errand.has_finished or (
            is_through and math.dist(drone.pose.position, errand.goal) <= self._tolerance
        )

    def complete(self, elapsed: float) -> bool:
        """With nobody under way: end the mission, unless it is too early or someone is held."""
        flying = [drone for drone in self._drones if drone.state in _TAKING_PART]
        if elapsed < self._config.mission.min_duration or any(map(self._supervisor.is_held, flying)):
            return False
        for drone in flying:
            self._errands[drone].has_finished = True
        return True

    def under_way(self) -> list[Drone]:
        return [
            drone for drone in self._drones if drone.state in _TAKING_PART and not self.has_arrived(drone)
        ]


def _timed(drone: Drone, pieces: Sequence[BezierPiece]) -> TimedRoute:
    return TimedRoute(pieces, drone.envelope.robot, drone.envelope.low, drone.envelope.high)
