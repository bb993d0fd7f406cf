"""What a drone's firmware offers: its tables of parameters and log variables, and its memories."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

from firmware_bridge.setup.script import Dialogue, Script
from firmware_bridge.wire import packets
from firmware_bridge.wire.param import Param

DOWNLOAD_PATIENCE = 0.5  # s for which another drone's download may stall before this one begins its own
_LAYOUTS = dict(zip((0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11), "bhiqefdBHIQ"))
_READ_ONLY = 0x40

Toc = dict[str, tuple[int, int]]  # id and type byte, by name


@dataclass(frozen=True, slots=True)
class Catalogue:
    memory: int | None  # the id of the trajectory memory
    params: Mapping[str, Param]
    variables: Toc
    memories: Mapping[int, int]  # ids by type


class Catalogues:
    """A table is a thousand transfers, so drones with the same firmware share one download."""

    def __init__(self) -> None:
        self._tocs: dict[bytes, Toc] = {}
        self._downloading: dict[bytes, Dialogue] = {}

    def fetch(self, talk: Dialogue) -> Script[Catalogue]:
        talk.doing = "listing its parameters, log variables and memories"
        variables = yield from self._toc(talk, packets.LOG_TOC)
        entries = yield from self._toc(talk, packets.PARAM_TOC)
        params = {
            name: Param(ident, "<" + _LAYOUTS[kind & 0x0F], not kind & _READ_ONLY)
            for name, (ident, kind) in entries.items()
        }
        (count,) = yield from talk.ask([bytes((packets.MEMORY_INFO, 1))], 2)
        memories = yield from talk.ask([bytes((packets.MEMORY_INFO, 2, i)) for i in range(count[2])], 3)
        by_type = {reply[3]: reply[2] for reply in reversed(memories)}
        return Catalogue(by_type.get(packets.TRAJECTORY_MEMORY), params, variables, by_type)

    def _toc(self, talk: Dialogue, port: int) -> Script[Toc]:
        (info,) = yield from talk.ask([bytes((port, 3))], 2)
        while info not in self._tocs:
            other = self._downloading.get(info)
            if other and talk.now < other.answered_at + DOWNLOAD_PATIENCE:
                yield
                continue
            self._downloading[info] = talk
            size = int.from_bytes(info[2:4], "little")
            replies = yield from talk.ask([struct.pack("<BBH", port, 2, i) for i in range(size)], 4)
            names = (
                reply[5:].rstrip(b"\0").replace(b"\0", b".").decode(errors="replace") for reply in replies
            )
            self._tocs[info] = {name: (i, replies[i][4]) for i, name in enumerate(names)}
        return self._tocs[info]


def read_params(talk: Dialogue, catalogue: Catalogue, names: list[str]) -> Script[dict[str, float]]:
    """Those of `names` that the firmware has."""
    params = {name: catalogue.params[name] for name in names if name in catalogue.params}
    replies = yield from talk.ask([packets.read_param(param.ident) for param in params.values()], 3)
    return {name: struct.unpack(p.layout, reply[4:])[0] for (name, p), reply in zip(params.items(), replies)}
