"""The columns of the array that holds the truth about each drone."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.emulator import board as b

State = NDArray[np.float64]
Row = NDArray[np.float64]

GRAVITY = 9.81  # m/s²

_taken = 0


def _columns(count: int) -> int:
    global _taken
    _taken += count
    return _taken - count


# Motion
POSITION = _columns(3)
QUATERNION = _columns(4)  # x y z w
VELOCITY = _columns(3)
RATES = _columns(3)  # in body axes
ROTORS = _columns(4)  # rpm
THRUST = _columns(1)  # N, of all four
GUST = _columns(3)  # m/s²
DOWNDRAUGHT = _columns(1)  # m/s, from the drones above it
CHARGE = _columns(1)  # share that is left
FLOOR = _columns(1)  # the height at which it would stand here
HELD = _columns(1)  # by a hand

# The airframe, in the order of `Airframe`
INERTIA = _columns(3)
ARM = _columns(1)
DRAG = _columns(3)
THRUST_BY_VOLTAGE = _columns(4)
THRUST_BY_SPEED = _columns(2)
TORQUE_BY_SPEED = _columns(2)
SPIN_UP = _columns(2)
SPIN_DOWN = _columns(2)
ROTOR_INERTIA = _columns(1)
ROTOR_RADIUS = _columns(1)

# This one drone
CELLS = _columns(1)  # of its battery
RESISTANCE = _columns(1)  # of its battery, against a usual one's
CENTRE_OF_MASS = _columns(2)  # from the middle of its rotors
STRENGTH = _columns(4)  # of each motor, against a usual one's
PREDICTION_STEP = _columns(1)  # the one of a tick in which its filter predicts
ACCELEROMETER_BIAS = _columns(3)
GYRO_BIAS = _columns(3)

# What faults change. But for the first two, zero is health.
MASS = _columns(1)
MAX_THRUST = _columns(1)  # of one motor
THRUST_LOSS = _columns(4)  # for each motor
DOWNWASH = _columns(1)  # share of thrust that is lost in a wake, on top of the model's
PUSHED = _columns(1)
PUSH = _columns(3)
GYRO_DRIFT = _columns(1)
ESTIMATE_OFFSET = _columns(3)
SETTLING_TIME = _columns(1)
RESTING_VOLTAGE = _columns(1)
VOLTAGE_SAG = _columns(1)
VOLTAGE_DIP = _columns(1)
FAULTS_END = IN_WAKE = _columns(1)

# The onboard filter, which sees only sensors and poses
BELIEF = _columns(3)
BELIEF_QUATERNION = _columns(4)
BELIEF_VELOCITY = _columns(3)
COVARIANCE = _columns(81)  # of the errors in position, velocity and attitude, in the room's axes
CORRECTION = _columns(9)  # of those errors, while a pose is fused
GAIN = _columns(9)
SENSED = _columns(6)  # the accelerometer's and the gyroscope's means since the last prediction
FED_FOR = _columns(1)  # s since the first pose after a reset
INITIAL_HEADING = _columns(1)  # at its last reset
FLYING_FOR = _columns(1)  # s for which the firmware will go on counting it as flying

# The controller
MODE = _columns(1)
SETPOINT = _columns(b.SETPOINT_END - b.SETPOINT)  # the board's, held from one tick to the next
INTEGRAL = _columns(3)
RATE_ERROR = _columns(2)
FILTERED_FORCE = _columns(3)  # the accelerometer behind its low-pass filter

WIDTH = _taken
