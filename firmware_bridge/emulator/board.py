"""Where firmware and airframes meet: one array, a row for each drone.

Python touches a row when a packet or a timer calls for it. Kernels sweep all rows every tick.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Board = NDArray[np.float64]
Row: TypeAlias = "memoryview[float]"  # far quicker than numpy for one number at a time

TICK = 0.01  # s between setpoints

# What the firmware wants of the motors
MODE = 0
OFF = 0.0
PLAYING = 1.0  # follow PIECE
HOLDING = 2.0  # follow the setpoint as it stands
LEVEL = 3.0  # keep level, at the setpoint's height
MANUAL = 4.0  # the setpoint's acceleration is a thrust vector (N) in the drone's heading

# The polynomial being played, at (uptime - PIECE_ZERO) * PIECE_RATE
BOOTED_AT = 1
PIECE_ZERO = 2
PIECE_RATE = 3
PIECE = 4  # 8 rising powers each for x, y, z and yaw

SETPOINT = 36
SETPOINT_VELOCITY = 39
SETPOINT_ACCELERATION = 42
SETPOINT_JERK = 45
SETPOINT_YAW = 48
SETPOINT_YAW_RATE = 49
SETPOINT_END = 50

# The newest measurement, until the estimator takes it
POSE_KIND = 50
NO_POSE, POSITION_ONLY, FULL_POSE = 0.0, 1.0, 2.0
POSE_AT = 51
POSE = 52
POSE_QUATERNION = 55  # x y z w

# Parameters that act on the flight
RESET_ESTIMATE = 59
ESTIMATOR = 60
CONTROLLER = 61
POSITION_NOISE = 62
QUATERNION_NOISE = 63
INITIAL_POSE = 64  # x, y, z, yaw
MASS = 68
MASS_THRUST = 69
GAINS_XY = 70  # proportional, derivative, integral, the integral's range
GAINS_Z = 74
ATTITUDE_GAINS_XY = 78  # angle, rate
ATTITUDE_GAINS_Z = 80
RATE_DAMPING = 82

DRAG = 83  # 1/s along each body axis, as the filter takes it to be

# What the airframe senses and believes
ESTIMATE = 86
ESTIMATE_VELOCITY = 89
ESTIMATE_QUATERNION = 92
POSITION_VARIANCE = 96
VELOCITY_VARIANCE = 97
ACCELEROMETER = 98  # g, in body axes
BATTERY = 101  # V
THRUST = 102  # share of full scale

# What its build decides
CLOCK_RATE = 103
SWAPS_ATTITUDE_ERROR = 104
THRUST_UNIT = 105  # and the rest of a `ThrustLaw`
LEAST_THRUST = 106
MOST_THRUST = 107
THRUST_CURVE = 108

WIDTH = 112


def make_board(drones: int) -> Board:
    """Rows for drones that stand level at the origin with a full battery."""
    board = np.zeros((drones, WIDTH))
    board[:, ESTIMATE_QUATERNION + 3] = 1
    board[:, ACCELEROMETER + 2] = 1
    board[:, BATTERY] = 4.15
    board[:, CLOCK_RATE] = 1
    return board


def uptime(row: Row, now: float) -> float:
    return (now - row[BOOTED_AT]) * row[CLOCK_RATE]
