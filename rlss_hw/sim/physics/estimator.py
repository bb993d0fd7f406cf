"""The onboard filter: an error-state Kalman filter of position, velocity and attitude, as the firmware's is.

In flight it reads only the accelerometer's upright axis. Drag, which the sideways axes feel, is then taken
for tilt, unless the firmware has drag terms and they are set:

    v' = R (-dx vx, -dy vy, az) - g        with (vx, vy) in body axes

It predicts at 100 Hz, and takes each pose for the present, however old or wrong it is.
"""

import math

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.algebra import Vector, attitude, rotate, turn, vector
from rlss_hw.sim.physics.kernel import inner

KALMAN = 2
POSITION, VELOCITY, ATTITUDE, SIZE = 0, 3, 6, 9  # of the error state
INITIAL_VARIANCES = (1e4, 1e4, 1.0, 1e-4, 1e-4, 1e-4, 1e-4, 1e-4, 1e-4)
LOOP = 0.001  # s between the real filter's additions of (deviation × LOOP)²
DEVIATIONS = (0.0, 0.0, 0.0, 0.5, 0.5, 1.0, 0.1, 0.1, 0.1)  # m/s², then rad/s
LEAST_VARIANCE, MOST_VARIANCE = 1e-6, 100.0
REVERSION = 0.001  # toward the initial attitude, at each prediction on the floor
FLYING_MEMORY = 2.0  # s after the last thrust
MAX_POSITION, MAX_VELOCITY = 100.0, 10.0  # m, m/s; beyond them the filter resets itself


@inner
def reset(state: s.Row, onboard: s.Row) -> None:
    for column in range(s.BELIEF, s.SENSED):
        state[column] = 0.0
    for axis in range(3):
        state[s.BELIEF + axis] = onboard[b.INITIAL_POSE + axis]
    for k in range(SIZE):
        state[s.COVARIANCE + k * SIZE + k] = INITIAL_VARIANCES[k]
    state[s.INITIAL_HEADING] = heading = onboard[b.INITIAL_POSE + 3]
    state[s.BELIEF_QUATERNION + 2], state[s.BELIEF_QUATERNION + 3] = (
        math.sin(heading / 2),
        math.cos(heading / 2),
    )
    state[s.FED_FOR] = onboard[b.RESET_ESTIMATE] = 0.0


@inner
def predict(state: s.Row, onboard: s.Row) -> None:
    """One tick ahead, on the sensors' means."""
    dt, q = b.TICK, attitude(state, s.BELIEF_QUATERNION)
    force, rates = vector(state, s.SENSED), vector(state, s.SENSED + 3)
    state[s.FLYING_FOR] = FLYING_MEMORY if state[s.MODE] != b.OFF else state[s.FLYING_FOR] - dt
    flying, drag = state[s.FLYING_FOR] > 0, 0.0
    if flying:
        u, v, w = rotate(q, vector(state, s.BELIEF_VELOCITY), -1.0)
        force = (-onboard[b.DRAG] * u, -onboard[b.DRAG + 1] * v, force[2] - onboard[b.DRAG + 2] * w)
        drag = (onboard[b.DRAG] + onboard[b.DRAG + 1]) / 2
    force = rotate(q, force, 1.0)
    for axis in range(3):
        acceleration = force[axis] - s.GRAVITY * (axis == 2)
        state[s.BELIEF + axis] += (state[s.BELIEF_VELOCITY + axis] + acceleration * dt / 2) * dt
        state[s.BELIEF_VELOCITY + axis] += acceleration * dt
        position, velocity = abs(state[s.BELIEF + axis]), abs(state[s.BELIEF_VELOCITY + axis])
        if not (position < MAX_POSITION and velocity < MAX_VELOCITY):
            onboard[b.RESET_ESTIMATE] = 1.0
        if axis < 2 and onboard[b.ESTIMATOR] != KALMAN:  # the other estimator has no idea of x and y
            state[s.BELIEF + axis] = state[s.BELIEF_VELOCITY + axis] = 0.0
        state[s.SENSED + axis] = state[s.SENSED + 3 + axis] = 0.0
    if not flying:
        state[s.BELIEF_QUATERNION + 2] += REVERSION * math.sin(state[s.INITIAL_HEADING] / 2)
        state[s.BELIEF_QUATERNION + 3] += REVERSION * math.cos(state[s.INITIAL_HEADING] / 2)
    turn(state, s.BELIEF_QUATERNION, (rates[0] * dt, rates[1] * dt, rates[2] * dt))

    # P = F P Fᵀ + Q: F is applied to each column, and then to each row.
    for k in range(SIZE):
        _carry_error(state, s.COVARIANCE + k, SIZE, force, drag)
    for k in range(SIZE):
        _carry_error(state, s.COVARIANCE + k * SIZE, 1, force, drag)
    for k in range(SIZE):
        state[s.COVARIANCE + k * SIZE + k] += DEVIATIONS[k] ** 2 * LOOP * dt
    _bound_covariance(state)
    state[s.FED_FOR] += dt * (state[s.FED_FOR] > 0)


