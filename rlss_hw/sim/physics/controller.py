"""A geometric controller after Mellinger and Kumar, in the firmware's units and with its gains.

It knows the drone only through the estimate and the gyroscope.
"""

import math

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.algebra import Vector, attitude, cross, rotate, unit
from rlss_hw.sim.physics.kernel import inner

PID, INDI = 1, 3  # the controllers that have no feed-forward
MAX_MOMENT = 32000.0  # in motor command units
HELD = s.SETPOINT - b.SETPOINT  # from a setpoint column of the board to its held copy


@inner
def control(state: s.Row, onboard: s.Row, rates: Vector, dt: float) -> tuple[float, float, float, float]:
    """Thrust, then roll, pitch and yaw moments, in motor command units."""
    mode, mass = state[s.MODE], onboard[b.MASS]
    q = attitude(onboard, b.ESTIMATE_QUATERNION)
    ahead = 0.0 if onboard[b.CONTROLLER] == PID or onboard[b.CONTROLLER] == INDI else 1.0
    fx = fy = fz = 0.0
    for axis in range(3):
        gains = b.GAINS_Z if axis == 2 else b.GAINS_XY
        error = state[HELD + b.SETPOINT + axis] - onboard[b.ESTIMATE + axis]
        lag = ahead * state[HELD + b.SETPOINT_VELOCITY + axis] - onboard[b.ESTIMATE_VELOCITY + axis]
        integral = min(max(state[s.INTEGRAL + axis] + error * dt, -onboard[gains + 3]), onboard[gains + 3])
        state[s.INTEGRAL + axis] = integral
        feedback = onboard[gains] * error + onboard[gains + 1] * lag + onboard[gains + 2] * integral
        fx, fy, fz = fy, fz, feedback + ahead * mass * state[HELD + b.SETPOINT_ACCELERATION + axis]
    fz += mass * s.GRAVITY

    yaw = state[HELD + b.SETPOINT_YAW]
    if mode == b.LEVEL or mode == b.MANUAL:
        ahead, fx, fy = 0.0, 0.0, 0.0
        nose = rotate(q, (1.0, 0.0, 0.0), 1.0)
        yaw = math.atan2(nose[1], nose[0])
    cos, sin = math.cos(yaw), math.sin(yaw)
    if mode == b.MANUAL:
        a = HELD + b.SETPOINT_ACCELERATION
        fx, fy, fz = cos * state[a] - sin * state[a + 1], sin * state[a] + cos * state[a + 1], state[a + 2]

    # The wanted axes, in believed body axes
    force = rotate(q, (fx, fy, fz), -1.0)
    up = unit(force)
    left = unit(cross(up, rotate(q, (cos, sin, 0.0), -1.0)))
    front = cross(left, up)
    if mode == b.OFF or not force[2] > 0:
        state[s.INTEGRAL] = state[s.INTEGRAL + 1] = state[s.INTEGRAL + 2] = 0.0
        return 0.0, 0.0, 0.0, 0.0

    a, j = HELD + b.SETPOINT_ACCELERATION, HELD + b.SETPOINT_JERK
    lift = math.sqrt(state[a] ** 2 + state[a + 1] ** 2 + (state[a + 2] + s.GRAVITY) ** 2) + 1e-9
    jerk = rotate(q, (state[j], state[j + 1], state[j + 2]), -1.0)
    angle_errors = (left[2] - up[1], up[0] - front[2], front[1] - left[0])
    wanted_rates = (-jerk[1] / lift, jerk[0] / lift, state[HELD + b.SETPOINT_YAW_RATE])
    roll = pitch = spin = 0.0
    for axis in range(3):
        gains = b.ATTITUDE_GAINS_Z if axis == 2 else b.ATTITUDE_GAINS_XY
        error = ahead * wanted_rates[axis] - rates[axis]
        moment = onboard[gains] * angle_errors[axis] + onboard[gains + 1] * error
        if axis < 2:
            moment += onboard[b.RATE_DAMPING] * (error - state[s.RATE_ERROR + axis]) / dt
            state[s.RATE_ERROR + axis] = error
        roll, pitch, spin = pitch, spin, min(max(moment, -MAX_MOMENT), MAX_MOMENT)
    return onboard[b.MASS_THRUST] * force[2], roll, pitch, spin
