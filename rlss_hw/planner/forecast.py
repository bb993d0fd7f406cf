"""Where other drones will be when they are met. This only steers the search; safety never rests on it."""

import numpy as np

from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.vector import between, dot, norm, row, scale, second, sub, unit

_HORIZON = 1.2  # s
_SLOW = 0.2  # m/s; a drone slower than this is taken to stay
_KEEP_RIGHT = 0.15  # m by which an oncoming drone seems wider on the left, so that both pick the same side


@kernel
def where_met(boxes: Array, velocities: Array, path: Array, speed: float) -> Array:
    """Each box, moved on to the moment when a drone that sets off along `path` comes nearest to it."""
    start, step = row(path, 0), sub(row(path, 1), row(path, 0))
    forward, horizon = unit(step), min(_HORIZON, norm(sub(row(path, len(path) - 1), start)) / speed)
    met = np.empty((len(boxes), 6))
    for k in range(len(boxes)):
        velocity, t, widening = row(velocities, k), 0.0, 0.0
        if norm(velocity) > _SLOW:
            offset = sub(between(row(boxes, k), second(boxes, k), 0.5), start)
            closing = sub(scale(forward, speed), velocity)
            t = min(horizon, max(0.0, dot(offset, closing) / (dot(closing, closing) + _SLOW**2)))
            widening = _KEEP_RIGHT * min(1.0, max(0.0, dot(closing, forward) / speed)) * (t > 0.0)
        left = (-forward[1] * widening, forward[0] * widening, 0.0)
        for axis in range(3):
            met[k, axis] = boxes[k, axis] + velocity[axis] * t + min(left[axis], 0.0)
            met[k, 3 + axis] = boxes[k, 3 + axis] + velocity[axis] * t + max(left[axis], 0.0)
    return met
