"""A config's obstacles as convex shapes."""

import numpy as np

from rlss_hw.config.model.world import Obstacle
from rlss_hw.geometry.shapes import Shape, merge_boxes


def shapes_of(obstacle: Obstacle) -> list[Shape]:
    if obstacle.voxels:
        corners = np.unique(np.array(obstacle.voxels.cells, dtype=float).reshape(-1, 3), axis=0)
        boxes = merge_boxes(np.hstack([corners, corners + 1])) * obstacle.voxels.size
        return [Shape.box(box[:3], box[3:]) for box in boxes]
    if obstacle.box:
        return [Shape.box(obstacle.box.min, obstacle.box.max)]
    if obstacle.cylinder:
        return [Shape.cylinder(obstacle.cylinder.base, obstacle.cylinder.radius, obstacle.cylinder.height)]
    if obstacle.sphere:
        return [Shape.ellipsoid(obstacle.sphere.center, [obstacle.sphere.radius] * 3)]
    if obstacle.ellipsoid:
        return [Shape.ellipsoid(obstacle.ellipsoid.center, obstacle.ellipsoid.radii)]
    return [Shape.hull(obstacle.hull.points)] if obstacle.hull else []
