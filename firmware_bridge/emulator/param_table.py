"""The firmware's parameters that bear on a flight or that labs commonly set, with their defaults."""

from typing import NamedTuple

from firmware_bridge.emulator import board as b

PERSISTENT, READ_ONLY = 0x10, 0x40
DECKS = ("bcFlow", "bcFlow2", "bcZRanger", "bcZRanger2", "bcLighthouse4", "bcLoco", "bcDWM1000", "bcLedRing")


class Param(NamedTuple):
    format: str
    default: float
    column: int | None = None  # where it acts on the flight
    flags: int = 0
    since: str = ""  # the release that brought it


def _stored(default: float, column: int | None = None, since: str = "") -> Param:
    return Param("f", default, column, PERSISTENT, since)


PARAMS = {
    "colAv.enable": Param("B", 0),
    "commander.enHighLevel": Param("B", 0),
    "ctrlLee.mass": Param("f", 0.029, since="2024.10"),
    "ctrlMel.kp_xy": _stored(0.4, b.GAINS_XY),
    "ctrlMel.kd_xy": _stored(0.2, b.GAINS_XY + 1),
    "ctrlMel.ki_xy": _stored(0.05, b.GAINS_XY + 2),
    "ctrlMel.i_range_xy": _stored(2.0, b.GAINS_XY + 3),
    "ctrlMel.kp_z": _stored(1.25, b.GAINS_Z),
    "ctrlMel.kd_z": _stored(0.4, b.GAINS_Z + 1),
    "ctrlMel.ki_z": _stored(0.05, b.GAINS_Z + 2),
    "ctrlMel.i_range_z": _stored(0.4, b.GAINS_Z + 3),
    "ctrlMel.mass": _stored(0.029, b.MASS),
    "ctrlMel.massThrust": _stored(132000, b.MASS_THRUST),
    "ctrlMel.kR_xy": _stored(70000, b.ATTITUDE_GAINS_XY),
    "ctrlMel.kw_xy": _stored(20000, b.ATTITUDE_GAINS_XY + 1),
    "ctrlMel.kR_z": _stored(60000, b.ATTITUDE_GAINS_Z),
    "ctrlMel.kw_z": _stored(12000, b.ATTITUDE_GAINS_Z + 1),
    "ctrlMel.kd_omega_rp": _stored(200, b.RATE_DAMPING),
    "ctrlMel.ki_m_xy": _stored(0),
    "ctrlMel.ki_m_z": _stored(500),
    "ctrlMel.i_range_m_xy": _stored(1),
    "ctrlMel.i_range_m_z": _stored(1500),
    **{f"deck.{deck}": Param("B", 0, flags=READ_ONLY) for deck in DECKS},
    "firmware.revision0": Param("I", 0, flags=READ_ONLY),
    "firmware.revision1": Param("H", 0, flags=READ_ONLY),
    "firmware.modified": Param("B", 0, flags=READ_ONLY),
    "hlCommander.groupmask": Param("B", 0, since="2024.04"),
    "kalman.resetEstimation": Param("B", 0, b.RESET_ESTIMATE),
    "kalman.initialX": Param("f", 0, b.INITIAL_POSE),
    "kalman.initialY": Param("f", 0, b.INITIAL_POSE + 1),
    "kalman.initialZ": Param("f", 0, b.INITIAL_POSE + 2),
    "kalman.initialYaw": Param("f", 0, b.INITIAL_POSE + 3),
    **{f"kalman.dragB_{axis}": _stored(0, b.DRAG + k, "2026.04") for k, axis in enumerate("xyz")},
    "led.bitmask": Param("B", 0),
    "lighthouse.fwdToEstimator": Param("B", 1, since="2026.08"),
    "loco.fwdToEstimator": Param("B", 1, since="2026.08"),
    "locSrv.extPosStdDev": Param("f", 0.01, b.POSITION_NOISE),
    "locSrv.extQuatStdDev": Param("f", 0.0045, b.QUATERNION_NOISE),
    "motorPowerSet.enable": Param("B", 0),
    "ring.effect": Param("B", 6, flags=PERSISTENT),
    "ring.solidRed": Param("B", 20),
    "ring.solidGreen": Param("B", 20),
    "ring.solidBlue": Param("B", 20),
    "ring.headlightEnable": Param("B", 0),
    "stabilizer.estimator": Param("B", 1, b.ESTIMATOR),
    "stabilizer.controller": Param("B", 1, b.CONTROLLER),
    "stabilizer.stop": Param("B", 0),
    "supervisor.prefltTimeout": Param("H", 30000, flags=PERSISTENT, since="2025.02"),
    "supervisor.landedTimeout": Param("H", 3000, flags=PERSISTENT, since="2024.04"),
    "supervisor.tmblChckEn": Param("B", 1, flags=PERSISTENT, since="2024.10"),
    "system.selftestPassed": Param("b", 1, flags=READ_ONLY),
}
