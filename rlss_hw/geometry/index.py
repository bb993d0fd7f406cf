"""A set of shapes with a bounding-box tree over it, for obstacles and for claims alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, inner, kernel
from rlss_hw.geometry.separation import Convex, convex, extent, separate
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import Vec, add, box_gap, grow, lower, put, row, scale, second, sub, upper

# Columns of a shape's row, after its lowest and highest corner
_HALF, _RADII, _FIRST, _LAST = 6, 9, 12, 13
_MORTON_BITS = 10


class ShapeIndex(NamedTuple):
    table: Array  # a row a shape
    points: Array
    tree: Array  # a binary heap of boxes; a leaf's last column is its shape

    @classmethod
    def of(cls, shapes: Sequence[Shape]) -> "ShapeIndex":
        sweeps = np.array([(*s.half, *s.radii, len(s.points)) for s in shapes], dtype=float).reshape(-1, 7)
        points = np.concatenate([s.points for s in shapes] or [np.empty((0, 3))])
        table, codes = _tabulate(sweeps, points)
        return cls(table, points, _build_tree(table, np.argsort(codes, kind="stable")))

    def distance(self, shape: Shape, most: float) -> float:
        """The gap from `shape` to the nearest member, if that is less than `most`."""
        return _distance(self, convex(shape), most)

    def overlapping(self, shape: Shape) -> list[int]:
        """Return the numbers of the members that `shape` overlaps."""
        return _overlapping(self, convex(shape)).tolist()


@kernel
def _tabulate(sweeps: Array, points: Array) -> tuple[Array, Indices]:
    """The shapes' rows, and their places along a space-filling curve."""
    table, codes = np.empty((len(sweeps), 14)), np.zeros(len(sweeps), np.int64)
    first, least, most = 0, math.inf, -math.inf
    for i in range(len(sweeps)):
        last = first + int(sweeps[i, 6])
        low = high = row(points, first)
        for k in range(first, last):
            low, high = lower(low, row(points, k)), upper(high, row(points, k))
        swept = add(row(sweeps, i), second(sweeps, i))
        for axis in range(3):
            table[i, axis], table[i, 3 + axis] = low[axis] - swept[axis], high[axis] + swept[axis]
            table[i, _HALF + axis], table[i, _RADII + axis] = sweeps[i, axis], sweeps[i, 3 + axis]
            least, most = min(least, low[axis]), max(most, high[axis])
        table[i, _FIRST], table[i, _LAST] = first, last
        first = last
    for i in range(len(sweeps)):
        for axis in range(3):
            share = ((table[i, axis] + table[i, 3 + axis]) / 2 - least) / (most - least + 1e-6)
            cell = int(share * 2**_MORTON_BITS)
            for bit in range(_MORTON_BITS):
                codes[i] |= ((cell >> bit) & 1) << (3 * bit + 2 - axis)
    return table, codes


@kernel
def _build_tree(table: Array, order: Indices) -> Array:
    leaves = 1
    while leaves < len(order):
        leaves *= 2
    tree = np.empty((2 * leaves, 7))
    for node in range(2 * leaves - 1, 0, -1):
        low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
        if node < leaves:
            low = lower(row(tree, 2 * node), row(tree, 2 * node + 1))
            high = upper(second(tree, 2 * node), second(tree, 2 * node + 1))
        elif node - leaves < len(order):
            shape = order[node - leaves]
            low, high, tree[node, 6] = row(table, shape), second(table, shape), shape
        put(tree, node, low)
        tree[node, 3], tree[node, 4], tree[node, 5] = high
    return tree


