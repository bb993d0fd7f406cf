"""A drone's route, and how far along it the drone has come."""

import math
from collections.abc import Sequence

import numpy as np

from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.geometry.bezier import bernstein
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.robot import Robot

_SPEED_SHARE, _ACCELERATION_SHARE = 0.9, 0.8  # of a limit that a route may use; the rest is for steering
_STENCIL = 4  # samples either side, so that a kink counts as a turn of 0.4 s and not as infinite
_CATCH_UP = 0.3  # most by which a late route's clock runs fast


class TimedRoute:
    """A curve to follow in shape and time, slowed as a whole if the vehicle could not keep up."""

    def __init__(self, pieces: Sequence[BezierPiece], robot: Robot, low: Array, high: Array) -> None:
        ends = np.cumsum([piece.duration for piece in pieces])
        times = np.linspace(0, ends[-1], math.ceil(ends[-1] / STEP) + 1)
        parts = np.split(times, np.searchsorted(times, ends[:-1]))
        points = [
            bernstein(len(piece.points) - 1, 1 - (end - part) / piece.duration) @ np.array(piece.points)
            for piece, end, part in zip(pieces, ends, parts)
        ]
        self.points = np.clip(np.concatenate(points), low, high)
        demand = self._demand(times[1], robot)
        self.slowdown = max(1.0, demand)
        self.duration = float(ends[-1]) * self.slowdown
        self.headroom = min(_CATCH_UP, self.slowdown / max(demand, 1e-3) - 1)
        self._step = float(times[1]) * self.slowdown
        # Time to get up to speed and to stop, for a route that begins or ends too fast to steer on.
        speeds = np.linalg.norm(self.points[[1, -1]] - self.points[[0, -2]], axis=1) / self._step
        ramps = np.where(speeds > robot.max_velocity / 2, 2 * speeds / robot.max_acceleration, 0.0)
        self._ease_in, self._ease_out = np.minimum(ramps, self.duration).tolist()
        self.duration += (self._ease_in + self._ease_out) / 2
        self.lateness = self._ease_in / 2  # to be made up

    def sample(self, times: Array) -> Array:
        if self._ease_out:
            braking = np.clip(times - (self.duration - self._ease_out), 0, self._ease_out)
            times = times - braking**2 / (2 * self._ease_out)
        if self._ease_in:
            starting = np.minimum(times, self._ease_in)
            times = times - starting + starting**2 / (2 * self._ease_in)
        places = np.minimum(times / self._step, len(self.points) - 1)
        before = np.minimum(places.astype(int), len(self.points) - 2)
        start = self.points[before]
        return start + (self.points[before + 1] - start) * (places - before)[:, None]

    def _demand(self, step: float, robot: Robot) -> float:
        """How many times too fast the route is."""
        points, k = self.points / (1, 1, robot.vertical_share), _STENCIL
        speed = np.linalg.norm(np.diff(points, axis=0), axis=1).max() / step
        bends = (
            np.linalg.norm(points[2 * k :] - 2 * points[k:-k] + points[: -2 * k], axis=1)
            if len(points) > 2 * k
            else [0]
        )
        acceleration = np.max(bends) / (k * step) ** 2
        return max(
            float(speed) / (_SPEED_SHARE * robot.max_velocity),
            math.sqrt(acceleration / (_ACCELERATION_SHARE * robot.max_acceleration)),
        )


class Progress:
    """Waypoints are visited in order; a timed route follows the last of them, which is its first point."""

    def __init__(self, waypoints: Array, route: TimedRoute | None, robot: Robot) -> None:
        self.waypoints, self.route = waypoints, route
        self.goal = route.points[-1] if route else waypoints[-1]
        self.visited = 0
        self.waiting_since: float | None = None  # at the timed route's first point, for the other drones
        self.keeping_up = True
        # Route time as flown, and as it should be by now
        self._clock, self._schedule = 0.0, route.lateness if route else 0.0
        self._anchor: float | None = None  # the station's time at which both were read
        self._longest_step = (
            2 * robot.settings.period
        )  # beyond this the drone has been braking, not following
        self._ahead = STEP * np.arange(round((robot.settings.horizon + 2) / STEP))
        length = float(np.linalg.norm(np.diff(waypoints, axis=0), axis=1).sum())
        self.expected_duration = (
            length / robot.max_velocity + len(waypoints) + (route.duration if route else 0)
        )

    @property
    def is_through(self) -> bool:
        """Whether only the last point is left."""
        return self._clock >= self.route.duration if self.route else self.visited >= len(self.waypoints) - 1

    @property
    def is_approaching(self) -> bool:
        return self.route is not None and self.visited < len(self.waypoints)

    def notice(self, position: Array, tolerance: float, now: float) -> bool:
        """Tick off the waypoint that it is at, and say whether another has become the next."""
        if (
            self.visited == len(self.waypoints)
            or math.dist(position, self.waypoints[self.visited]) >= tolerance
        ):
            return False
        self.visited += 1
        if self.route and self.visited == len(self.waypoints):
            self.waiting_since = now
        return self.visited < len(self.waypoints)

    def start_route(self, now: float) -> None:
        self.waiting_since, self._anchor = None, now

    def pause(self, now: float) -> None:
        if self._anchor is not None:
            self._anchor = max(self._anchor, now)

    def desired(self, t: float) -> Array:
        """The desired trajectory from the station's time `t` on."""
        if self.route is None or self._anchor is None:
            return self.waypoints[min(self.visited, len(self.waypoints) - 1)][None]
        clock, rate = self._read(t)
        samples = 1 + max(0, math.ceil((self.route.duration - clock) / (rate * STEP)))
        return self.route.sample(clock + rate * self._ahead[:samples])

    def commit(self, t: float, keeping_up: bool) -> None:
        """The newest leg along `desired` started at `t`."""
        self.keeping_up = keeping_up
        if self._anchor is not None and t > self._anchor:
            self._clock, _ = self._read(t)
            self._schedule += t - self._anchor
            self._anchor = t

    def _read(self, t: float) -> tuple[float, float]:
        assert self.route is not None and self._anchor is not None
        rate = 1 + min(self.route.headroom, max(0.0, self._schedule - self._clock))
        step = min(max(0.0, t - self._anchor), self._longest_step) if self.keeping_up else 0.0
        return self._clock + rate * step, rate
