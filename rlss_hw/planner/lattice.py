"""The search lattice: even steps from the drone, plus a line through the middle of each narrow opening."""

import math

import numpy as np

from rlss_hw.geometry.index import ShapeIndex, is_box, member, query
from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.separation import separate, support
from rlss_hw.geometry.space import TIGHT, Space
from rlss_hw.geometry.vector import Vec, add, grow, row, second, sub

Axes = tuple[Array, Array, Array]
WIDE = 0.6  # m; an opening with this much to spare needs no line of its own
_MOST_OPENINGS = 200_000


def find_openings(space: Space) -> Array:
    """Rows of (axis, from, to) that the body's centre may pass through, narrowest first."""
    found = np.unique(_openings(space.obstacles, space.half, space.low, space.high).round(4), axis=0)
    return found[np.argsort(found[:, 2] - found[:, 1], kind="stable")]


@inner
def _note(found: Array, count: int, axis: int, start: float, end: float) -> int:
    if 2 * TIGHT < end - start < WIDE and count < len(found):
        found[count, 0], found[count, 1], found[count, 2] = axis, start, end
        return count + 1
    return count


@kernel
def _openings(obstacles: ShapeIndex, half: Vec, low: Vec, high: Vec) -> Array:
    table = obstacles.table
    found, count = np.empty((_MOST_OPENINGS, 3)), 0
    others = np.empty(len(table), np.int64)
    reach = grow(add(half, half), WIDE)
    for i in range(len(table)):
        for axis in range(3):
            count = _note(found, count, axis, low[axis], table[i, axis] - half[axis])
            count = _note(found, count, axis, table[i, 3 + axis] + half[axis], high[axis])
        for k in range(
            query(obstacles.tree, sub(row(table, i), reach), add(second(table, i), reach), others)
        ):
            j = others[k]
            if is_box(table, i) and is_box(table, j):
                for axis in range(3):
                    start, end = table[i, 3 + axis] + half[axis], table[j, axis] - half[axis]
                    count = _note(found, count, axis, start, end)
            elif i != j:
                points, first, last, sweep, radii = member(obstacles, i)
                normal, near, far = separate(
                    (points, first, last, add(sweep, add(half, half)), radii), member(obstacles, j)
                )
                edge = support((points, first, last, add(sweep, half), radii), normal)
                for axis in range(3):
                    middle = edge[axis] + normal[axis] * (far - near) / 2
                    count = _note(found, count, axis, middle - (far - near) / 2, middle + (far - near) / 2)
    return found[:count]


@inner
def _insert(lines: Array, count: int, start: float, end: float) -> int:
    """Add a line midway between `start` and `end`, unless one runs there already."""
    k = 0
    while k < count and lines[k] < start:
        k += 1
    if k < count and lines[k] <= end:
        return count
    for later in range(count, k, -1):
        lines[later] = lines[later - 1]
    lines[k] = (start + end) / 2
    return count + 1


@kernel
def _axis(
    axis: int,
    start: float,
    goal: float,
    low: float,
    high: float,
    step: float,
    openings: Array,
    portals: Array,
) -> Array:
    below, above = max(0, math.floor((start - low) / step)), max(0, math.floor((high - start) / step))
    count = below + above + 1
    lines = np.empty(count + len(openings) + len(portals) + 3)
    for k in range(count):
        lines[k] = start + (k - below) * step
    count = _insert(lines, count, goal - 1e-9, goal + 1e-9)
    for k in range(len(portals)):
        count = _insert(lines, count, portals[k, axis] - 1e-9, portals[k, axis] + 1e-9)
    skirt = min(step / 2, (high - low) / 4)
    if skirt > TIGHT:  # a way along each wall
        count = _insert(lines, _insert(lines, count, low, low + skirt), high - skirt, high)
    for k in range(len(openings)):
        middle, spare = (openings[k, 1] + openings[k, 2]) / 2, openings[k, 2] - openings[k, 1]
        if openings[k, 0] == axis and low <= middle <= high and high - low > 2 * TIGHT:
            count = _insert(lines, count, middle - spare / 5, middle + spare / 5)
    return lines[:count]


@kernel
def build_lattice(
    start: Vec, goal: Vec, low: Vec, high: Vec, step: float, openings: Array, portals: Array
) -> Axes:
    axes = [_axis(k, start[k], goal[k], low[k], high[k], step, openings, portals) for k in range(3)]
    return axes[0], axes[1], axes[2]
