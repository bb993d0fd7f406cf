"""A goal that moves: the newest of a stream of setpoints, carried on by its velocity."""

import math

import numpy as np

from rlss_hw.flight.routes.errands import Errand
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.path import NO_PATH
from rlss_hw.planner.swarm import Desire

LONGEST_PAUSE = 0.35  # s between two setpoints of one stream
_SMOOTHING = 0.15  # s over which a velocity is estimated
_AHEAD = STEP * np.arange(40)
_TRUSTED, _FADING = 0.7, 0.6  # s for which a velocity is taken to last, and then to die away
_STILL = 0.02  # m/s


class Stream(Errand):
    def __init__(self, goal: Array, yaw: float | None, now: float) -> None:
        self.goal, self.yaw, self.at = goal, yaw, now
        self.velocity, self.acceleration, self.yaw_rate = np.zeros(3), np.zeros(3), 0.0
        self.nudge = np.zeros(3)  # out of a margin
        self._count = 1

    def follow(self, goal: Array, yaw: float | None, now: float, most_speed: float) -> None:
        """Take the next position, and work out the velocity. A jump has none."""
        if (elapsed := now - self.at) > 0:
            seen, weight = (goal - self.goal) / elapsed, 1 - math.exp(-elapsed / _SMOOTHING)
            is_steady = elapsed <= LONGEST_PAUSE and math.dist(goal, self.goal) <= 2 * most_speed * max(
                elapsed, STEP
            )
            self._count = self._count + 1 if is_steady else 1
            self.velocity = (
                self.velocity + weight * (seen - self.velocity) if self._count > 2 else np.zeros(3)
            )
            self.acceleration, self.yaw_rate = np.zeros(3), 0.0
        self.goal, self.yaw, self.at = goal, yaw, now

    def is_live(self, t: float) -> bool:
        return t - self.at <= LONGEST_PAUSE

    def is_flowing(self, t: float) -> bool:
        return self.is_live(t) and (self._count > 2 or bool(self.velocity.any()))

    @property
    def is_through(self) -> bool:
        return True

    def desire(self, t: float) -> Desire:
        if math.hypot(*self.velocity) < _STILL and not self.acceleration.any():
            return Desire((self.goal + self.nudge)[None], NO_PATH)
        times = t - self.at + _AHEAD
        steady = np.minimum(times, _TRUSTED)[:, None]
        coasting = _FADING * -np.expm1((steady - times[:, None]) / _FADING)
        way = (self.velocity + self.acceleration * steady / 2) * steady
        return Desire(self.goal + way + (self.velocity + self.acceleration * steady) * coasting, NO_PATH)

    def heading(self, t: float) -> float | None:
        return None if self.yaw is None else self.yaw + self.yaw_rate * min(t - self.at, 2 * LONGEST_PAUSE)

    def notice(self, position: Array, now: float) -> None:
        if not self.is_live(now):
            self.velocity, self.acceleration, self.yaw_rate = np.zeros(3), np.zeros(3), 0.0
