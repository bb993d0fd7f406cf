"""From the room's truth to what a tracker reports in its own axes. Poses are rows of x y z, qx qy qz qw."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rlss_hw.config.model.lab import Transform
from rlss_hw.config.model.simulation import Fault

Poses = NDArray[np.float64]

UP_ONTO_Z = {"x": (0, -math.pi / 2, 0), "y": (math.pi / 2, 0, 0), "z": (0, 0, 0)}
FRAME_FAULTS = ("mocap_y_up", "mocap_millimetres", "mocap_mirrored", "mocap_frame")
CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])
MIRROR_Y = np.array([1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0])


def quaternion(rotation_vector: ArrayLike) -> Poses:
    vector = np.asarray(rotation_vector, float)
    half = np.linalg.norm(vector, axis=-1, keepdims=True) / 2
    return np.concatenate([vector * np.sinc(half / np.pi) / 2, np.cos(half)], axis=-1)


def multiply(p: Poses, q: Poses) -> Poses:
    (a, b, c, d), (x, y, z, w) = p.T, q.T
    return np.array(
        [
            d * x + a * w + b * z - c * y,
            d * y + b * w + c * x - a * z,
            d * z + c * w + a * y - b * x,
            d * w - a * x - b * y - c * z,
        ]
    ).T


def rotate(q: Poses, vectors: Poses) -> Poses:
    pure = np.concatenate([vectors, np.zeros((len(vectors), 1))], axis=1)
    return multiply(multiply(q, pure), q * CONJUGATE)[:, :3]


class Axes:
    """The tracker's frame: the config's, unless faults give it one that the config does not know."""

    def __init__(self, configured: Transform, faults: Sequence[Fault]) -> None:
        hidden = {fault.kind: fault for fault in faults if fault.kind in FRAME_FAULTS}
        true = configured
        if hidden:
            frame = hidden.get("mocap_frame") or Fault(kind="mocap_frame")
            true = Transform(
                up="y" if "mocap_y_up" in hidden else "z",
                scale=frame.get("scale") * (0.001 if "mocap_millimetres" in hidden else 1),
                rotation=frame.get("rotation"),
                offset=frame.get("offset"),
            )
        self.is_room = true == Transform() and "mocap_mirrored" not in hidden
        up = quaternion(UP_ONTO_Z[true.up])
        back = multiply(quaternion(true.rotation), up) * CONJUGATE
        self._offset = np.array([*true.offset, 0, 0, 0, 0])
        self._matrix = np.zeros((7, 7))
        self._matrix[:3, :3] = rotate(back, np.eye(3)) / true.scale
        # A body is defined level, so its own axes have the tracker's idea of up.
        self._matrix[3:, 3:] = multiply(multiply(back, np.eye(4)), up)
        if "mocap_mirrored" in hidden:
            self._matrix *= MIRROR_Y

    def express_points(self, points: Poses) -> Poses:
        return points if self.is_room else (points - self._offset[:3]) @ self._matrix[:3, :3]

    def express(self, poses: Poses) -> Poses:
        return poses if self.is_room else (poses - self._offset) @ self._matrix
