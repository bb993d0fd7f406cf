"""Gives a path its timing, and divides that among the plan's pieces."""

import math

import numpy as np

from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.vector import Vec, between, dot, norm, put, row, sub, unit
from rlss_hw.planner.goal import STEP

FORESIGHT = 2.0  # s that a plan covers at least; with less, a drone would swing about its goal
_CORNER_CUT = 0.04  # m; how far a smooth curve may stray inside a corner
_HEAD_START = 0.1  # s of acceleration; every reference begins at the drone, so it must pull a little
_SHORTEST, _SECOND, _LONGEST = 0.15, 0.4, 1.6  # s; piece durations double from the second piece on


@kernel
def time_path(
    path: Array,
    velocity: Vec,
    speed: float,
    final_speed: float,
    acceleration: float,
    vertical_share: float,
    onward: Array,
    samples: int,
) -> tuple[Array, Array]:
    """Sample a run along `path` and then `onward`, slowing for corners. Also say when it passes them."""
    limits, corners = np.empty(len(path)), np.empty(len(path))
    limits[-1] = final_speed
    for k in range(len(path) - 2, 0, -1):
        ahead = sub(row(path, k + 1), row(path, k))
        half_cosine = math.sqrt(max(0.0, 1 + dot(unit(sub(row(path, k), row(path, k - 1))), unit(ahead))) / 2)
        radius = _CORNER_CUT * half_cosine / max(1 - half_cosine, 1e-9)
        limits[k] = math.sqrt(min(acceleration * radius, limits[k + 1] ** 2 + 2 * acceleration * norm(ahead)))

    reference = np.empty((samples, 3))
    corner, along, joined = 1, 0.0, 0
    now = max(0.0, dot(velocity, unit(sub(row(path, min(1, len(path) - 1)), row(path, 0)))))
    now += _HEAD_START * acceleration
    for k in range(samples):
        length = 0.0
        while corner < len(path):
            length = norm(sub(row(path, corner), row(path, corner - 1)))
            if along < length:
                break
            corners[corner - 1] = k * STEP
            corner, along = corner + 1, along - length
        if corner < len(path):
            put(reference, k, between(row(path, corner - 1), row(path, corner), along / length))
            steepness = (path[corner, 2] - path[corner - 1, 2]) / length
            ease = 1 / math.sqrt(1 + steepness**2 * (1 / vertical_share**2 - 1))
            braking = math.sqrt(limits[corner] ** 2 + 2 * ease * acceleration * (length - along))
            now = min(now + ease * acceleration * STEP, ease * speed, braking)
            along += now * STEP
        elif len(onward):
            put(reference, k, row(onward, min(joined, len(onward) - 1)))
            joined += 1
        else:
            put(reference, k, row(path, len(path) - 1))
    return reference, corners[: corner - 1]


@kernel
def piece_durations(corners: Array, head: float, pieces: int, horizon: float, stretch: float) -> Array:
    """Each piece after the first ends at the path's next corner, if that comes soon enough."""
    durations = np.empty(pieces)
    durations[0] = elapsed = head
    for piece in range(1, pieces):
        nominal = min(_SECOND * 2.0 ** (piece - 1), _LONGEST, (horizon - elapsed) / (pieces - piece))
        duration = max(nominal, _SHORTEST) * stretch
        for corner in corners:
            if _SHORTEST * stretch <= corner - elapsed <= 1.3 * duration:
                duration = corner - elapsed
                break
        if piece == pieces - 1:
            duration = max(duration, FORESIGHT - elapsed)
        durations[piece] = duration
        elapsed += duration
    return durations
