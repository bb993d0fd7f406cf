"""Starts timed routes together, and keeps a formation's clock in step with its slowest drone."""

import math

from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.routes.clock import RouteClock
from rlss_hw.flight.routes.course import Course
from rlss_hw.flight.routes.errands import Route
from rlss_hw.flight.routes.pacing import Pacing, pace
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.guard.room import Room

_GATHERING = 20.0  # s for which timed routes wait to start together
_CLIPPED = 0.05  # m
_TURNED = 0.1  # rad from its first heading


class Starter:
    def __init__(self, room: Room, supervisor: Supervisor) -> None:
        self._room, self._supervisor = room, supervisor
        self._prepared: dict[tuple[Course, ...], Pacing] = {}
        self._waiting: set[Route] = set()
        self._has_deferred = False
        self._told: dict[Drone, tuple[Route, Hazard]] = {}

    def prepare(self, courses: tuple[Course, ...]) -> None:
        """Before takeoff, since long routes would hold up a tick in the air."""
        self._prepared = {courses: pace(courses, self._room.obstacles.index)} if courses else {}

    def step(self, routes: dict[Drone, Route], now: float) -> None:
        waiting = {drone: route for drone, route in routes.items() if route.flown is None}
        # A script's loop over its drones may span two steps.
        is_complete, self._waiting = set(waiting.values()) <= self._waiting, set(waiting.values())
        moves = {drone: route for drone, route in waiting.items() if route.is_move}
        ready = {d: route for d, route in waiting.items() if not route.is_move and _is_ready(d, route, now)}
        waited = max((now - (route.ready_since or 0.0) for route in ready.values()), default=0.0)
        if moves and (is_complete or self._has_deferred):
            self._start(moves, now)
        self._has_deferred = bool(moves) and not (is_complete or self._has_deferred)
        if ready and is_complete and (len(ready) + len(moves) == len(waiting) or waited > _GATHERING):
            self._start(ready, now)
        lags: dict[RouteClock, float] = {}
        for drone, route in routes.items():
            if route.flown is None:
                continue
            clock, is_held = route.flown[1], self._supervisor.is_held(drone)
            if clock.is_shared and not drone.planning.is_blocked:
                lag = math.inf if is_held else math.dist(drone.legs.state(now)[0], route.place(now))
                lags[clock] = max(lags.get(clock, 0.0), lag)
            elif clock.is_shared:
                lags.setdefault(clock, 0.0)
            elif is_held:
                clock.pause(now)
            self._tell(drone, route, now)
        for clock, lag in lags.items():
            clock.wait_for(lag, now)

    def _start(self, routes: dict[Drone, Route], now: float) -> None:
        courses = tuple(route.course for route in routes.values())
        pacing = self._prepared.pop(courses, None) or pace(courses, self._room.obstacles.index)
        shared = RouteClock(pacing.routes[0], True, now) if pacing.is_formation else None
        for (drone, route), timed in zip(routes.items(), pacing.routes):
            route.start(timed, shared or RouteClock(timed, False, now))
            if route.course.clipped > _CLIPPED and drone.envelope.low[2] < drone.envelope.high[2]:
                self._supervisor.act(now, drone, Finding(Hazard.ROUTE_CLIPPED, route.course.clipped))
            if pacing.reason:
                self._supervisor.act(now, drone, Finding(Hazard.ROUTE_SLOWED, pacing.factor, pacing.reason))

    def _tell(self, drone: Drone, route: Route, now: float) -> None:
        """Once each time that it leaves its route."""
        hazard = Hazard.ROUTE_SKIPPED if route.skipped else Hazard.ROUTE_LEFT
        if not route.aside:
            self._told.pop(drone, None)
        elif self._told.get(drone) not in ((route, hazard), (route, Hazard.ROUTE_SKIPPED)):
            self._told[drone] = route, hazard
            self._supervisor.act(now, drone, Finding(hazard, route.skipped or route.aside))


def _is_ready(drone: Drone, route: Route, now: float) -> bool:
    heading = route.heading(now)
    is_turned = (
        heading is None or abs(math.remainder(heading - drone.legs.heading(now)[0], math.tau)) < _TURNED
    )
    return route.ready_since is not None and is_turned
