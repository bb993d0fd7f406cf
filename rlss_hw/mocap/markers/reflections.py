"""A shiny floor mirrors markers. Near the floor an image is as close as any ghost, and moves like a drone."""

import numpy as np
from scipy.spatial import KDTree

from rlss_hw.geometry.kernel import Array

_TOLERANCE = 0.02  # m between an image, mirrored back, and its marker


def without_reflections(cloud: Array, floor: float) -> Array:
    """A marker below the floor that mirrors none is kept, since the floor may be set too high."""
    below = np.flatnonzero(cloud[:, 2] < floor - _TOLERANCE / 2)
    if not len(below):
        return cloud
    misses, _ = KDTree(cloud).query(cloud[below] * (1, 1, -1) + (0, 0, 2 * floor))
    return np.delete(cloud, below[misses < _TOLERANCE], axis=0)
