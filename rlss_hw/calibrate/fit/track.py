"""One rigid body's poses over a stretch of frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from rlss_hw.config.model.lab import Transform
from rlss_hw.errors import RefusedError
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.transform import RoomTransform

FEWEST_POSES = 5
STILL = 0.005  # m that a standing body may seem to stray, beyond its noise
_NOISE_REACH = 4  # standard deviations
_MEDIAN_STEP = 0.954  # median size of the difference of two draws of unit normal noise


@dataclass(frozen=True)
class Track:
    body: str
    positions: Array  # (n, 3)
    attitudes: Rotation

    @classmethod
    def of(cls, body: str, frames: Sequence[Frame]) -> "Track":
        poses = poses_of(body, frames)
        if len(poses) < FEWEST_POSES:
            names = ", ".join(sorted({name for frame in frames for name in frame.names})) or "none"
            raise RefusedError(
                f"the tracker gave {len(poses)} poses of {body}, which is too few. "
                f"Check its name, and that the cameras see its markers. Bodies in the stream: {names}."
            )
        return cls(body, poses[:, :3], Rotation.from_quat(poses[:, 3:]))

    def in_room(self, transform: Transform) -> "Track":
        room = RoomTransform.of(transform)
        turn, upright = Rotation.from_quat(room.turn), Rotation.from_quat(room.upright)
        positions = turn.apply(self.positions * room.scale) + room.offset
        return Track(self.body, positions, turn * self.attitudes * upright.inv())

    @property
    def centre(self) -> Array:
        return np.median(self.positions, axis=0)

    @property
    def noise(self) -> float:
        """Standard deviation along an axis, from frame-to-frame steps, which slow motion hardly changes."""
        return float(np.median(np.abs(np.diff(self.positions, axis=0)))) / _MEDIAN_STEP

    @property
    def tilt(self) -> float:
        return math.acos(np.clip(self.attitudes.mean().as_matrix()[2, 2], -1, 1))

    def require_still(self, where: str = "") -> None:
        """Only for a track in metres."""
        if self.noise > STILL:
            raise RefusedError(
                f"the position of {self.body} shivers by {1000 * self.noise:.0f} mm{where}. If the tracker's "
                "unit is not set yet, run `rlss-hw calibrate frame` first. Otherwise recalibrate the tracker."
            )
        stray = float(np.percentile(np.linalg.norm(self.positions - self.centre, axis=1), 95))
        if stray > STILL + _NOISE_REACH * self.noise:
            raise RefusedError(
                f"{self.body} moved by {1000 * stray:.0f} mm while it was measured{where}. "
                "Put it down and let go of it first."
            )


def poses_of(body: str, frames: Sequence[Frame]) -> Array:
    """Rows of position and quaternion, without the zeros and NaNs that stand for a hidden body."""
    rows = [
        (*frame.positions[row], *frame.quaternions[row])
        for frame in frames
        if body in frame.names
        for row in [frame.names.index(body)]
    ]
    poses = np.array(rows, dtype=float).reshape(-1, 7)
    return poses[np.isfinite(poses).all(axis=1) & (np.abs(np.linalg.norm(poses[:, 3:], axis=1) - 1) < 0.1)]


def rounded(values: Array, digits: int = 4) -> tuple[float, float, float]:
    """A point as a profile shows it."""
    x, y, z = (round(float(value), digits) + 0.0 for value in values)
    return x, y, z
