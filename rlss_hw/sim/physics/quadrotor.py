"""The quadrotor model: sensors, filter, controller and rigid body in one loop at 500 Hz."""

import math

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.air import feel_wakes
from rlss_hw.sim.physics.battery import drain
from rlss_hw.sim.physics.controller import control
from rlss_hw.sim.physics.estimator import fuse, predict, publish, reset
from rlss_hw.sim.physics.kernel import inner, kernel
from rlss_hw.sim.physics.motors import FULL_COMMAND, drive
from rlss_hw.sim.physics.rigid_body import move

SUBSTEPS = 5
NOISES = 12  # normal numbers for each drone and tick
# Slow random walks, as a standard deviation and a correlation time (s)
GUST = (0.04, 0.5)  # m/s²
ACCELEROMETER_BIAS = (0.04, 5.0)  # m/s²
GYRO_BIAS = (0.002, 20.0)  # rad/s
VIBRATION = 0.3  # m/s² on a logged reading of the accelerometer; the filter's means are free of it
SENSOR_LAG = 0.0075  # s, of that reading's low-pass filter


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
        feel_wakes(states, i)
        command = (0.0, 0.0, 0.0, 0.0)
        for step in range(SUBSTEPS):
            if step == state[s.PREDICTION_STEP]:
                predict(state, onboard)
            _take_news(state, onboard, now - (SUBSTEPS - step - 0.5) * dt)
            command = control(state, onboard, _gyroscope(state), dt)
            force, rates = move(state, drive(state, onboard, command, dt), dt), _gyroscope(state)
            for axis in range(3):
                felt = force[axis] + state[s.ACCELEROMETER_BIAS + axis]
                state[s.SENSED + axis] += felt / SUBSTEPS
                state[s.SENSED + 3 + axis] += rates[axis] / SUBSTEPS
                state[s.FILTERED_FORCE + axis] += (
                    (felt - state[s.FILTERED_FORCE + axis]) * dt / (SENSOR_LAG + dt)
                )
        _take_news(state, onboard, math.inf)  # before the next pose can take this one's place

        load = state[s.THRUST] / (state[s.MASS] * s.GRAVITY)
        for axis in range(3):
            shaken = state[s.FILTERED_FORCE + axis] + VIBRATION * min(load, 1.0) * noise[i, 9 + axis]
            onboard[b.ACCELEROMETER + axis] = shaken / s.GRAVITY
        onboard[b.THRUST] = max(0.0, min(1.0, command[0] / FULL_COMMAND))
        drain(state, onboard, load, b.TICK)
        state[s.MODE] = onboard[b.MODE]
        for column in range(b.SETPOINT_END - b.SETPOINT):
            state[s.SETPOINT + column] = onboard[b.SETPOINT + column]


@inner
def _take_news(state: s.Row, onboard: s.Row, now: float) -> None:
    if onboard[b.RESET_ESTIMATE]:
        reset(state, onboard)
    if onboard[b.POSE_KIND] != b.NO_POSE and onboard[b.POSE_AT] <= now:
        fuse(state, onboard)
    publish(state, onboard)


@inner
def _gyroscope(state: s.Row) -> tuple[float, float, float]:
    return (
        state[s.RATES] + state[s.GYRO_BIAS],
        state[s.RATES + 1] + state[s.GYRO_BIAS + 1],
        state[s.RATES + 2] + state[s.GYRO_BIAS + 2] + state[s.GYRO_DRIFT],
    )


@inner
def _wander(value: float, walk: tuple[float, float], noise: float) -> float:
    deviation, memory = walk
    return value * (1 - b.TICK / memory) + deviation * math.sqrt(2 * b.TICK / memory) * noise
