"""How long the firmware's own straight moves must take to respect a drone's limits."""

import math

import numpy as np

from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import heading

_GENTLY = 0.8  # of the limits
_LIFT_OFF = 1.8  # s at least: motors that start from rest lag, and the drone then hurries to catch up
_TURN_RATE = (
    1.0  # rad/s; a takeoff turns to yaw 0, and a faster turn leaves brushed motors no thrust to climb
)
_SHORTEST = 0.7  # s
_USUAL = {1: 1.0, 2: 2.0}  # m/s and m/s²; no straight move needs more
_BLIND = {1: 1.6, 2: 3.5}  # every second in the air costs a blind drone more than the last
_UNIT = Curve.rest_to_rest(np.zeros(3), np.array([0.0, 0.0, 1.0]), 1.0)
_PEAKS = {1: 35 / 16, 2: 7.52}  # of that move


def move_time(drone: Drone, way: Array) -> float:
    own = dict(drone.limits.derivatives)
    if way[-1]:
        own[2] = min(own[2], drone.limits.vertical_acceleration * math.hypot(*way) / abs(way[-1]) / _GENTLY)
    return _time(
        math.hypot(*way), {k: _GENTLY * min(limit, _USUAL.get(k, math.inf)) for k, limit in own.items()}
    )


def takeoff_time(drone: Drone, rise: float) -> float:
    turning = abs(heading(drone.pose.attitude)) / _TURN_RATE
    return max(move_time(drone, np.array([rise])), turning, _LIFT_OFF)


def blind_descent_time(way: Array) -> float:
    return _time(math.hypot(*way), _BLIND)


def _time(length: float, limits: dict[int, float]) -> float:
    needs = ((length * (_PEAKS.get(k) or _UNIT.peak(k)) / limit) ** (1 / k) for k, limit in limits.items())
    return max(_SHORTEST, *needs)
