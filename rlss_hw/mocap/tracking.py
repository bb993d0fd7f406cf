"""The plausibility filter: which of a tracker's poses can be believed."""

import math
from collections import Counter, deque
from enum import IntEnum

import numpy as np

from firmware_bridge.messages import Telemetry
from rlss_hw.config.model import Config
from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.rotation import Quaternion, angle_between, inverse, multiply, rotate
from rlss_hw.geometry.vector import ZERO, Vec, add, between, norm, put, row, scale, sub
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.transform import RoomTransform, mountings

SURE_ESTIMATE = 0.15  # m of standard deviation; a filter that is less sure has no positioning
_HARDEST_ACCELERATION = 15.0  # m/s²
_FASTEST_TURN = 25.0  # rad/s
_TURN_SLACK = 0.5  # rad
_SMOOTHING = 0.06  # s; the velocity estimate's time constant
_RECENT_FRAMES = 400
_UNLISTED, _LISTED_TWICE = -1, -2  # in place of a body's row in a frame

# Columns of a body's state: what was last believed, and what the tracker last said
_POSITION, _VELOCITY, _ATTITUDE, _SEEN_AT = 0, 3, 6, 10
_SAID, _SAID_ATTITUDE, _LAST_VERDICT, _TAKEN_AT, _COLUMNS = 11, 14, 18, 19, 20


class Verdict(IntEnum):
    GOOD = 0
    FLIPPED = 1  # the position is good, the attitude is not
    UNORIENTED = 2  # the position is good, and there is no attitude
    MISSING = 3
    ZERO = 4
    FROZEN = 5
    JUMPED = 6
    TWINNED = 7  # its name is listed twice


class Tracking:
    """The believed poses of the drones, then of the bodies that carry obstacles."""

    def __init__(self, config: Config) -> None:
        carriers = list(dict.fromkeys(o.body for o in config.obstacles if o.body))
        self.bodies = [drone.body_name for drone in config.drones] + carriers
        self._transform = RoomTransform.of(config.mocap.transform)
        self._mountings = mountings(
            [drone.body_offset for drone in config.drones] + [ZERO] * len(carriers),
            [drone.body_yaw for drone in config.drones] + [0.0] * len(carriers),
        )
        self._jump, self._detect_frozen = float(config.safety.pose_jump), config.safety.detect_frozen
        self._drones = len(config.drones)
        self._state = state = np.zeros((len(self.bodies), _COLUMNS))
        state[:, _SEEN_AT] = state[:, _TAKEN_AT] = state[:, _SAID] = -math.inf
        state[:, _ATTITUDE + 3] = 1
        self.positions = state[:, _POSITION : _POSITION + 3]
        self.velocities = state[:, _VELOCITY : _VELOCITY + 3]
        self.attitudes = state[:, _ATTITUDE : _ATTITUDE + 4]
        self.seen_at = state[:, _SEEN_AT]
        self.reported = state[:, _SAID : _SAID + 3]  # believed or not
        self.verdicts = np.full(len(self.bodies), Verdict.MISSING, dtype=np.int64)
        self.guarded = np.zeros(len(self.bodies), dtype=np.int64)  # 1 in flight; at rest a hand may move it
        self.names: tuple[str, ...] = ()  # in the newest frame
        self.frame_times: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self._rows = np.full(len(self.bodies), _UNLISTED)

    def update(self, frame: Frame) -> None:
        if frame.names != self.names:
            places = {name: place for place, name in enumerate(frame.names)}
            places |= {name: _LISTED_TWICE for name, count in Counter(frame.names).items() if count > 1}
            self.names = frame.names
            self._rows = np.array([places.get(body, _UNLISTED) for body in self.bodies])
        self.frame_times.append(frame.t)
        said = _to_room(frame.positions, frame.quaternions, self._rows, self._mountings, self._transform)
        strict = self._drones if self._detect_frozen else 0
        _judge(
            self._state, said, self._rows, self.verdicts, self.guarded, frame.t, frame.age, self._jump, strict
        )

    def take_estimate(self, drone: int, sample: Telemetry) -> None:
        """With no tracker, a drone's own estimate is its pose, as of when it was sampled."""
        self.frame_times.append(sample.t)
        one, said = slice(drone, drone + 1), np.array([[*sample.estimate, *sample.attitude]])
        rows = np.array([0 if sample.uncertainty < SURE_ESTIMATE else _UNLISTED])
        _judge(
            self._state[one],
            said,
            rows,
            self.verdicts[one],
            self.guarded[one],
            sample.t - sample.age,
            0.0,
            self._jump,
            0,
        )

    def swapped_with(self, body: int) -> int | None:
        """The other body that has jumped too, if the two have traded places."""
        others = [k for k in np.flatnonzero(self.verdicts == Verdict.JUMPED).tolist() if k != body]
        here, said = self.positions[body], self.reported[body]
        traded = (k for k in others if math.dist(said, self.positions[k]) < math.dist(said, here))
        return next(traded, None)