@inner
def _carry_error(state: s.Row, first: int, stride: int, force: Vector, drag: float) -> None:
    """δp' = δv and δv' = δθ × force - drag δv, on the nine numbers at `first`, `first + stride`, ..."""
    angle = first + ATTITUDE * stride
    x, y, z = state[angle], state[angle + stride], state[angle + 2 * stride]
    push = (y * force[2] - z * force[1], z * force[0] - x * force[2], x * force[1] - y * force[0])
    for axis in range(3):
        at = first + (VELOCITY + axis) * stride
        state[first + (POSITION + axis) * stride] += state[at] * b.TICK
        state[at] += (push[axis] - drag * (axis < 2) * state[at]) * b.TICK


@inner
def fuse(state: s.Row, onboard: s.Row) -> None:
    kind, onboard[b.POSE_KIND] = onboard[b.POSE_KIND], b.NO_POSE
    if onboard[b.ESTIMATOR] != KALMAN:
        return
    state[s.FED_FOR] = max(state[s.FED_FOR], 1e-9)
    q = attitude(state, s.BELIEF_QUATERNION)
    for axis in range(3):
        miss = onboard[b.POSE + axis] - state[s.BELIEF + axis] - state[s.CORRECTION + axis]
        _update(state, POSITION + axis, miss, onboard[b.POSITION_NOISE])
    if kind == b.FULL_POSE:
        x, y, z, w = q
        mx, my, mz, mw = attitude(onboard, b.POSE_QUATERNION)
        twice = 2 / (mw * w + mx * x + my * y + mz * z + 1e-9)
        error = (  # of measured × believed⁻¹
            twice * (mx * w - mw * x - my * z + mz * y),
            twice * (my * w - mw * y - mz * x + mx * z),
            twice * (mz * w - mw * z - mx * y + my * x),
        )
        if onboard[b.SWAPS_ATTITUDE_ERROR]:  # it takes the room's axes for the body's
            error = rotate(q, error, 1.0)
        for axis in range(3):
            _update(state, ATTITUDE + axis, error[axis], onboard[b.QUATERNION_NOISE])
    for axis in range(3):
        state[s.BELIEF + axis] += state[s.CORRECTION + POSITION + axis]
        state[s.BELIEF_VELOCITY + axis] += state[s.CORRECTION + VELOCITY + axis]
    turn(state, s.BELIEF_QUATERNION, rotate(q, vector(state, s.CORRECTION + ATTITUDE), -1.0))
    for k in range(SIZE):
        state[s.CORRECTION + k] = 0.0
    _bound_covariance(state)


@inner
def _update(state: s.Row, part: int, miss: float, deviation: float) -> None:
    """With a measurement of one part of the error state."""
    total = state[s.COVARIANCE + part * SIZE + part] + deviation**2
    for i in range(SIZE):
        state[s.GAIN + i] = state[s.COVARIANCE + part * SIZE + i] / total
        state[s.CORRECTION + i] += state[s.GAIN + i] * miss
    for i in range(SIZE):
        for j in range(SIZE):
            state[s.COVARIANCE + i * SIZE + j] -= state[s.GAIN + i] * state[s.GAIN + j] * total


@inner
def _bound_covariance(state: s.Row) -> None:
    for at in range(s.COVARIANCE, s.COVARIANCE + SIZE * SIZE):
        state[at] = min(state[at], MOST_VARIANCE)
    for at in range(s.COVARIANCE, s.COVARIANCE + SIZE * SIZE, SIZE + 1):
        state[at] = max(state[at], LEAST_VARIANCE)


@inner
def publish(state: s.Row, onboard: s.Row) -> None:
    settled = min(1.0, state[s.FED_FOR] / state[s.SETTLING_TIME]) if state[s.SETTLING_TIME] else 1.0
    for axis in range(3):
        onboard[b.ESTIMATE + axis] = state[s.BELIEF + axis] * settled + state[s.ESTIMATE_OFFSET + axis]
        onboard[b.ESTIMATE_VELOCITY + axis] = state[s.BELIEF_VELOCITY + axis]
    for part in range(4):
        onboard[b.ESTIMATE_QUATERNION + part] = state[s.BELIEF_QUATERNION + part]
    onboard[b.POSITION_VARIANCE] = state[s.COVARIANCE]
    onboard[b.VELOCITY_VARIANCE] = state[s.COVARIANCE + VELOCITY * (SIZE + 1)]
