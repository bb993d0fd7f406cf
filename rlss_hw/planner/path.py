"""Keeps a path of straight segments short and current, so that most periods need no search."""

import numpy as np

from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.space import TIGHT, Space, point_clearance, scratch, segment_clear
from rlss_hw.geometry.vector import Vec, between, dot, norm, put, row, sub, unit

NO_PATH = np.empty((0, 3))
_PASSED = 0.03  # m; a corner this near has been reached
_BESIDE = 0.1  # m; a segment that the drone would lengthen by less than this is the one it is on


@kernel
def path_length(path: Array) -> float:
    length = 0.0
    for k in range(1, len(path)):
        length += norm(sub(row(path, k), row(path, k - 1)))
    return length


@kernel
def until_reversal(path: Array) -> Array:
    """Stop where the path turns back: smoothed, the way out and the way back would cancel."""
    for k in range(1, len(path) - 1):
        back, ahead = sub(row(path, k), row(path, k - 1)), sub(row(path, k + 1), row(path, k))
        if dot(unit(back), unit(ahead)) < -0.2 and norm(sub(row(path, k), row(path, 0))) > _PASSED:
            return path[: k + 1]
    return path[: len(path)]


@kernel
def is_clear(space: Space, path: Array, wanted: float) -> bool:
    nearby = scratch(space)
    for k in range(1, len(path)):
        if not segment_clear(space, nearby, row(path, k - 1), row(path, k), wanted):
            return False
    return True


@kernel
def straighten(space: Space, path: Array, comfort: float) -> Array:
    """Drop the corners that can be cut, then pull the rest in, giving up no comfortable gap."""
    nearby = scratch(space)
    short, count = np.empty((len(path), 3)), 1
    put(short, 0, row(path, 0))
    for k in range(1, len(path)):
        if k == len(path) - 1 or not segment_clear(
            space, nearby, row(short, count - 1), row(path, k + 1), comfort
        ):
            put(short, count, row(path, k))
            count += 1
    for k in range(1, count - 1):
        before, corner, after = row(short, k - 1), row(short, k), row(short, k + 1)
        gap = point_clearance(space, nearby, corner, comfort)
        back, ahead = norm(sub(corner, before)), norm(sub(after, corner))
        for pull in (0.5, 0.2):
            moved = between(corner, between(before, after, back / (back + ahead + 1e-12)), pull)
            if (
                point_clearance(space, nearby, moved, comfort) >= gap
                and segment_clear(space, nearby, before, moved, comfort)
                and segment_clear(space, nearby, moved, after, comfort)
            ):
                put(short, k, moved)
                break
    return short[:count]


@kernel
def refit(space: Space, old: Array, start: Vec, goal: Vec) -> Array:
    """`old` with new ends and without the corners that lie behind; no path if that is blocked."""
    nearby = scratch(space)
    path, count, first = np.empty((len(old) + 2, 3)), 1, 1
    put(path, 0, start)
    for k in range(1, len(old) - 1):
        corner, after = row(old, k), row(old, k + 1)
        reach = norm(sub(after, corner))
        beside = norm(sub(corner, start)) + norm(sub(after, start)) < reach + _BESIDE
        beyond = norm(sub(after, start)) < reach or norm(sub(corner, start)) < _PASSED
        if beyond and (beside or k == first) and segment_clear(space, nearby, start, after, TIGHT):
            first = k + 1
    for k in range(first, len(old)):
        if k < len(old) - 1 or not segment_clear(space, nearby, row(path, count - 1), goal, TIGHT):
            put(path, count, row(old, k))
            count += 1
    put(path, count, goal)
    return path[: count + 1 if is_clear(space, path[: count + 1], TIGHT) else 0]


@kernel
def repair(space: Space, old: Array, start: Vec, goal: Vec, comfort: float) -> Array:
    """The direct line if it is comfortable, else `old` refitted and straightened, else no path."""
    direct = np.empty((2, 3))
    put(direct, 0, start)
    put(direct, 1, goal)
    if is_clear(space, direct, comfort):
        return direct
    path = refit(space, old, start, goal) if len(old) else old
    return straighten(space, path, comfort) if len(path) else path


@kernel
def split(space: Space, path: Array, distance: float) -> tuple[Vec, int]:
    """The first free point at least `distance` along the path, else its end; and the next corner's place."""
    nearby = scratch(space)
    for k in range(1, len(path)):
        length = norm(sub(row(path, k), row(path, k - 1)))
        while distance < length:
            point = between(row(path, k - 1), row(path, k), distance / length)
            if point_clearance(space, nearby, point, 4 * TIGHT) >= 2 * TIGHT:
                return point, k
            distance += 0.1
        distance -= length
    return row(path, len(path) - 1), len(path)
