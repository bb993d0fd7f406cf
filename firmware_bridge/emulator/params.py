"""The parameter port."""

import struct
from functools import cache

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.param_table import PARAMS, PERSISTENT, READ_ONLY, Param
from firmware_bridge.emulator.releases import Release
from firmware_bridge.emulator.toc import Toc

TYPE_CODES = {"b": 0x00, "B": 0x08, "H": 0x09, "I": 0x0A, "f": 0x06}
ENOENT, EACCES, EINVAL = b"\x02", b"\x0d", b"\x16"
SET_BY_NAME, OLD_EXTENDED_TYPE, OLD_DEFAULT, EXTENDED_TYPE, DEFAULT = 0, 2, 6, 7, 8
BRUSHLESS_MASS = 0.0393  # kg


@cache
def _table(
    release: Release, missing: tuple[str, ...], extra: tuple[str, ...]
) -> tuple[dict[str, Param], Toc]:
    real = {name: param for name, param in PARAMS.items() if release.has(param.since)}
    table = {
        n: param for n, param in (dict.fromkeys(extra, Param("f", 0)) | real).items() if n not in missing
    }
    types = {name: TYPE_CODES[param.format] | param.flags for name, param in table.items()}
    toc = Toc(types, release.parameters, TYPE_CODES["f"])
    return dict.fromkeys(toc.names, Param("f", 0)) | table, toc


class Params:
    def __init__(self, row: b.Row, build: Build) -> None:
        self._row, self._protocol = row, build.release.protocol
        self._table, self._toc = _table(build.release, build.missing_params, build.extra_params)
        self.values: dict[str, float] = dict.fromkeys(self._table, 0)
        for name, param in PARAMS.items():
            self.set(name, param.default)
        self.set("ctrlMel.mass", BRUSHLESS_MASS if build.brushless else build.release.mass)
        self.values |= {f"deck.{deck}": 1 for deck in build.decks}

    def set(self, name: str, value: float) -> None:
        self.values[name] = value if self._table.get(name, Param("f", 0)).format == "f" else int(value)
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
        return head + b"\x01" if param.flags & PERSISTENT else data[:3] + ENOENT
