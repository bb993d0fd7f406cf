"""The table of what is believed about each body, and the kernels that keep it."""

import math
from enum import IntEnum
from typing import TypeVar

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, inner, kernel
from rlss_hw.geometry.rotation import Quaternion, angle_between, inverse, multiply, rotate
from rlss_hw.geometry.vector import ZERO, Vec, add, between, norm, put, row, scale, sub
from rlss_hw.mocap.transform import RoomTransform

HARDEST_ACCELERATION = 10.0  # m/s²
_FASTEST_TURN = 25.0  # rad/s
_TURN_SLACK = 0.5  # rad
_SMOOTHING = 0.06  # s; the steady velocity's time constant
_BANDWIDTH = 50.0  # rad/s of the quick velocity and acceleration, which predict
_STALE = 0.05  # s without a pose, after which those start afresh

_Ages = TypeVar("_Ages", float, Array)

UNLISTED, LISTED_TWICE = -1, -2  # in place of a body's row in a frame

# Columns. The first is the believed position, carried forward to when it arrived.
POSITION, VELOCITY, ATTITUDE, SEEN_AT, VERDICT, SAID, OTHER = 0, 3, 6, 10, 11, 12, 19
PUBLIC = 20  # the columns up to here are all that the flight logic is told
MEASURED, TAKEN_AT, QUICK, REJECTED, COLUMNS = 20, 23, 24, 33, 34


class Verdict(IntEnum):
    GOOD = 0
    FLIPPED = 1  # the position is good, the attitude is not
    UNORIENTED = 2  # the position is good, and there is no attitude
    SWAPPED = 3  # its position came under the name of the body in OTHER
    MISSING = 4
    ZERO = 5
    FROZEN = 6
    JUMPED = 7
    TWINNED = 8  # its name is listed twice


def new_tracks(bodies: int) -> Array:
    tracks = np.zeros((bodies, COLUMNS))
    tracks[:, [SEEN_AT, TAKEN_AT, SAID]] = -math.inf
    tracks[:, ATTITUDE + 3], tracks[:, VERDICT] = 1, Verdict.MISSING
    return tracks


def unforeseen(age: _Ages) -> _Ages:
    """How far a body may be from where its steady velocity, which lags, has carried it after `age`."""
    return HARDEST_ACCELERATION * age * (_SMOOTHING + age / 2)


@inner
def _vector(table: Array, i: int, column: int) -> Vec:
    return table[i, column], table[i, column + 1], table[i, column + 2]


@inner
def _quaternion(table: Array, i: int, column: int) -> Quaternion:
    return table[i, column], table[i, column + 1], table[i, column + 2], table[i, column + 3]


@kernel
def to_room(
    positions: Array, quaternions: Array, rows: Indices, mounts: Array, transform: RoomTransform
) -> Array:
    """Rows of position and attitude, each NaN where the tracker gives none."""
    poses = np.empty((len(rows), 7))
    poses[:] = math.nan
    for i in range(len(rows)):
        if rows[i] < 0:
            continue
        q = _quaternion(quaternions, rows[i], 0)
        length = math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
        origin = add(
            rotate(transform.turn, scale(row(positions, rows[i]), transform.scale)), transform.offset
        )
        if abs(length - 1) < 0.1:
            q = multiply(transform.turn, multiply(q, (0.0, 0.0, 0.0, 1 / length)))
            q = multiply(multiply(q, inverse(transform.upright)), _quaternion(mounts, i, 3))
            put(poses, i, add(origin, rotate(q, row(mounts, i))))
            poses[i, 3], poses[i, 4], poses[i, 5], poses[i, 6] = q
        elif norm(row(positions, rows[i])) > 0:  # then it is taken to stand level, facing +x
            put(poses, i, add(origin, row(mounts, i)))
    return poses


