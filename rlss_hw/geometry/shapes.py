"""Convex shapes. Each is the hull of some points, swept by a box and by an ellipsoid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import ZERO, Vec, as_vec


@dataclass(frozen=True, slots=True)
class Shape:
    """A convex obstacle or claim. Build one with `box`, `cylinder`, `ellipsoid` or `hull`."""

    points: Array  # (n, 3)
    half: Vec = ZERO  # the box's half extents
    radii: Vec = ZERO  # the ellipsoid's

    @classmethod
    def box(cls, low: ArrayLike, high: ArrayLike) -> "Shape":
        corners = np.array([low, high], dtype=float)
        return cls(corners.mean(axis=0, keepdims=True), as_vec((corners[1] - corners[0]) / 2))

    @classmethod
    def cylinder(cls, base: ArrayLike, radius: float, height: float) -> "Shape":
        centre = np.array([base], dtype=float) + np.array([0, 0, height / 2])
        return cls(centre, (0.0, 0.0, height / 2), (float(radius), float(radius), 0.0))

    @classmethod
    def ellipsoid(cls, center: ArrayLike, radii: ArrayLike) -> "Shape":
        return cls(np.array([center], dtype=float), ZERO, as_vec(np.asarray(radii)))

    @classmethod
    def hull(cls, points: ArrayLike) -> "Shape":
        return cls(np.array(points, dtype=float))

    def bounds(self) -> Array:
        """The lowest and the highest corner, side by side."""
        swept = np.add(self.half, self.radii)
        return np.concatenate([self.points.min(axis=0) - swept, self.points.max(axis=0) + swept])


def merge_boxes(boxes: Array) -> Array:
    """Join boxes that share a whole face. Rows are low and high corners; the union stays the same."""
    for axis in (2, 1, 0):
        if len(boxes) < 2:
            break
        snapped = boxes.round(9)
        across = [column for column in range(6) if column % 3 != axis]
        order = np.lexsort(snapped[:, [axis, *across]].T)
        boxes, snapped = boxes[order], snapped[order]
        aligned = (snapped[1:, across] == snapped[:-1, across]).all(axis=1)
        joined = aligned & (snapped[1:, axis] == snapped[:-1, axis + 3])
        ends = boxes[np.append(~joined, True), axis + 3]
        boxes = boxes[np.append(True, ~joined)]
        boxes[:, axis + 3] = ends
    return boxes
