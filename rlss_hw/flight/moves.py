"""Straight moves from rest to rest, which need no planner."""

import math

import numpy as np

from firmware_bridge.messages import FlyLeg
from rlss_hw.flight.drone import Drone
from rlss_hw.flight.vehicles import RADIO
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import heading
from rlss_hw.geometry.shapes import Shape

_GENTLY = 0.8  # of the limits
_CLIMB = 0.75  # of that again: motors that start from rest lag, and the drone then hurries to catch up
_TURN_RATE = 1.0  # rad/s; both turn to yaw 0, and a faster turn leaves brushed motors no thrust to climb
_SHORTEST = 0.3  # s a piece
_UPLOAD_TIME = 0.25  # s; ample, since nothing moves meanwhile
_SHARES = np.array([[0, 0, 0, 1], [1, 2, 4, 5], [5, 6, 6, 6]]) / 6  # three cubics, smooth in acceleration
_VERTICAL = Curve.rest_to_rest(np.zeros(3), np.array([0.0, 0.0, 1.0]), 1.0)


def vertical(drone: Drone, start: Array, height: float) -> Curve:
    """The curve of the firmware's own takeoff and landing, timed to respect the drone's limits."""
    robot, rise = drone.robot, abs(height - start[2])
    speed = min(robot.max_velocity, 1.0) * (_CLIMB if height > start[2] else 1.0)
    limits = {1: speed, 2: min(robot.max_acceleration, 2.5), **robot.max_derivatives}
    duration = max((rise * _VERTICAL.peak(k) / (_GENTLY * limit)) ** (1 / k) for k, limit in limits.items())
    duration = max(duration, abs(heading(drone.attitude)) / _TURN_RATE)
    return Curve.rest_to_rest(start, np.array([start[0], start[1], height]), max(duration, 3 * _SHORTEST))


def sidestep(drone: Drone, end: Array) -> Curve:
    start, robot = drone.legs.confirmed.curve.end, drone.robot
    length = math.dist(start, end)
    piece = max(
        0.75 * length / (_GENTLY * robot.max_velocity),
        math.sqrt(length / (_GENTLY * robot.max_acceleration)),
        (2 * length / (_GENTLY * robot.max_derivatives.get(3, math.inf))) ** (1 / 3),
        _SHORTEST,
    )
    return Curve(start + _SHARES[:, :, None] * (end - start), np.full(3, piece))


def swept(drone: Drone, curve: Curve) -> Shape:
    x, y, z = (half + RADIO.resolution for half in drone.half)
    return Shape(curve.remaining(0.0), (x, y, z))


def fly(drone: Drone, curve: Curve, now: float) -> FlyLeg:
    data, flown = RADIO.carry(curve)
    return FlyLeg(drone.name, drone.legs.send(flown, now + _UPLOAD_TIME), data, now + _UPLOAD_TIME)
