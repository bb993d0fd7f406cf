"""A timed route as given: sampled, and with what it asks of its vehicle."""

import math
from collections.abc import Sequence

import numpy as np

from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.flight.records.drone import Envelope
from rlss_hw.geometry.bezier import bernstein
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.goal import STEP

SPEED_SHARE, ACCELERATION_SHARE = 0.9, 0.8  # of a limit that a route may use; the rest is for steering
_STENCIL = 4  # samples either side, so that a kink counts as a turn of 0.4 s and not as infinite
_GAP = 0.02  # m between two pieces
_JOLT = 0.15  # s of full acceleration; a larger step in velocity is a sharp joint


class Course:
    def __init__(self, pieces: Sequence[BezierPiece], envelope: Envelope, most_yaw_rate: float) -> None:
        """With a `most_yaw_rate` of 0 its headings are left out."""
        self.robot = robot = envelope.robot
        ends = np.cumsum([piece.duration for piece in pieces])
        self.duration = float(ends[-1])
        times = np.minimum(STEP * np.arange(math.ceil(ends[-1] / STEP - 1e-9) + 1), ends[-1])
        joints = np.searchsorted(times, ends[:-1])
        shares = [
            1 - (end - part) / p.duration for p, end, part in zip(pieces, ends, np.split(times, joints))
        ]
        given = _sampled([piece.points for piece in pieces], shares)
        self.points = np.clip(given, envelope.low, envelope.high)
        # A route may begin and end on the floor.
        is_aloft = given[:, 2] >= min(envelope.low[2], given[:, 2].max())
        self.clipped = float(np.linalg.norm(self.points - given, axis=1)[is_aloft].max())
        has_yaw = most_yaw_rate > 0 and any(piece.yaw for piece in pieces)
        self.headings = np.unwrap(_sampled(_yaws(pieces), shares)) if has_yaw else None

        efforts, k = self.points / (1, 1, robot.vertical_share), _STENCIL
        self.speeds = np.linalg.norm(np.diff(efforts, axis=0), axis=1) / STEP  # of each step
        bends = np.zeros(len(self.speeds))
        bends[k : len(times) - k] = np.linalg.norm(
            efforts[2 * k :] - 2 * efforts[k:-k] + efforts[: -2 * k], axis=1
        )
        gaps, jolts = _joints(pieces)
        most_jolt, is_gap, is_smooth = _JOLT * robot.max_acceleration, gaps > _GAP, np.ones(len(bends), bool)
        for joint in joints[is_gap | (jolts > most_jolt)].tolist():
            is_smooth[max(joint - k - 1, 0) : joint + k + 1] = False
        limits = np.full(len(bends), SPEED_SHARE * robot.max_velocity)
        limits[joints[is_gap] - 1] = min(limits[0], most_jolt)

        # How many times too fast each step is, and all but those round gaps and sharp joints
        turning = np.sqrt(bends / (k * STEP) ** 2 / (ACCELERATION_SHARE * robot.max_acceleration))
        self.demands = np.maximum(self.speeds / limits, turning)
        if self.headings is not None:
            self.demands = np.maximum(
                self.demands, np.abs(np.diff(self.headings)) / STEP / (SPEED_SHARE * most_yaw_rate)
            )
        self.demand = float(self.demands[is_smooth].max(initial=0.0))


def _sampled(controls: Sequence[Sequence], shares: Sequence[Array]) -> Array:
    return np.concatenate([bernstein(len(c) - 1, share) @ np.array(c) for c, share in zip(controls, shares)])


def _yaws(pieces: Sequence[BezierPiece]) -> list[list[float]]:
    """A piece with none holds the last."""
    yaws = [next(piece.yaw for piece in pieces if piece.yaw)[:1]]
    for piece in pieces:
        yaws.append(piece.yaw or yaws[-1][-1:])
    return yaws[1:]


def _joints(pieces: Sequence[BezierPiece]) -> tuple[Array, Array]:
    """The steps in position and in velocity from each piece to the next."""
    ends = np.array([[p.points[0], p.points[:2][-1], p.points[-2:][0], p.points[-1]] for p in pieces])
    rates = np.array([(len(piece.points) - 1) / piece.duration for piece in pieces])[:, None]
    first, last = rates * (ends[:, 1] - ends[:, 0]), rates * (ends[:, 3] - ends[:, 2])
    return np.linalg.norm(ends[1:, 0] - ends[:-1, 3], axis=1), np.linalg.norm(first[1:] - last[:-1], axis=1)
