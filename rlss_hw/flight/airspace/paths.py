"""The table of all drones' paths, against which a new one is checked in a few microseconds."""

import numpy as np

from rlss_hw.geometry.index import bounds
from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.separation import Convex, convex, separate
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import ZERO, Vec, box_gap, row, second

TOUCH = 1e-6  # m of overlap that is only rounding
_MOST_POINTS = 64


class Paths:
    """A path only shrinks between grants, so one that has not been written for a while is still safe."""

    def __init__(self, drones: int) -> None:
        self.boxes = np.zeros((drones, 6))
        self._points, self._counts = np.zeros((drones * _MOST_POINTS, 3)), np.ones(drones, np.int64)
        self._halves = np.zeros((drones, 3))

    def write(self, drone: int, points: Array, half: Vec) -> None:
        _write(self._points, self._counts, self._halves, self.boxes, drone, points, half)

    def crossed_by(self, shape: Shape, but: int) -> list[int]:
        """The drones whose paths overlap `shape`."""
        return _crossed(self._points, self._counts, self._halves, self.boxes, convex(shape), but).tolist()


@kernel
def _write(
    table: Array, counts: Indices, halves: Array, boxes: Array, i: int, points: Array, half: Vec
) -> None:
    low, high = bounds((points, 0, len(points), half, ZERO))
    for axis in range(3):
        halves[i, axis], boxes[i, axis], boxes[i, 3 + axis] = half[axis], low[axis], high[axis]
    counts[i] = len(points)
    if len(points) > _MOST_POINTS:  # then its bounding box stands for it
        counts[i] = 1
        for axis in range(3):
            table[i * _MOST_POINTS, axis], halves[i, axis] = (
                (low[axis] + high[axis]) / 2,
                (high[axis] - low[axis]) / 2,
            )
        return
    for k in range(len(points)):
        for axis in range(3):
            table[i * _MOST_POINTS + k, axis] = points[k, axis]


@kernel
def _crossed(table: Array, counts: Indices, halves: Array, boxes: Array, shape: Convex, but: int) -> Indices:
    low, high = bounds(shape)
    found, count = np.empty(len(counts), np.int64), 0
    for i in range(len(counts)):
        if i != but and box_gap(low, high, row(boxes, i), second(boxes, i)) < 0:
            first = i * _MOST_POINTS
            _, near, far = separate(shape, (table, first, first + counts[i], row(halves, i), ZERO))
            if far - near < -TOUCH:
                found[count], count = i, count + 1
    return found[:count]
