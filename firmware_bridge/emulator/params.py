"""The parameter port, with a small selection of the firmware's parameters."""

import struct
from functools import cache
from typing import NamedTuple

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.toc import Toc

TYPE_CODES = {"B": 0x08, "H": 0x09, "I": 0x0A, "f": 0x06}
EXTENDED, READ_ONLY = 0x10, 0x40
ENOENT, EACCES, EINVAL = b"\x02", b"\x0d", b"\x16"
SET_BY_NAME, OLD_EXTENDED_TYPE, OLD_DEFAULT, EXTENDED_TYPE, DEFAULT = 0, 2, 6, 7, 8
BRUSHLESS_MASS = 0.0393  # kg


class Param(NamedTuple):
    format: str
    default: float
    column: int | None = None  # where it acts on the flight
    flags: int = 0


PARAMS = {
    "commander.enHighLevel": Param("B", 0),
    "ctrlLee.mass": Param("f", 0.029),
    "ctrlMel.kp_xy": Param("f", 0.4, b.GAINS_XY),
    "ctrlMel.kd_xy": Param("f", 0.2, b.GAINS_XY + 1),
    "ctrlMel.ki_xy": Param("f", 0.05, b.GAINS_XY + 2),
    "ctrlMel.i_range_xy": Param("f", 2.0, b.GAINS_XY + 3),
    "ctrlMel.kp_z": Param("f", 1.25, b.GAINS_Z),
    "ctrlMel.kd_z": Param("f", 0.4, b.GAINS_Z + 1),
    "ctrlMel.ki_z": Param("f", 0.05, b.GAINS_Z + 2),
    "ctrlMel.i_range_z": Param("f", 0.4, b.GAINS_Z + 3),
    "ctrlMel.mass": Param("f", 0.029, b.MASS, EXTENDED),
    "ctrlMel.massThrust": Param("f", 132000, b.MASS_THRUST, EXTENDED),
    "ctrlMel.kR_xy": Param("f", 70000, b.ATTITUDE_GAINS_XY),
    "ctrlMel.kw_xy": Param("f", 20000, b.ATTITUDE_GAINS_XY + 1),
    "ctrlMel.kR_z": Param("f", 60000, b.ATTITUDE_GAINS_Z),
    "ctrlMel.kw_z": Param("f", 12000, b.ATTITUDE_GAINS_Z + 1),
    "ctrlMel.kd_omega_rp": Param("f", 200, b.RATE_DAMPING),
    "ctrlMel.ki_m_xy": Param("f", 0),
    "ctrlMel.ki_m_z": Param("f", 500),
    "ctrlMel.i_range_m_xy": Param("f", 1),
    "ctrlMel.i_range_m_z": Param("f", 1500),
    "firmware.revision0": Param("I", 0, flags=READ_ONLY),
    "firmware.revision1": Param("H", 0, flags=READ_ONLY),
    "firmware.modified": Param("B", 0, flags=READ_ONLY),
    "hlCommander.groupmask": Param("B", 0),
    "kalman.resetEstimation": Param("B", 0, b.RESET_ESTIMATE),
    "kalman.initialX": Param("f", 0, b.INITIAL_POSE),
    "kalman.initialY": Param("f", 0, b.INITIAL_POSE + 1),
    "kalman.initialZ": Param("f", 0, b.INITIAL_POSE + 2),
    "kalman.initialYaw": Param("f", 0, b.INITIAL_POSE + 3),
    "locSrv.extPosStdDev": Param("f", 0.01, b.POSITION_NOISE),
    "locSrv.extQuatStdDev": Param("f", 0.0045, b.QUATERNION_NOISE),
    "ring.effect": Param("B", 6),
    "ring.solidRed": Param("B", 20),
    "ring.solidGreen": Param("B", 20),
    "ring.solidBlue": Param("B", 20),
    "ring.headlightEnable": Param("B", 0),
    "stabilizer.estimator": Param("B", 1, b.ESTIMATOR),
    "stabilizer.controller": Param("B", 1, b.CONTROLLER),
    "stabilizer.stop": Param("B", 0),
    "supervisor.prefltTimeout": Param("H", 30000, flags=EXTENDED),
    "supervisor.landedTimeout": Param("H", 3000, flags=EXTENDED),
    "supervisor.tmblChckEn": Param("B", 1),
    "system.selftestPassed": Param("B", 1, flags=READ_ONLY),
}


@cache
def _table(missing: tuple[str, ...], extra: tuple[str, ...]) -> tuple[dict[str, Param], Toc]:
    everything = dict.fromkeys(extra, Param("f", 0)) | PARAMS
    table = {name: param for name, param in everything.items() if name not in missing}
    return table, Toc({name: TYPE_CODES[param.format] | param.flags for name, param in table.items()})


class Params:
    def __init__(self, row: b.Row, build: Build) -> None:
        self._row, self._protocol = row, build.protocol
        self._table, self._toc = _table(build.missing_params, build.extra_params)
        self.values: dict[str, float] = {}
        for name, param in (PARAMS | self._table).items():
            self.set(name, param.default)
        if build.brushless:
            self.set("ctrlMel.mass", BRUSHLESS_MASS)

    def set(self, name: str, value: float) -> None:
        self.values[name] = value
        if name in PARAMS and (column := PARAMS[name].column) is not None:
            self._row[column] = value

    def handle(self, channel: int, data: bytes) -> bytes | None:
        if channel == 0:
            return self._toc.handle(data)
        if channel == 3:
            return self._set_by_name(data) if data[0] == SET_BY_NAME else self._describe(data)
        name = self._name(data)
        if name is None:
            return data[:2] + ENOENT
        param = self._table[name]
        if channel == 1:
            # The estimator clears its reset flag itself.
            value = (
                int(self._row[b.RESET_ESTIMATE]) if param.column == b.RESET_ESTIMATE else self.values[name]
            )
            return data[:2] + b"\0" + struct.pack("<" + param.format, value)
        if param.flags & READ_ONLY:
            return None
        self.set(name, *struct.unpack_from("<" + param.format, data, 2))
        return data

    def _name(self, data: bytes) -> str | None:
        (index,) = struct.unpack_from("<H", data)
        return self._toc.names[index] if index < len(self._toc.names) else None

    def _set_by_name(self, data: bytes) -> bytes | None:
        parts = data[1:].split(b"\0", 2)
        name, value = (parts[0] + b"." + parts[1]).decode(errors="replace"), parts[2]
        head = data[: -len(value)]
        param = self._table.get(name)
        if param is None:
            return head + ENOENT
        if param.flags & READ_ONLY:
            return head + EACCES
        if value[0] != TYPE_CODES[param.format]:
            return head + EINVAL
        self.set(name, *struct.unpack_from("<" + param.format, value, 1))
        return head + b"\0"

    def _describe(self, data: bytes) -> bytes | None:
        command = data[0]
        modern = command in (EXTENDED_TYPE, DEFAULT) and self._protocol >= 11
        if not modern and command not in (OLD_EXTENDED_TYPE, OLD_DEFAULT):
            return None
        name = self._name(data[1:])
        if name is None:
            return data[:3] + ENOENT
        param, head = self._table[name], data[:3] + (b"\0" if modern else b"")
        if command in (DEFAULT, OLD_DEFAULT):
            return head + struct.pack("<" + param.format, param.default)
        return head + b"\x01" if param.flags & EXTENDED else data[:3] + ENOENT
