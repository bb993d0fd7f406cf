"""A small selection of the firmware's log variables."""

import math
from collections.abc import Callable
from typing import Protocol

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.quaternions import pitch_of, roll_of, shrink, yaw_of

U8, U16, U32, I8, I16, I32, FLOAT, HALF = range(1, 9)


class Source(Protocol):
    row: b.Row
    build: Build
    battery_low: bool

    def info(self) -> int: ...


Reader = Callable[[Source], float]


def _column(column: int, scale: float = 1.0) -> Reader:
    return lambda source: source.row[column] * scale


def _vector(name: str, kind: int, column: int, scale: float = 1.0) -> dict[str, tuple[int, Reader]]:
    return {name + axis: (kind, _column(column + i, scale)) for i, axis in enumerate("xyz")}


def _attitude(source: Source) -> b.Row:
    return source.row[b.ESTIMATE_QUATERNION : b.ESTIMATE_QUATERNION + 4]


def _angle(of: Callable[..., float], sign: float = 1.0) -> tuple[int, Reader]:
    return FLOAT, lambda source: sign * math.degrees(of(*_attitude(source)))


def _bit(bit: int) -> tuple[int, Reader]:
    return U8, lambda source: source.info() >> bit & 1


def _stations(**conditions: bool) -> tuple[int, Reader]:
    return U16, lambda source: source.build.beacons.stations(**conditions) if source.build.beacons else 0


VARIABLES: dict[str, tuple[int, Reader]] = {
    **_vector("acc.", FLOAT, b.ACCELEROMETER),
    **_vector("ctrltarget.", FLOAT, b.SETPOINT),
    **_vector("ctrltargetZ.", I16, b.SETPOINT, 1000),
    **_vector("ctrltargetZ.v", I16, b.SETPOINT_VELOCITY, 1000),
    **_vector("ctrltargetZ.a", I16, b.SETPOINT_ACCELERATION, 1000),
    **{f"kalman.var{axis}": (FLOAT, _column(b.POSITION_VARIANCE)) for axis in "XYZ"},
    **{f"kalman.varP{axis}": (FLOAT, _column(b.VELOCITY_VARIANCE)) for axis in "XYZ"},
    "lighthouse.bsActive": _stations(if_in_view=True, if_known=True),
    "lighthouse.bsCalUd": (U16, lambda source: 0),
    "lighthouse.bsGeoVal": _stations(if_known=True),
    "lighthouse.bsReceive": _stations(if_in_view=True),
    "loco.mode": (U8, lambda source: source.build.beacons.mode if source.build.beacons else 0),
    "locSrvZ.tick": (U16, lambda source: max(0.0, b.uptime(source.row, source.row[b.POSE_AT])) * 1000),
    "pm.vbat": (FLOAT, _column(b.BATTERY)),
    "pm.vbatMV": (U16, _column(b.BATTERY, 1000)),
    "pm.state": (I8, lambda source: 3 * source.battery_low),
    "stabilizer.roll": _angle(roll_of),
    "stabilizer.pitch": _angle(pitch_of, -1),
    "stabilizer.yaw": _angle(yaw_of),
    "stabilizer.thrust": (FLOAT, _column(b.THRUST, 65535)),
    **_vector("stateEstimate.", FLOAT, b.ESTIMATE),
    **_vector("stateEstimate.v", FLOAT, b.ESTIMATE_VELOCITY),
    "stateEstimate.roll": _angle(roll_of),
    "stateEstimate.pitch": _angle(pitch_of, -1),
    "stateEstimate.yaw": _angle(yaw_of),
    **_vector("stateEstimateZ.", I16, b.ESTIMATE, 1000),
    **_vector("stateEstimateZ.v", I16, b.ESTIMATE_VELOCITY, 1000),
    "stateEstimateZ.quat": (U32, lambda source: shrink(_attitude(source))),
    "supervisor.info": (U16, lambda source: source.info()),
    "sys.canfly": _bit(3),
    "sys.isFlying": _bit(4),
    "sys.isTumbled": _bit(5),
}
