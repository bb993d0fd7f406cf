"""The mission: each drone's route, holds, and when all have arrived. It keeps each drone's errand."""

import math

import numpy as np

from rlss_hw.config.model.fleet import SPANS
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.manoeuvres.hops import ELBOW_ROOM
from rlss_hw.flight.messages import Assignment, Move, Setpoint, SetRoute
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.legs import MILLIMETRES
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.routes.assignments import Assigner, course_of
from rlss_hw.flight.routes.course import Course
from rlss_hw.flight.routes.errands import Errand, Route
from rlss_hw.flight.routes.starter import Starter
from rlss_hw.flight.routes.stream import Stream
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.swarm import Desire

_SPARE_TIME = 120.0  # s
_BENT = 0.3  # m from a streamed setpoint
_TURNED = 0.1  # rad from the heading that it was asked to have
_SURE = 0.9  # of the tolerance, since poses are noisy and late
_TAKING_PART = (State.FLYING, State.CARRIED)


class Mission:
    def __init__(self, fleet: Fleet, airspace: Airspace, rounds: Rounds, supervisor: Supervisor) -> None:
        self._config, self._drones, self._airspace = fleet.config, fleet.drones, airspace
        self._rounds, self._supervisor = rounds, supervisor
        self.tolerance = _SURE * fleet.config.mission.goal_tolerance
        self._assigner, self._starter = (
            Assigner(airspace, self.tolerance),
            Starter(airspace.world, rounds, supervisor),
        )
        self._courses: dict[Drone, Course] = {}
        self._errands: dict[Drone, Errand] = {}
        self._finished: set[Drone] = set()  # at their goals when the mission was completed
        self._bent: set[Drone] = set()  # away from their streams
        self._unturned: set[Drone] = set()  # asked for a heading that they cannot fly
        self._parked: dict[Drone, Array] = {}  # where each waits, in place of following its route
        self._climbing: set[Drone] = set()
        self._has_begun = False

    def prepare(self) -> None:
        """Before takeoff, since a long route would hold up a tick in the air."""
        self._courses = {
            drone: course_of(drone, drone.config.bezier) for drone in self._drones if drone.config.bezier
        }
        self._starter.prepare(tuple(self._courses.values()))

    def begin(self, now: float) -> None:
        self._has_begun = True
        self._enlist(now)

    def dismiss(self, drone: Drone) -> None:
        self._errands.pop(drone, None)
        self._parked.pop(drone, None)

    def _enlist(self, now: float) -> None:
        """A drone that is up and has been told nothing else flies its route of the config."""
        for drone in self._drones:
            if drone.state in _TAKING_PART and drone not in self._errands:
                route, course = drone.config, self._courses.get(drone)
                self._errands[drone] = (
                    self._assigner.route(drone, course)
                    if course
                    else self._assigner.waypoints(drone, route.stops, route.yaws)
                )
                self._check_yaw(drone, SetRoute(drone.name, [], route.bezier or [], tuple(route.yaws)), now)
                self._climb_if_hemmed_in(drone, now)

    def _climb_if_hemmed_in(self, drone: Drone, now: float) -> None:
        """A planner seeks room, and in a dense grid would only lose the column that leads to the goal."""
        here, stop = drone.legs.end, self._errands[drone].desire(now).trajectory[0]
        reach = np.add(drone.envelope.half, ELBOW_ROOM)
        others = (other for other in self._drones if other is not drone)
        is_hemmed_in = any((np.abs(o.legs.end - here) < reach + o.envelope.half)[:2].all() for o in others)
        is_above = drone in self._airspace.places.homes and math.dist(here[:2], stop[:2]) < self.tolerance / 2
        if (
            is_hemmed_in
            and is_above
            and not self._airspace.go_to(drone, np.append(here[:2], stop[2].round(MILLIMETRES)), now)
        ):
            self._climbing.add(drone)

    @property
    def timeout(self) -> float:
        longest = max((errand.expected_duration for errand in self._errands.values()), default=0.0)
        terms = self._config.mission
        return terms.timeout or _SPARE_TIME + len(self._drones) + max(2 * longest, terms.min_duration)

    def goal_of(self, drone: Drone) -> Vec | None:
        return as_vec(self._errands[drone].goal) if drone in self._errands else None

    def wants_legs(self, drone: Drone) -> bool:
        """While others take off it keeps out of their way by keeping still, unless something comes near."""
        is_needed = not self._supervisor.ending if self._has_begun else self._airspace.is_disturbed
        is_ready = drone in self._errands or not self._has_begun
        return is_needed and is_ready and drone.state in _TAKING_PART and drone not in self._climbing

    def desire(self, drone: Drone, t: float) -> Desire:
        if drone in self._parked or not self._has_begun:
            return Desire(self._parked.setdefault(drone, drone.legs.end)[None])
        errand = self._errands[drone]
        if isinstance(errand, Route) and errand.flown:
            errand.flown[1].commit(drone.legs.confirmed.at, self._rounds.planning[drone].keeping_up)
        return errand.desire(t)

    def heading(self, drone: Drone, t: float) -> float | None:
        is_free = self._has_begun and drone not in self._parked and drone.yaw_rate > 0
        return self._errands[drone].heading(t) if is_free and drone in self._errands else None

    def assign(self, drone: Drone, asked: Assignment, now: float) -> None:
        self._errands[drone] = errand = self._assigner.errand(drone, asked, self._errands.get(drone), now)
        self._check_yaw(drone, asked, now)
        if (
            isinstance(asked, Move)
            and not asked.relative
            and (miss := math.dist(asked.goal, errand.goal)) > self.tolerance / 2
        ):
            self._supervisor.act(now, drone, Finding(Hazard.ROUTE_CLIPPED, miss))

    def _check_yaw(self, drone: Drone, asked: Assignment, now: float) -> None:
        if drone.yaw_rate or drone in self._unturned:
            return
        if isinstance(asked, SetRoute):
            turns = any(asked.yaws) or any(any(piece.yaw or ()) for piece in asked.bezier)
        else:
            turns = bool(asked.yaw or (isinstance(asked, Setpoint) and asked.yaw_rate))
        if turns:
            self._unturned.add(drone)
            narrow = f"its `size` must be {SPANS[drone.vehicle.airframe]} m wide to hold it at any heading"
            why = narrow if drone.link.flies_yaw else "firmware before 2026.08 misreads yaw; update it"
            self._supervisor.act(now, drone, Finding(Hazard.YAW_IGNORED, detail=why))

    def step(self, now: float) -> None:
        self._enlist(now)
        self._climbing = {drone for drone in self._climbing if not drone.legs.is_at_rest(now)}
        flying = {drone: errand for drone, errand in self._errands.items() if drone.state in _TAKING_PART}
        for drone, errand in flying.items():
            if self._supervisor.is_held(drone):
                self._parked.setdefault(drone, drone.legs.end)
            else:
                self._parked.pop(drone, None)
                errand.notice(drone.pose.position, now)
                self._watch_stream(drone, errand, now)
        self._starter.step(
            {drone: errand for drone, errand in flying.items() if isinstance(errand, Route)}, now
        )

    def _watch_stream(self, drone: Drone, errand: Errand, now: float) -> None:
        if isinstance(errand, Stream) and errand.is_flowing(now):
            lag = math.dist(drone.pose.position, errand.goal)
            if lag > _BENT and drone not in self._bent:
                self._supervisor.act(now, drone, Finding(Hazard.STREAM_BENT, lag))
            self._bent = self._bent | {drone} if lag > _BENT else self._bent - {drone}

    def has_arrived(self, drone: Drone) -> bool:
        errand = self._errands.get(drone)
        if errand is None or drone in self._finished:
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
        self._finished.update(flying)
        return True

    def under_way(self) -> list[Drone]:
        return [
            drone for drone in self._drones if drone.state in _TAKING_PART and not self.has_arrived(drone)
        ]
