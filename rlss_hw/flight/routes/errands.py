"""The kinds of thing that a drone can be asked to fly, and how far it has got with each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from rlss_hw.flight.routes.clock import RouteClock
from rlss_hw.flight.routes.course import Course
from rlss_hw.flight.routes.pacing import TimedRoute
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.path import NO_PATH
from rlss_hw.planner.robot import Robot
from rlss_hw.planner.swarm import Desire

_AHEAD, _MOST_AHEAD = 3.0, 12  # s of flight, and waypoints, that the planner is shown
_SMOOTHING = 0.2  # s; a plan cuts a corner of angle θ by up to this · speed · sin(θ/2)
_OFF_ROUTE = 0.3  # m
_NEARBY = np.arange(-1.5, 1.51, STEP)  # s of route, among which a drone is looked for
_LONG_STRETCH, _LONG_ABSENCE = 2.0, 3.0  # m, s


class Errand(ABC):
    goal: Array  # as asked for; the one that is flown to may be nudged out of a margin
    expected_duration = 0.0

    @property
    @abstractmethod
    def is_through(self) -> bool:
        """Whether only the goal is left."""

    @abstractmethod
    def desire(self, t: float) -> Desire:
        """From the station's time `t` on."""

    @abstractmethod
    def heading(self, t: float) -> float | None: ...

    @abstractmethod
    def notice(self, position: Array, now: float) -> None:
        """Take in where the drone is."""


class Waypoints(Errand):
    def __init__(
        self, start: Array, points: Array, goal: Array, yaws: Sequence[float], robot: Robot, tolerance: float
    ) -> None:
        """`yaws` has one for each point, or one for all, or none."""
        self.points, self.goal, self.visited = points, goal, 0
        self._yaws, self._tolerance = yaws, tolerance
        self._last_seen: Array | None = None
        self._lengths = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        self._sight = _AHEAD * robot.max_velocity
        steps = np.diff(points, axis=0, prepend=start[None])
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9)
        cuts = _SMOOTHING * robot.max_velocity * np.linalg.norm(np.diff(steps, axis=0), axis=1) / 2
        self._stops = np.append(
            np.flatnonzero(cuts > tolerance), len(points) - 1
        )  # which it must not look beyond
        self.expected_duration = float(self._lengths[-1]) / robot.max_velocity + len(points)

    @property
    def is_through(self) -> bool:
        return self.visited >= len(self.points) - 1

    def desire(self, t: float) -> Desire:
        k = min(self.visited, len(self.points) - 1)
        stop = int(self._stops[np.searchsorted(self._stops, k)])
        last = int(np.searchsorted(self._lengths, self._lengths[k] + self._sight))
        return Desire(self.points[k][None], self.points[k + 1 : min(last, stop, k + _MOST_AHEAD) + 1])

    def heading(self, t: float) -> float | None:
        return self._yaws[min(self.visited, len(self._yaws) - 1)] if self._yaws else None

    def notice(self, position: Array, now: float) -> None:
        halfway = position if self._last_seen is None else (position + self._last_seen) / 2
        while self.visited < len(self.points):
            if min(math.dist(p, self.points[self.visited]) for p in (position, halfway)) >= self._tolerance:
                break
            self.visited += 1
        self._last_seen = position.copy()


class Route(Errand):
    """Fly to its first point, wait there until it is started, and follow it by its clock."""

    def __init__(self, course: Course, approach: Waypoints | None) -> None:
        self.course, self.goal, self._approach = course, course.points[-1], approach
        self.expected_duration = 1 + course.duration * max(1.0, course.demand)
        self.ready_since: float | None = None if approach else -math.inf
        self.is_move = approach is None  # it begins where the drone is
        self.flown: tuple[TimedRoute, RouteClock] | None = None
        self.aside = 0.0  # m from the route, while it is off it
        self.skipped = 0.0  # m of the route that went by while the drone stayed away
        self._ahead = STEP * np.arange(round((course.robot.settings.horizon + 2) / STEP))
        self._last = np.zeros((2, 3))  # of the drone, and of its place on the route
        self._left_at = 0.0
        self._missed = np.zeros(2)  # m that each has gone since the drone left the route

    def start(self, route: TimedRoute, clock: RouteClock) -> None:
        self.flown, self.expected_duration = (route, clock), 1 + route.duration

    @property
    def is_through(self) -> bool:
        return self.flown is not None and self.flown[1].time >= self.flown[0].duration

    def place(self, t: float) -> Array:
        if self.flown is None:
            return self.course.points[0]
        return self.flown[0].sample(np.array([self.flown[1].read(t)[0]]))[0]

    def desire(self, t: float) -> Desire:
        if self.flown is None:
            return self._approach.desire(t) if self._approach else Desire(self.course.points[:1], NO_PATH)
        route, clock = self.flown
        time, rate = clock.read(t)
        samples = 1 + max(0, math.ceil((route.duration - time) / (max(rate, 1e-3) * STEP)))
        return Desire(route.sample(time + rate * self._ahead[:samples]), NO_PATH, clock.is_shared)

    def heading(self, t: float) -> float | None:
        if (headings := self.course.headings) is None:
            return None
        return float(
            np.interp(self.flown[1].read(t)[0], self.flown[0].times, headings) if self.flown else headings[0]
        )

    def notice(self, position: Array, now: float) -> None:
        if self.flown is None:
            if self._approach and self.ready_since is None:
                self._approach.notice(position, now)
                self.ready_since = now if self._approach.visited else None
            return
        nearby = self.flown[0].sample(self.flown[1].time + _NEARBY)
        away = float(np.sqrt(((nearby - position) ** 2).sum(axis=1).min()))
        both = np.array([position, nearby[len(nearby) // 2]])
        self._missed = self._missed + np.linalg.norm(both - self._last, axis=1) if self.aside else np.zeros(2)
        self._left_at = self._left_at if self.aside else now
        self.aside, self._last = away if away > _OFF_ROUTE else 0.0, both
        flown, passed = self._missed.tolist()
        self.skipped = (
            passed if passed > max(_LONG_STRETCH, 2 * flown) and now - self._left_at > _LONG_ABSENCE else 0.0
        )
