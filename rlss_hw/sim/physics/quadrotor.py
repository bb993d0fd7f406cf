"""The quadrotor model: sensors, filter, controller and rigid body in one loop at 500 Hz."""

import math

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.battery import drain
from rlss_hw.sim.physics.controller import control
from rlss_hw.sim.physics.estimator import fuse, predict, publish, reset
from rlss_hw.sim.physics.kernel import kernel
from rlss_hw.sim.physics.motors import FULL_COMMAND
from rlss_hw.sim.physics.rigid_body import drive, move

SUBSTEPS = 5
NOISES = 9  # normal numbers for each drone and tick
# Slow random walks, as a standard deviation and a correlation time (s)
GUST = (0.04, 0.5)  # m/s²
ACCELEROMETER_BIAS = (0.04, 5.0)  # m/s²
GYRO_BIAS = (0.002, 20.0)  # rad/s
WAKE_RADIUS, WAKE_DEPTH = 0.15, 0.6  # m


@kernel
def step_quadrotor(states: s.State, board: b.Board, noise: s.State, now: float) -> None:
    """Fly the tick that ends at `now` on the setpoint of the one before, then take the new setpoint."""
    dt = b.TICK / SUBSTEPS
    for i in range(states.shape[0]):
        state, onboard = states[i], board[i]
        for axis in range(3):
            state[s.GUST + axis] = _wander(state[s.GUST + axis], GUST, noise[i, axis])
            column = s.ACCELEROMETER_BIAS + axis
            state[column] = _wander(state[column], ACCELEROMETER_BIAS, noise[i, 3 + axis])
            state[s.GYRO_BIAS + axis] = _wander(state[s.GYRO_BIAS + axis], GYRO_BIAS, noise[i, 6 + axis])
        state[s.IN_WAKE] = state[s.DOWNWASH] if state[s.DOWNWASH] and _in_a_wake(states, i) else 0.0

        for step in range(SUBSTEPS):
            if onboard[b.POSE_KIND] != b.NO_POSE and onboard[b.POSE_AT] <= now - (SUBSTEPS - step - 0.5) * dt:
                fuse(state, onboard)
            if onboard[b.RESET_ESTIMATE]:
                reset(state, onboard)
            publish(state, onboard)
            command = control(state, onboard, _gyroscope(state), dt)
            x, y, z = move(state, drive(state, onboard, command, dt), dt)
            bias = s.ACCELEROMETER_BIAS
            force = (x + state[bias], y + state[bias + 1], z + state[bias + 2])
            predict(state, onboard, force, _gyroscope(state), dt)
        if onboard[b.POSE_KIND] != b.NO_POSE:  # before the next one can take its place
            fuse(state, onboard)
        if onboard[b.RESET_ESTIMATE]:
            reset(state, onboard)
        publish(state, onboard)

        for axis in range(3):
            onboard[b.ACCELEROMETER + axis] = force[axis] / s.GRAVITY
        thrust = state[s.MOTORS] + state[s.MOTORS + 1] + state[s.MOTORS + 2] + state[s.MOTORS + 3]
        onboard[b.THRUST] = max(0.0, min(1.0, command[0] / FULL_COMMAND))
        drain(state, onboard, thrust / (state[s.MASS] * s.GRAVITY), b.TICK)
        state[s.MODE] = onboard[b.MODE]
        for column in range(b.SETPOINT_END - b.SETPOINT):
            state[s.SETPOINT + column] = onboard[b.SETPOINT + column]


@kernel
def _gyroscope(state: s.Row) -> tuple[float, float, float]:
    return (
        state[s.RATES] + state[s.GYRO_BIAS],
        state[s.RATES + 1] + state[s.GYRO_BIAS + 1],
        state[s.RATES + 2] + state[s.GYRO_BIAS + 2] + state[s.GYRO_DRIFT],
    )


@kernel
def _wander(value: float, walk: tuple[float, float], noise: float) -> float:
    deviation, memory = walk
    return value * (1 - b.TICK / memory) + deviation * math.sqrt(2 * b.TICK / memory) * noise


@kernel
def _in_a_wake(states: s.State, i: int) -> bool:
    for j in range(states.shape[0]):
        dx = states[j, s.POSITION] - states[i, s.POSITION]
        dy = states[j, s.POSITION + 1] - states[i, s.POSITION + 1]
        dz = states[j, s.POSITION + 2] - states[i, s.POSITION + 2]
        if 0 < dz < WAKE_DEPTH and dx * dx + dy * dy < WAKE_RADIUS**2 and states[j, s.MODE] != b.OFF:
            return True
    return False
