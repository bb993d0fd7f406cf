"""Where the moving obstacles are heading."""

import cmath
from collections import deque

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.guard.room import STANDING, Room, Solid
from rlss_hw.planner.coordination.evasion import NO_FORECAST

_HORIZON = 8.0  # s
_STEP = 0.25  # s
_MEMORY = 1.0  # s over which a turn is measured
_SHARPEST_TURN = 1.0  # rad/s; more is a change of mind, and not a curve that will go on
_DISTANCE = 0.15  # m that drones leave round a moving obstacle's claim


class Forecast:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._history: deque[tuple[float, dict[str | None, complex]]] = deque(maxlen=64)

    def remember_velocities(self, now: float) -> None:
        moving = self._room.obstacles.moving
        self._history.append((now, {solid.body: self._level_velocity(solid) for solid in moving}))

    def boxes(self, now: float) -> Array:
        """Return (n, 8) rows: a box's two corners, and from when until when (s) an obstacle is in it."""
        rows, times = [NO_FORECAST], np.arange(0, _HORIZON, _STEP)
        for solid in self._room.obstacles.moving:
            velocity = self._room.pose_of(solid).velocity
            if np.linalg.norm(velocity) > STANDING:
                level = self._level_velocity(solid) * np.exp(1j * self._turn_rate(solid, now) * times)
                steps = _STEP * np.column_stack([level.real, level.imag, np.full(len(times), velocity[2])])
                travelled = np.tile(np.cumsum(steps, axis=0) - steps, 2)
                box = self._room.claim_of(solid, now).bounds() + _DISTANCE * np.repeat([-1, 1], 3)
                rows.append(np.column_stack([box + travelled, times, times + _STEP]))
        return np.concatenate(rows)

    def _level_velocity(self, solid: Solid) -> complex:
        return complex(*self._room.pose_of(solid).velocity[:2])

    def _turn_rate(self, solid: Solid, now: float) -> float:
        then, velocities = next((entry for entry in self._history if now - entry[0] <= _MEMORY), (now, {}))
        before = velocities.get(solid.body, 0j)
        if now - then < _MEMORY / 2 or abs(before) <= STANDING:
            return 0.0
        rate = cmath.phase(self._level_velocity(solid) / before) / (now - then)
        return rate if abs(rate) < _SHARPEST_TURN else 0.0


def meets(box: Array, boxes: Array) -> bool:
    """Return whether a box of two corners, (6,), overlaps any row of `boxes`, (n, 6 or more)."""
    return bool(((box[:3] < boxes[:, 3:6]) & (box[3:] > boxes[:, :3])).all(axis=1).any())