@kernel
def _vector(table: Array, i: int, column: int) -> Vec:
    return table[i, column], table[i, column + 1], table[i, column + 2]


@kernel
def _quaternion(table: Array, i: int, column: int) -> Quaternion:
    return table[i, column], table[i, column + 1], table[i, column + 2], table[i, column + 3]


@kernel
def _to_room(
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
def _judge(
    state: Array,
    said: Array,
    rows: Indices,
    verdicts: Indices,
    guarded: Indices,
    t: float,
    latency: float,
    jump: float,
    strict: int,
) -> None:
    """A rejected track stays rejected, across gaps too, until a pose is nearer to the last believed one.

    The first `strict` bodies are drones, whose poses always shiver a little unless the tracker has frozen.
    """
    for i in range(len(state)):
        p, q, before = row(said, i), _quaternion(said, i, 3), state[i, _LAST_VERDICT]
        if rows[i] < 0:
            verdicts[i] = Verdict.MISSING.value if rows[i] == _UNLISTED else Verdict.TWINNED.value
            continue
        if not math.isfinite(norm(p)):
            verdicts[i] = Verdict.ZERO.value
            continue
        step = norm(sub(p, _vector(state, i, _SAID)))
        turn = angle_between(q, _quaternion(state, i, _SAID_ATTITUDE))
        for k in range(7):
            state[i, _SAID + k] = said[i, k]
        age, last, velocity = (
            max(0.0, t - latency - state[i, _TAKEN_AT]),
            row(state, i),
            _vector(state, i, _VELOCITY),
        )
        verdict = Verdict.GOOD.value if math.isfinite(q[3]) else Verdict.UNORIENTED.value
        if step == 0.0 and i < strict:
            verdict = Verdict.FROZEN.value
        elif guarded[i]:
            miss = min(norm(sub(p, last)), norm(sub(p, add(last, scale(velocity, age)))))
            twist = angle_between(q, _quaternion(state, i, _ATTITUDE))
            if miss > jump + _HARDEST_ACCELERATION * age * age / 2 or (
                before == Verdict.JUMPED.value and step < miss
            ):
                verdict = Verdict.JUMPED.value
            elif twist > _TURN_SLACK + _FASTEST_TURN * age or (
                before == Verdict.FLIPPED.value and max(turn, _TURN_SLACK) < twist
            ):
                verdict = Verdict.FLIPPED.value
        verdicts[i] = verdict
        if verdict != Verdict.FROZEN.value:
            state[i, _LAST_VERDICT] = verdict
        if verdict <= Verdict.UNORIENTED.value:
            if age < math.inf:  # written so that frames that arrive together cannot blow it up
                velocity = between(velocity, ZERO, age / (age + _SMOOTHING))
                velocity = add(velocity, scale(sub(p, last), 1 / (age + _SMOOTHING)))
            for k in range(3):
                state[i, _POSITION + k], state[i, _VELOCITY + k] = p[k], velocity[k]
            for k in range(4 if verdict == Verdict.GOOD.value else 0):
                state[i, _ATTITUDE + k] = q[k]
            state[i, _SEEN_AT], state[i, _TAKEN_AT] = t, t - latency
