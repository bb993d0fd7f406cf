"""Where a body's centre is free to go, among fixed obstacles and passing boxes."""

import math
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.index import ShapeIndex, is_box, member, query
from rlss_hw.geometry.kernel import Array, Indices, inner, kernel
from rlss_hw.geometry.separation import separate
from rlss_hw.geometry.vector import ZERO, Vec, add, grow, lower, put, sub, upper

TIGHT = 0.004  # m; the least gap that a path may leave
NO_BOXES = np.empty((0, 6))
_KEPT_SHARE = 0.7  # of its ends' gap, which a segment must keep all along


class Space(NamedTuple):
    obstacles: ShapeIndex
    boxes: Array  # (n, 6) low and high corners of other drones and the like
    half: Vec  # the body
    low: Vec  # bounds on its centre
    high: Vec


class Nearby(NamedTuple):
    """Scratch space for what `gather` finds, each thing already grown by the body."""

    boxes: Array
    shapes: Indices  # the obstacle that a box only bounds, or -1 where the box is the thing itself


@kernel
def scratch(space: Space) -> Nearby:
    size = len(space.obstacles.table) + len(space.boxes)
    return Nearby(np.empty((size, 6)), np.empty(size, np.int64))


@kernel
def gather(space: Space, a: Vec, b: Vec, reach: float, nearby: Nearby) -> int:
    """Collect what the body could come within `reach` of, inside the box with corners `a` and `b`."""
    half, table, boxes = space.half, space.obstacles.table, space.boxes
    found, shapes = nearby
    low, high = sub(lower(a, b), grow(half, reach)), add(upper(a, b), grow(half, reach))
    count = query(space.obstacles.tree, low, high, shapes)
    for k in range(count):
        for axis in range(3):
            found[k, axis] = table[shapes[k], axis] - half[axis]
            found[k, 3 + axis] = table[shapes[k], 3 + axis] + half[axis]
        if is_box(table, shapes[k]):
            shapes[k] = -1
    for k in range(len(boxes)):
        if boxes[k, 0] > high[0] or boxes[k, 1] > high[1] or boxes[k, 2] > high[2]:
            continue
        if boxes[k, 3] < low[0] or boxes[k, 4] < low[1] or boxes[k, 5] < low[2]:
            continue
        for axis in range(3):
            found[count, axis] = boxes[k, axis] - half[axis]
            found[count, 3 + axis] = boxes[k, 3 + axis] + half[axis]
        shapes[count] = -1
        count += 1
    return count


@inner
def point_gap(boxes: Array, k: int, p: Vec) -> float:
    x = max(boxes[k, 0] - p[0], p[0] - boxes[k, 3])
    y = max(boxes[k, 1] - p[1], p[1] - boxes[k, 4])
    return max(x, y, boxes[k, 2] - p[2], p[2] - boxes[k, 5])


@inner
def crosses(boxes: Array, k: int, a: Vec, b: Vec, padding: float) -> bool:
    enter, leave = 0.0, 1.0
    for axis in range(3):
        low, high = boxes[k, axis] - padding - a[axis], boxes[k, 3 + axis] + padding - a[axis]
        step = b[axis] - a[axis]
        if low >= high or max(step, 0.0) <= low or min(step, 0.0) >= high:
            return False
        if step != 0.0:
            enter, leave = max(enter, min(low / step, high / step)), min(leave, max(low / step, high / step))
    return enter < leave


@kernel
def _swept_gap(space: Space, shape: int, a: Vec, b: Vec) -> float:
    ends = np.empty((2, 3))
    put(ends, 0, a)
    put(ends, 1, b)
    _, near, far = separate((ends, 0, len(ends), space.half, ZERO), member(space.obstacles, shape))
    return far - near


@inner
def clearance(space: Space, nearby: Nearby, count: int, p: Vec, most: float) -> float:
    """The body's gap at `p` to what was gathered, if that is less than `most`."""
    boxes, shapes = nearby
    for k in range(count):
        gap = point_gap(boxes, k, p)
        if gap < most:
            most = gap if shapes[k] < 0 else min(most, _swept_gap(space, shapes[k], p, p))
    return most


@inner
def passable(space: Space, nearby: Nearby, count: int, a: Vec, b: Vec, wanted: float) -> bool:
    """Whether the body can go from `a` to `b` with the wanted gap, or nearly as much as its ends have.

    A body that begins inside something may move, but no deeper in.
    """
    boxes, shapes = nearby
    for k in range(count):
        if not crosses(boxes, k, a, b, wanted):
            continue
        if shapes[k] < 0:
            at_a, at_b, along = point_gap(boxes, k, a), point_gap(boxes, k, b), -math.inf
        else:
            along = _swept_gap(space, shapes[k], a, b)
            if along >= wanted:
                continue
            at_a, at_b = _swept_gap(space, shapes[k], a, a), _swept_gap(space, shapes[k], b, b)
        if at_b < min(at_a, 0.0):
            return False
        needed = min(wanted, _KEPT_SHARE * min(at_a, at_b)) if at_a > 0.0 else at_a - 1e-6
        if along < needed and crosses(boxes, k, a, b, needed):
            return False
    return True


@kernel
def point_clearance(space: Space, nearby: Nearby, p: Vec, most: float) -> float:
    return clearance(space, nearby, gather(space, p, p, most, nearby), p, most)


@inner
def segment_clear(space: Space, nearby: Nearby, a: Vec, b: Vec, wanted: float) -> bool:
    return passable(space, nearby, gather(space, a, b, wanted, nearby), a, b, wanted)
