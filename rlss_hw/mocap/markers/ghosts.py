"""Tells a lone marker from its ghost: a reflection on the drone, which keeps its offset from the marker.

When the marker flickers, the ghost is all that is left. Taken for the marker, it would make the pose hop by
that offset, and shake the drone. So the offset is learnt whenever both are in view, and is taken off again.
"""

import math

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices
from rlss_hw.mocap.markers.fitting import GHOST, GHOST_RADIUS

_MEMORY = 0.5  # s for which an offset is used after the marker and its ghost were last seen together
_SAME = 0.006  # m by which two sightings of one offset may differ


class Ghosts:
    def __init__(self, is_lone: list[bool]) -> None:
        self._lone = np.flatnonzero(is_lone)
        self._offsets = np.zeros((len(is_lone), 3))  # from each drone's marker to its ghost
        self._seen_at = np.full(len(is_lone), -math.inf)

    def correct(self, poses: Array, expected: Array, cloud: Array, owners: Indices, now: float) -> None:
        """Move the (n, 7) poses that came from a ghost back to their markers. `expected` are predictions."""
        ghosts = cloud[owners == GHOST]
        for drone in self._lone if len(ghosts) else self._lone[now - self._seen_at[self._lone] < _MEMORY]:
            if math.isnan(poses[drone, 0]):
                continue
            position, offset = poses[drone, :3], self._offsets[drone]
            is_known = now - self._seen_at[drone] < _MEMORY
            steps = ghosts - cloud[owners == drone]
            lengths = np.linalg.norm(steps, axis=1)
            if lengths.min(initial=math.inf) <= GHOST_RADIUS + _SAME:  # both are in view
                step = steps[lengths.argmin()]
                is_on_ghost = is_known and math.dist(step, -offset) < _SAME
                offset[:] = -step if is_on_ghost else step
                self._seen_at[drone] = now
            else:
                miss = position - expected[drone, :3]
                is_on_ghost = is_known and math.dist(miss, offset) < math.hypot(*miss)
            if is_on_ghost:
                position -= offset
