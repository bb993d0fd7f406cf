"""The mission: each drone's route, holds, and when all have arrived."""

import math

import numpy as np

from rlss_hw.config.model.fleet import SPANS
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.manoeuvres.hops import ELBOW_ROOM
from rlss_hw.flight.messages import Assignment, Move, Setpoint, SetRoute
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.routes.assignments import Assigner, course_of
from rlss_hw.flight.routes.errands import Errand, Route
from rlss_hw.flight.routes.starter import Starter
from rlss_hw.flight.routes.stream import Stream
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.guard.commitments import MILLIMETRES
from rlss_hw.planner.swarm import Desire

_SPARE_TIME = 120.0  # s
_BENT = 0.3  # m from a streamed setpoint
_TURNED = 0.1  # rad from the heading that it was asked to have
_SURE = 0.9  # of the tolerance, since poses are noisy and late
_TAKING_PART = (State.FLYING, State.CARRIED)


class Mission:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self._config, self._drones = fleet.config, fleet.drones
        self._airspace, self._supervisor = airspace, supervisor
        self.tolerance = _SURE * fleet.config.mission.goal_tolerance
        self._assigner = Assigner(airspace, self.tolerance)
        self._starter = Starter(airspace.room, supervisor)
        self._has_begun = False

    def prepare(self) -> None:
        """Work out the timed routes before takeoff, since a long one would hold up a tick in the air."""
        for drone in self._drones:
            drone.duty.course = course_of(drone, drone.config.bezier) if drone.config.bezier else None
        self._starter.prepare(tuple(drone.duty.course for drone in self._drones if drone.duty.course))

    def begin(self, now: float) -> None:
        self._has_begun = True
        self._enlist(now)

    def dismiss(self, drone: Drone) -> None:
        drone.duty.errand = drone.duty.parked_at = None

    def _enlist(self, now: float) -> None:
        """A drone that is up and has been told nothing else flies its route of the config."""
        for drone in self._drones:
            if drone.state in _TAKING_PART and drone.duty.errand is None:
                route, course = drone.config, drone.duty.course
                drone.duty.errand = errand = (
                    self._assigner.route(drone, course)
                    if course
                    else self._assigner.waypoints(drone, route.stops, route.yaws)
                )
                self._check_yaw(drone, SetRoute(drone.name, [], route.bezier or [], tuple(route.yaws)), now)
                self._climb_if_hemmed_in(drone, errand.desire(now).trajectory[0], now)

    def _climb_if_hemmed_in(self, drone: Drone, stop: Array, now: float) -> None:
        """In a dense grid, go straight up to a goal above. A planner would leave that column to seek room."""
        here, reach = drone.legs.end, np.add(drone.envelope.half, ELBOW_ROOM)
        others = (other for other in self._drones if other is not drone)
        is_hemmed_in = any((np.abs(o.legs.end - here) < reach + o.envelope.half)[:2].all() for o in others)
        is_above = drone.departure.check and math.dist(here[:2], stop[:2]) < self.tolerance / 2
        if is_hemmed_in and is_above and drone.legs.is_at_rest(now):
            top = np.append(here[:2], stop[2].round(MILLIMETRES))
            drone.duty.is_climbing = bool(self._airspace.go_to(drone, top, now))

    @property
    def timeout(self) -> float:
        longest = max((d.duty.errand.expected_duration for d in self._drones if d.duty.errand), default=0.0)
        terms = self._config.mission
        return terms.timeout or _SPARE_TIME + len(self._drones) + max(2 * longest, terms.min_duration)

    def goal_of(self, drone: Drone) -> Vec | None:
        return as_vec(drone.duty.errand.goal) if drone.duty.errand else None

    def wants_legs(self, drone: Drone) -> bool:
        """While others take off a drone keeps still, and so out of their way, unless something comes near."""
        is_needed = not self._supervisor.ending if self._has_begun else self._airspace.is_disturbed
        is_ready = drone.duty.errand is not None or not self._has_begun
        is_busy = drone.duty.is_climbing or drone.swaying.is_due
        return is_needed and is_ready and drone.state in _TAKING_PART and not is_busy

    def desire(self, drone: Drone, t: float) -> Desire:
        duty = drone.duty
        if duty.errand is None or duty.parked_at is not None or not self._has_begun:
            return Desire(_park(drone)[None])
        if isinstance(duty.errand, Route) and duty.errand.flown:
            duty.errand.flown[1].commit(drone.legs.confirmed.at, drone.planning.keeping_up)
        return duty.errand.desire(t)

    def heading(self, drone: Drone, t: float) -> float | None:
        is_free = self._has_begun and drone.duty.parked_at is None and drone.yaw_rate > 0
        return drone.duty.errand.heading(t) if is_free and drone.duty.errand else None

    def assign(self, drone: Drone, asked: Assignment, now: float) -> None:
        drone.duty.errand = errand = self._assigner.errand(drone, asked, drone.duty.errand, now)
        self._check_yaw(drone, asked, now)
        if (
            isinstance(asked, Move)
            and not asked.relative
            and (miss := math.dist(asked.goal, errand.goal)) > self.tolerance / 2
        ):
            self._supervisor.act(now, drone, Finding(Hazard.ROUTE_CLIPPED, miss))

    def _check_yaw(self, drone: Drone, asked: Assignment, now: float) -> None:
        if drone.yaw_rate or drone.duty.knows_yaw_is_ignored:
            return
        if isinstance(asked, SetRoute):
            turns = any(asked.yaws) or any(any(piece.yaw or ()) for piece in asked.bezier)
        else:
            turns = bool(asked.yaw or (isinstance(asked, Setpoint) and asked.yaw_rate))
        if turns:
            drone.duty.knows_yaw_is_ignored = True
            narrow = f"its `size` must be {SPANS[drone.vehicle.airframe]} m wide to hold it at any heading"
            why = narrow if drone.link.flies_yaw else "firmware before 2026.08 misreads yaw; update it"
            self._supervisor.act(now, drone, Finding(Hazard.YAW_IGNORED, detail=why))

    def step(self, now: float) -> None:
        self._enlist(now)
        flying = {d: d.duty.errand for d in self._drones if d.duty.errand and d.state in _TAKING_PART}
        for drone, errand in flying.items():
            if drone.duty.is_climbing:
                drone.duty.is_climbing = not (
                    drone.legs.is_at_rest(now) or self._airspace.is_threatened(drone, now)
                )
            if self._supervisor.is_held(drone):
                _park(drone)
            else:
                drone.duty.parked_at = None
                errand.notice(drone.pose.position, now)
                self._watch_stream(drone, errand, now)
        self._starter.step(
            {drone: errand for drone, errand in flying.items() if isinstance(errand, Route)}, now
        )

    def _watch_stream(self, drone: Drone, errand: Errand, now: float) -> None:
        if isinstance(errand, Stream) and errand.is_flowing(now):
            lag = math.dist(drone.pose.position, errand.goal)
            if lag > _BENT and not drone.duty.is_off_stream:
                self._supervisor.act(now, drone, Finding(Hazard.STREAM_BENT, lag))
            drone.duty.is_off_stream = lag > _BENT

    def has_arrived(self, drone: Drone) -> bool:
        errand = drone.duty.errand
        if errand is None or drone.duty.is_finished:
            return errand is not None
        if not (drone.state in _TAKING_PART and errand.is_through):
            return False
        heading = errand.heading(math.inf) if drone.yaw_rate else None
        is_turned = (
            heading is None or abs(math.remainder(heading - drone.legs.last_heading, math.tau)) < _TURNED
        )
        return is_turned and math.dist(drone.pose.position, errand.goal) <= self.tolerance

    def complete(self, elapsed: float) -> bool:
        """With nobody under way: end the mission, unless it is too early or someone is held."""
        flying = [drone for drone in self._drones if drone.state in _TAKING_PART]
        if elapsed < self._config.mission.min_duration or any(map(self._supervisor.is_held, flying)):
            return False
        for drone in flying:
            drone.duty.is_finished = True
        return True

    def under_way(self) -> list[Drone]:
        return [
            drone for drone in self._drones if drone.state in _TAKING_PART and not self.has_arrived(drone)
        ]


def _park(drone: Drone) -> Array:
    """Return where a drone waits: at the end of the leg that it had when it was first told to."""
    if drone.duty.parked_at is None:
        drone.duty.parked_at = drone.legs.end
    return drone.duty.parked_at
