"""The onboard filter: it integrates the inertial sensors and fuses whatever poses it is sent.

Each axis is a Kalman filter of position, velocity and acceleration error. Sideways that error is put
down to tilt, which is how a filter that gets only positions stays level.
"""

import math

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.algebra import Vector, rotate, turn
from rlss_hw.sim.physics.kernel import kernel

KALMAN = 2
INITIAL_VARIANCES = (1e4, 1e-4, 1e-2)  # m², (m/s)², (m/s²)²
LOOP = 0.001  # s between the real filter's additions of process noise
VELOCITY_NOISE = 0.5**2 * LOOP  # (m/s)² a second
ACCELERATION_NOISE = 0.1**2 * LOOP * s.GRAVITY**2  # (m/s²)² a second
TILT_NOISE = 0.001  # rad a pose, weighed against `locSrv.extQuatStdDev`
INITIAL_HEADING_VARIANCE = 1e-4  # rad²; it is all but sure of `kalman.initialYaw`
HEADING_NOISE = 0.1**2 * LOOP  # rad² a second
REVERSION_RATE = 0.1  # 1/s, back toward the initial heading while the motors are off
LEVELLING_RATE = 1.0  # 1/s, toward the accelerometer while the motors are off
MAX_POSITION, MAX_VELOCITY = 100.0, 10.0  # m, m/s; beyond them the filter resets itself


@kernel
def reset(state: s.Row, onboard: s.Row) -> None:
    for column in range(s.BELIEF, s.FED_FOR + 1):
        state[column] = 0.0
    for axis in range(3):
        state[s.BELIEF + axis] = onboard[b.INITIAL_POSE + axis]
    state[s.BELIEF_QUATERNION + 2] = math.sin(onboard[b.INITIAL_POSE + 3] / 2)
    state[s.BELIEF_QUATERNION + 3] = math.cos(onboard[b.INITIAL_POSE + 3] / 2)
    state[s.COVARIANCE], state[s.COVARIANCE + 3], state[s.COVARIANCE + 5] = INITIAL_VARIANCES
    state[s.HEADING_VARIANCE] = INITIAL_HEADING_VARIANCE
    state[s.INITIAL_HEADING] = onboard[b.INITIAL_POSE + 3]
    onboard[b.RESET_ESTIMATE] = 0.0


@kernel
def predict(state: s.Row, onboard: s.Row, force: Vector, rates: Vector, dt: float) -> None:
    """`force` and `rates` are what the accelerometer (m/s²) and the gyroscope read."""
    c = s.BELIEF_QUATERNION
    q = (state[c], state[c + 1], state[c + 2], state[c + 3])
    ax, ay, az = rotate(q, force, 1.0)
    acceleration = (ax, ay, az - s.GRAVITY + state[s.BELIEF_BIAS])
    for axis in range(3):
        state[s.BELIEF + axis] += (state[s.BELIEF_VELOCITY + axis] + acceleration[axis] * dt / 2) * dt
        state[s.BELIEF_VELOCITY + axis] += acceleration[axis] * dt
        if not (
            abs(state[s.BELIEF + axis]) < MAX_POSITION and abs(state[s.BELIEF_VELOCITY + axis]) < MAX_VELOCITY
        ):
            onboard[b.RESET_ESTIMATE] = 1.0
    if onboard[b.ESTIMATOR] != KALMAN:  # the other estimator has no idea of x and y
        for axis in range(2):
            state[s.BELIEF + axis] = state[s.BELIEF_VELOCITY + axis] = 0.0
    gain = reversion = 0.0
    if state[s.MODE] == b.OFF:
        half = state[s.INITIAL_HEADING] / 2
        gain = LEVELLING_RATE / s.GRAVITY
        reversion = 2 * REVERSION_RATE * (q[3] * math.sin(half) - q[2] * math.cos(half))
    x, y, z = rotate(q, (ay * gain, -ax * gain, reversion), -1.0)
    turn(state, c, ((rates[0] + x) * dt, (rates[1] + y) * dt, (rates[2] + z) * dt))

    p = s.COVARIANCE
    state[p] += (2 * state[p + 1] + state[p + 3] * dt) * dt
    state[p + 1] += (state[p + 2] + state[p + 3] + state[p + 4] * dt) * dt
    state[p + 2] += state[p + 4] * dt
    state[p + 3] += (2 * state[p + 4] + state[p + 5] * dt + VELOCITY_NOISE) * dt
    state[p + 4] += state[p + 5] * dt
    state[p + 5] += ACCELERATION_NOISE * dt
    state[s.HEADING_VARIANCE] += HEADING_NOISE * dt
    if state[s.FED_FOR] > 0:
        state[s.FED_FOR] += dt