@kernel
def judge(
    tracks: Array,
    said: Array,
    rows: Indices,
    guarded: Indices,
    taken: float,
    jump: float,
    gap: float,
    strict: int,
) -> int:
    """Give each body its verdict, and count those that are JUMPED: guarded, and not continuing their track.

    The first `strict` bodies are drones, whose poses always shiver a little unless the tracker has frozen.
    """
    jumped = 0
    for i in range(len(tracks)):
        p, q, before = row(said, i), _quaternion(said, i, 3), tracks[i, VERDICT]
        if rows[i] < 0 or not math.isfinite(norm(p)):
            absent = Verdict.MISSING.value if rows[i] == UNLISTED else Verdict.TWINNED.value
            tracks[i, VERDICT] = absent if rows[i] < 0 else Verdict.ZERO.value
            continue
        step = norm(sub(p, _vector(tracks, i, SAID)))
        turn = angle_between(q, _quaternion(tracks, i, SAID + 3))
        for k in range(7):
            tracks[i, SAID + k] = said[i, k]
        age, last = max(0.0, taken - tracks[i, TAKEN_AT]), _vector(tracks, i, MEASURED)
        verdict = Verdict.GOOD.value if math.isfinite(q[3]) else Verdict.UNORIENTED.value
        if step == 0.0 and i < strict:
            verdict = Verdict.FROZEN.value
        elif guarded[i]:
            miss = min(norm(sub(p, last)), norm(sub(p, add(last, scale(_vector(tracks, i, VELOCITY), age)))))
            twist = angle_between(q, _quaternion(tracks, i, ATTITUDE))
            tracks[i, REJECTED] *= step < miss  # a rejected track stays so until it steps back
            if age > gap or miss > jump + HARDEST_ACCELERATION * age * age / 2 or tracks[i, REJECTED]:
                verdict = Verdict.JUMPED.value
                jumped += 1
            elif twist > _TURN_SLACK + _FASTEST_TURN * age or (
                before == Verdict.FLIPPED.value and max(turn, _TURN_SLACK) < twist
            ):
                verdict = Verdict.FLIPPED.value
        tracks[i, VERDICT] = verdict
    return jumped


@kernel
def believe(tracks: Array, poses: Array, arrival: float, taken: float, latency: float) -> None:
    """Take the poses of the bodies whose verdicts allow it."""
    for i in range(len(tracks)):
        if tracks[i, VERDICT] > Verdict.SWAPPED.value:
            continue
        p, age, velocity = row(poses, i), max(0.0, taken - tracks[i, TAKEN_AT]), _vector(tracks, i, VELOCITY)
        if age < math.inf:  # written so that frames that arrive together cannot blow it up
            velocity = between(velocity, ZERO, age / (age + _SMOOTHING))
            velocity = add(velocity, scale(sub(p, _vector(tracks, i, MEASURED)), 1 / (age + _SMOOTHING)))
        for k in range(3):
            x, v, a = p[k], velocity[k], 0.0
            if 1e-3 < age < _STALE:  # a critically damped α-β-γ filter
                x, v, a = tracks[i, QUICK + k], tracks[i, QUICK + 3 + k], tracks[i, QUICK + 6 + k]
                keep, x, v = math.exp(-_BANDWIDTH * age), x + (v + a * age / 2) * age, v + a * age
                surprise = p[k] - x
                x += (1 - keep**3) * surprise
                v += 1.5 * (1 - keep) ** 2 * (1 + keep) * surprise / age
                a += (1 - keep) ** 3 * surprise / age**2
            tracks[i, QUICK + k], tracks[i, QUICK + 3 + k], tracks[i, QUICK + 6 + k] = x, v, a
            tracks[i, POSITION + k] = p[k] + (v + a * latency / 2) * latency
            tracks[i, MEASURED + k], tracks[i, VELOCITY + k] = p[k], velocity[k]
        for k in range(4 if tracks[i, VERDICT] == Verdict.GOOD.value else 0):
            tracks[i, ATTITUDE + k] = poses[i, 3 + k]
        tracks[i, SEEN_AT], tracks[i, TAKEN_AT], tracks[i, REJECTED] = arrival, taken, 0.0
