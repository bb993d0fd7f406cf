"""Four lagging motors on a rigid body, with drag and a floor."""

import math

from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.algebra import Vector, rotate, turn
from rlss_hw.sim.physics.kernel import kernel
from rlss_hw.sim.physics.motors import FULL_COMMAND, steady_thrust

DRAG = 0.01  # N per m/s
SPIN_DRAG = 1.0  # 1/s, which bounds a tumble
PUSH_TIME = 0.02  # s in which a push imposes its velocity
TOPPLED = 0.5  # the upward part of its axis, below which it lands on its back
CORNERS = ((1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0))


@kernel
def drive(
    state: s.Row, onboard: s.Row, command: tuple[float, float, float, float], dt: float
) -> tuple[float, float, float, float]:
    """Run the motors. Gives their thrust (N) and their torques (N m)."""
    collective, roll, pitch, spin = command
    # At the ceiling the firmware gives up thrust before it gives up attitude.
    highest = -math.inf
    for x, y in CORNERS:
        highest = max(highest, (y * roll - x * pitch) / 2 + x * y * spin)
    collective = min(collective, FULL_COMMAND - highest)
    thrust = torque_x = torque_y = torque_z = 0.0
    for motor in range(4):
        x, y = CORNERS[motor]
        wanted = steady_thrust(state, onboard, collective + (y * roll - x * pitch) / 2 + x * y * spin)
        wanted = min(wanted, state[s.MAX_THRUST])
        state[s.MOTORS + motor] += (wanted - state[s.MOTORS + motor]) * dt / state[s.THRUST_LAG]
        health = (1 - state[s.THRUST_LOSS + motor]) * (1 - state[s.IN_WAKE])
        force = state[s.MOTORS + motor] * health
        thrust += force
        torque_x += y * force * state[s.ARM]
        torque_y -= x * force * state[s.ARM]
        # A motor's torque acts on the frame at once; it is the propeller that lags.
        torque_z += x * y * wanted * health * state[s.TORQUE_PER_THRUST]
    return thrust, torque_x, torque_y, torque_z


@kernel
def move(state: s.Row, wrench: tuple[float, float, float, float], dt: float) -> Vector:
    """Gives the specific force in body axes, which is what an accelerometer feels."""
    c = s.QUATERNION
    q = (state[c], state[c + 1], state[c + 2], state[c + 3])
    up = rotate(q, (0.0, 0.0, 1.0), 1.0)
    standing = state[s.POSITION + 2] <= state[s.FLOOR] and wrench[0] * up[2] <= state[s.MASS] * s.GRAVITY
    if state[s.HELD] or (standing and not state[s.PUSHED]):
        for column in range(s.VELOCITY, s.RATES + 3):
            state[column] = 0.0
        return rotate(q, (0.0, 0.0, s.GRAVITY), -1.0)

    ax = ay = az = 0.0
    for axis in range(3):
        velocity = state[s.VELOCITY + axis]
        acceleration = (wrench[0] * up[axis] - DRAG * velocity) / state[s.MASS] + state[s.GUST + axis]
        if axis == 2:
            acceleration -= s.GRAVITY
        if state[s.PUSHED]:
            acceleration = (state[s.PUSH + axis] - velocity) / PUSH_TIME
        state[s.POSITION + axis] += (velocity + acceleration * dt / 2) * dt
        state[s.VELOCITY + axis] += acceleration * dt
        ax, ay, az = ay, az, acceleration

    flat, upright = state[s.INERTIA], state[s.INERTIA + 1]
    p, r, n = state[s.RATES], state[s.RATES + 1], state[s.RATES + 2]
    p += ((wrench[1] - (upright - flat) * r * n) / flat - SPIN_DRAG * p) * dt
    r += ((wrench[2] + (upright - flat) * p * n) / flat - SPIN_DRAG * r) * dt
    n += (wrench[3] / upright - SPIN_DRAG * n) * dt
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


@kernel
def _lay_flat(state: s.Row, toppled: bool) -> None:
    """Drop the tilt but keep the heading. A toppled drone ends on its back."""
    kept = s.QUATERNION + (0 if toppled else 2)
    dropped = s.QUATERNION + (2 if toppled else 0)
    length = math.sqrt(state[kept] ** 2 + state[kept + 1] ** 2)
    state[kept], state[kept + 1] = state[kept] / length, state[kept + 1] / length
    state[dropped] = state[dropped + 1] = 0.0
