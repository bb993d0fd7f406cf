"""A rigid body with drag, on or above a floor."""

import math

from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.algebra import Vector, attitude, rotate, turn
from rlss_hw.sim.physics.kernel import inner
from rlss_hw.sim.physics.motors import Wrench

SPIN_DRAG = 1.0  # 1/s, which bounds a tumble
PUSH_TIME = 0.02  # s in which a push imposes its velocity
TOPPLED = 0.5  # the upward part of its axis, below which it lands on its back


@inner
def move(state: s.Row, wrench: Wrench, dt: float) -> Vector:
    """Gives the specific force in body axes, which is what an accelerometer feels."""
    c = s.QUATERNION
    q = attitude(state, c)
    up = rotate(q, (0.0, 0.0, 1.0), 1.0)
    standing = state[s.POSITION + 2] <= state[s.FLOOR] and wrench[0] * up[2] <= state[s.MASS] * s.GRAVITY
    if state[s.HELD] or (standing and not state[s.PUSHED]):
        for column in range(s.VELOCITY, s.RATES + 3):
            state[column] = 0.0
        return rotate(q, (0.0, 0.0, s.GRAVITY), -1.0)

    airspeed = (state[s.VELOCITY], state[s.VELOCITY + 1], state[s.VELOCITY + 2] + state[s.DOWNDRAUGHT])
    u, v, w = rotate(q, airspeed, -1.0)
    force = rotate(q, (-state[s.DRAG] * u, -state[s.DRAG + 1] * v, wrench[0] - state[s.DRAG + 2] * w), 1.0)
    ax = ay = az = 0.0
    for axis in range(3):
        velocity = state[s.VELOCITY + axis]
        acceleration = force[axis] / state[s.MASS] + state[s.GUST + axis]
        if axis == 2:
            acceleration -= s.GRAVITY
        if state[s.PUSHED]:
            acceleration = (state[s.PUSH + axis] - velocity) / PUSH_TIME
        state[s.POSITION + axis] += (velocity + acceleration * dt / 2) * dt
        state[s.VELOCITY + axis] += acceleration * dt
        ax, ay, az = ay, az, acceleration

    jx, jy, jz = state[s.INERTIA], state[s.INERTIA + 1], state[s.INERTIA + 2]
    p, r, n = state[s.RATES], state[s.RATES + 1], state[s.RATES + 2]
    p += ((wrench[1] - (jz - jy) * r * n) / jx - SPIN_DRAG * p) * dt
    r += ((wrench[2] - (jx - jz) * p * n) / jy - SPIN_DRAG * r) * dt
    n += ((wrench[3] - (jy - jx) * p * r) / jz - SPIN_DRAG * n) * dt
    if state[s.POSITION + 2] < state[s.FLOOR]:  # it neither bounces nor slides
        state[s.POSITION + 2] = state[s.FLOOR]
        ax -= state[s.VELOCITY] / dt
        ay -= state[s.VELOCITY + 1] / dt
        az -= state[s.VELOCITY + 2] / dt
        state[s.VELOCITY] = state[s.VELOCITY + 1] = state[s.VELOCITY + 2] = 0.0
        p = r = n = 0.0
        _lay_flat(state, up[2] < TOPPLED)
    else:
        turn(state, c, (p * dt, r * dt, n * dt))
    state[s.RATES], state[s.RATES + 1], state[s.RATES + 2] = p, r, n
    return rotate(q, (ax, ay, az + s.GRAVITY), -1.0)


@inner
def _lay_flat(state: s.Row, toppled: bool) -> None:
    """Drop the tilt but keep the heading. A toppled drone ends on its back."""
    kept = s.QUATERNION + (0 if toppled else 2)
    dropped = s.QUATERNION + (2 if toppled else 0)
    length = math.sqrt(state[kept] ** 2 + state[kept + 1] ** 2)
    state[kept], state[kept + 1] = state[kept] / length, state[kept + 1] / length
    state[dropped] = state[dropped + 1] = 0.0
