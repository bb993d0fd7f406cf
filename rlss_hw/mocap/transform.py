"""From the tracker's axes and units to the room's, and from a rigid body to the drone that carries it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rlss_hw.config.model.lab import Transform
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import Quaternion, from_rotation_vector, multiply
from rlss_hw.geometry.vector import Vec, as_vec

_UP_ONTO_Z = {"x": (0.0, -math.pi / 2, 0.0), "y": (math.pi / 2, 0.0, 0.0), "z": (0.0, 0.0, 0.0)}


class RoomTransform(NamedTuple):
    turn: Quaternion
    upright: Quaternion  # the part of `turn` that a body's own axes share with the tracker's
    scale: float
    offset: Vec

    @classmethod
    def of(cls, transform: Transform) -> "RoomTransform":
        upright = from_rotation_vector(_UP_ONTO_Z[transform.up])
        turn = multiply(from_rotation_vector(as_vec(transform.rotation)), upright)
        return cls(turn, upright, float(transform.scale), as_vec(transform.offset))

    def matrix(self) -> Array:
        """Rows of points, times this, plus `offset`, are in the room."""
        return self.scale * Rotation.from_quat(self.turn).as_matrix().T


def mountings(offsets: list[Vec], yaws: list[float]) -> Array:
    """A row a body: the offset to the drone's origin, then the turn that takes its heading offset out."""
    turns = [from_rotation_vector((0.0, 0.0, -float(yaw))) for yaw in yaws]
    return np.array([(*offset, *turn) for offset, turn in zip(offsets, turns)], dtype=float).reshape(-1, 7)
