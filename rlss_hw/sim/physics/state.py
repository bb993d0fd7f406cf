"""The columns of the array that holds the truth about each drone."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.emulator import board as b

State = NDArray[np.float64]
Row = NDArray[np.float64]

GRAVITY = 9.81  # m/s²

# Motion
POSITION = 0
QUATERNION = 3  # x y z w
VELOCITY = 7
RATES = 10  # in body axes
MOTORS = 13  # the thrust of each (N)
GUST = 17  # m/s²
CHARGE = 20  # share that is left

# The airframe
FLOOR = 21  # its height when it stands
MASS = 22
INERTIA = 23  # about x or y, then about z
ARM = 25  # from the centre to a motor, along x or y
CELLS = 26  # of its battery
MAX_THRUST = 27  # of one motor
TORQUE_PER_THRUST = 28
THRUST_LAG = 29

# What faults do. All zero is health.
FAULTS = 30
THRUST_LOSS = 30  # for each motor
DOWNWASH = 34
PUSHED = 35
PUSH = 36
GYRO_DRIFT = 39
ESTIMATE_OFFSET = 40
SETTLING_TIME = 43
RESTING_VOLTAGE = 44
VOLTAGE_SAG = 45
VOLTAGE_DIP = 46
FAULTS_END = 47

HELD = 47  # by a hand
IN_WAKE = 48

# The onboard filter, which sees only sensors and poses
BELIEF = 49
BELIEF_QUATERNION = 52
BELIEF_VELOCITY = 56
BELIEF_BIAS = 59  # of vertical acceleration
COVARIANCE = 60  # of position, velocity and acceleration error on any one axis: pp pv pa vv va aa
FED_FOR = 66  # s since the first pose after a reset
ACCELEROMETER_BIAS = 67
GYRO_BIAS = 70

# The controller
MODE = 73
SETPOINT = 74  # the board's, held from one tick to the next
INTEGRAL = SETPOINT + b.SETPOINT_END - b.SETPOINT
RATE_ERROR = INTEGRAL + 3

THRUST_CURVE = RATE_ERROR + 2  # of one motor, in rising powers of its voltage
HEADING_VARIANCE = THRUST_CURVE + 4  # of the filter
INITIAL_HEADING = HEADING_VARIANCE + 1  # at its last reset

WIDTH = INITIAL_HEADING + 1