@kernel
def query(tree: Array, low: Vec, high: Vec, found: Indices) -> int:
    """Write the shapes whose bounds meet a box into `found`, and count them."""
    node, count = 1, 0
    while True:
        apart = (
            tree[node, 0] > high[0]
            or tree[node, 3] < low[0]
            or tree[node, 1] > high[1]
            or tree[node, 4] < low[1]
            or tree[node, 2] > high[2]
            or tree[node, 5] < low[2]
        )
        if not apart:
            if 2 * node < len(tree):
                node *= 2
                continue
            found[count] = int(tree[node, 6])
            count += 1
        node += 1
        while node % 2 == 0:
            node //= 2
        if node == 1:
            return count


@kernel
def member(index: ShapeIndex, i: int) -> Convex:
    table = index.table
    half = (table[i, _HALF], table[i, _HALF + 1], table[i, _HALF + 2])
    radii = (table[i, _RADII], table[i, _RADII + 1], table[i, _RADII + 2])
    return index.points, int(table[i, _FIRST]), int(table[i, _LAST]), half, radii


@kernel
def is_box(table: Array, i: int) -> bool:
    curved = table[i, _RADII] + table[i, _RADII + 1] + table[i, _RADII + 2] > 0.0
    return table[i, _LAST] - table[i, _FIRST] == 1 and not curved


@inner
def bounds(shape: Convex) -> tuple[Vec, Vec]:
    points, first, last, half, radii = shape
    low = high = row(points, first)
    for k in range(first, last):
        low, high = lower(low, row(points, k)), upper(high, row(points, k))
    return sub(low, add(half, radii)), add(high, add(half, radii))


@kernel
def _distance(index: ShapeIndex, shape: Convex, most: float) -> float:
    low, high = bounds(shape)
    found = np.empty(len(index.table), np.int64)
    for k in range(query(index.tree, grow(low, -most), grow(high, most), found)):
        _, near, far = separate(shape, member(index, found[k]))
        most = min(most, far - near)
    return most


@kernel
def _overlapping(index: ShapeIndex, shape: Convex) -> Indices:
    low, high = bounds(shape)
    found, count = np.empty(len(index.table), np.int64), 0
    for k in range(query(index.tree, low, high, found)):
        _, near, far = separate(shape, member(index, found[k]))
        if far < near:
            found[count] = found[k]
            count += 1
    return found[:count]


@kernel
def gaps(index: ShapeIndex, centres: Array, halves: Array, most: float) -> Array:
    """From each of these boxes to the nearest member, measured up to `most`."""
    found = np.empty(len(centres))
    for i in range(len(centres)):
        found[i] = _distance(index, (centres, i, i + 1, row(halves, i), (0.0, 0.0, 0.0)), most)
    return found


@kernel
def shielding_planes(index: ShapeIndex, shape: Convex, reach: float) -> Array:
    """Planes that between them part `shape` from every member within `reach` along each axis.

    Rows are (normal, near, far, member). The nearest member comes first, and one that lies wholly behind
    an earlier plane gets none of its own.
    """
    low, high = bounds(shape)
    found = np.empty(len(index.table), np.int64)
    left = query(index.tree, grow(low, -reach), grow(high, reach), found)
    planes, gaps, count = np.empty((left, 6)), np.empty(left), 0
    for k in range(left):
        other_low, other_high = row(index.table, found[k]), second(index.table, found[k])
        apart = upper(upper(sub(low, other_high), sub(other_low, high)), (0.0, 0.0, 0.0))
        gaps[k] = apart[0] + apart[1] + apart[2] + box_gap(low, high, other_low, other_high)
    while left:
        nearest = 0
        for k in range(left):
            if gaps[k] < gaps[nearest]:
                nearest = k
        normal, near, far = separate(shape, member(index, found[nearest]))
        put(planes, count, normal)
        planes[count, 3], planes[count, 4], planes[count, 5] = near, far, found[nearest]
        count += 1
        kept = 0
        for k in range(left):
            if k == nearest:
                continue
            if far <= near or -extent(member(index, found[k]), scale(normal, -1.0)) < (near + far) / 2:
                found[kept], gaps[kept] = found[k], gaps[k]
                kept += 1
        left = kept
    return planes[:count]