@kernel
def fuse(state: s.Row, onboard: s.Row) -> None:
    """Take the pose on the board as true now, however old or wrong it is."""
    kind, onboard[b.POSE_KIND] = onboard[b.POSE_KIND], b.NO_POSE
    if onboard[b.ESTIMATOR] != KALMAN:
        return
    state[s.FED_FOR] = max(state[s.FED_FOR], 1e-9)
    p = s.COVARIANCE
    pp, pv, pa = state[p], state[p + 1], state[p + 2]
    total = pp + onboard[b.POSITION_NOISE] ** 2
    state[p] -= pp * pp / total
    state[p + 1] -= pp * pv / total
    state[p + 2] -= pp * pa / total
    state[p + 3] -= pv * pv / total
    state[p + 4] -= pv * pa / total
    state[p + 5] -= pa * pa / total
    surprise = (
        (onboard[b.POSE] - state[s.BELIEF]) / total,
        (onboard[b.POSE + 1] - state[s.BELIEF + 1]) / total,
        (onboard[b.POSE + 2] - state[s.BELIEF + 2]) / total,
    )
    for axis in range(3):
        state[s.BELIEF + axis] += pp * surprise[axis]
        state[s.BELIEF_VELOCITY + axis] += pv * surprise[axis]
    state[s.BELIEF_BIAS] += pa * surprise[2]

    c = s.BELIEF_QUATERNION
    x, y, z, w = state[c], state[c + 1], state[c + 2], state[c + 3]
    tilt = pa / s.GRAVITY
    rx, ry, rz = rotate((x, y, z, w), (-surprise[1] * tilt, surprise[0] * tilt, 0.0), -1.0)
    if kind == b.FULL_POSE:
        m = b.POSE_QUATERNION
        mx, my, mz, mw = onboard[m], onboard[m + 1], onboard[m + 2], onboard[m + 3]
        noise, variance = abs(onboard[b.QUATERNION_NOISE]), state[s.HEADING_VARIANCE]
        trust = variance / (variance + noise**2 + 1e-12)
        state[s.HEADING_VARIANCE] *= 1 - trust
        twice = math.copysign(2.0, x * mx + y * my + z * mz + w * mw)  # parts of a quaternion are half angles
        gain = twice * TILT_NOISE / (TILT_NOISE + noise)
        rx += gain * (w * mx - x * mw - y * mz + z * my)
        ry += gain * (w * my - y * mw - z * mx + x * mz)
        rz += twice * trust * (w * mz - z * mw - x * my + y * mx)
    turn(state, c, (rx, ry, rz))


@kernel
def publish(state: s.Row, onboard: s.Row) -> None:
    settled = min(1.0, state[s.FED_FOR] / state[s.SETTLING_TIME]) if state[s.SETTLING_TIME] else 1.0
    for axis in range(3):
        onboard[b.ESTIMATE + axis] = state[s.BELIEF + axis] * settled + state[s.ESTIMATE_OFFSET + axis]
        onboard[b.ESTIMATE_VELOCITY + axis] = state[s.BELIEF_VELOCITY + axis]
    for part in range(4):
        onboard[b.ESTIMATE_QUATERNION + part] = state[s.BELIEF_QUATERNION + part]
    onboard[b.POSITION_VARIANCE] = state[s.COVARIANCE]
    onboard[b.VELOCITY_VARIANCE] = state[s.COVARIANCE + 3]
