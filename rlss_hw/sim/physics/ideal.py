"""The ideal model: on the setpoint while the motors run, and falling when they do not."""

import math

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.battery import drain
from rlss_hw.sim.physics.kernel import kernel


@kernel
def step_ideal(states: s.State, board: b.Board) -> None:
    for i in range(states.shape[0]):
        state, onboard = states[i], board[i]
        mode = onboard[b.MODE]
        if state[s.HELD]:
            pass
        elif mode == b.PLAYING or mode == b.HOLDING:
            for axis in range(3):
                state[s.POSITION + axis] = onboard[b.SETPOINT + axis]
                state[s.VELOCITY + axis] = onboard[b.SETPOINT_VELOCITY + axis]
            state[s.QUATERNION + 2] = math.sin(onboard[b.SETPOINT_YAW] / 2)
            state[s.QUATERNION + 3] = math.cos(onboard[b.SETPOINT_YAW] / 2)
        elif mode == b.OFF:
            for axis in range(3):
                state[s.POSITION + axis] += state[s.VELOCITY + axis] * b.TICK
            state[s.POSITION + 2] -= s.GRAVITY * b.TICK * b.TICK / 2
            state[s.VELOCITY + 2] -= s.GRAVITY * b.TICK
        if state[s.POSITION + 2] <= state[s.FLOOR]:
            state[s.POSITION + 2] = state[s.FLOOR]
            state[s.VELOCITY] = state[s.VELOCITY + 1] = state[s.VELOCITY + 2] = 0.0
        for axis in range(3):
            onboard[b.ESTIMATE + axis] = state[s.POSITION + axis]
            onboard[b.ESTIMATE_VELOCITY + axis] = state[s.VELOCITY + axis]
        for part in range(4):
            onboard[b.ESTIMATE_QUATERNION + part] = state[s.QUATERNION + part]
        onboard[b.RESET_ESTIMATE], onboard[b.POSE_KIND] = 0.0, b.NO_POSE
        drain(state, onboard, 0.0 if mode == b.OFF else 1.0, 0.0)
