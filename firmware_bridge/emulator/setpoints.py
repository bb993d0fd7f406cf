"""The commander's 100 Hz evaluation, for all drones at once."""

import numpy as np
from numba import njit

from firmware_bridge.emulator import board as b


@njit(cache=True)
def evaluate_setpoints(board: b.Board, now: float) -> None:
    for i in range(board.shape[0]):
        row = board[i]
        if row[b.MODE] != b.PLAYING:
            continue
        rate = row[b.PIECE_RATE]
        t = (np.float32((now - row[b.BOOTED_AT]) * row[b.CLOCK_RATE]) - row[b.PIECE_ZERO]) * rate
        rate *= row[b.CLOCK_RATE]
        for axis in range(4):
            p = v = a = j = 0.0
            for power in range(7, -1, -1):
                j = j * t + 3 * a
                a = a * t + 2 * v
                v = v * t + p
                p = p * t + row[b.PIECE + 8 * axis + power]
            if axis == 3:
                row[b.SETPOINT_YAW] = p
                row[b.SETPOINT_YAW_RATE] = v * rate
            else:
                row[b.SETPOINT + axis] = p
                row[b.SETPOINT_VELOCITY + axis] = v * rate
                row[b.SETPOINT_ACCELERATION + axis] = a * rate * rate
                row[b.SETPOINT_JERK + axis] = j * rate * rate * rate
