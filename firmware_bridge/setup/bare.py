"""Configuring a drone with our own packets, for the virtual clock on which cflib's threads cannot run."""

import struct

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.profile import Profile
from firmware_bridge.setup.choices import Catalogue, Param, check_read_back, choose_params, make_profile
from firmware_bridge.setup.script import Dialogue, Script, SetupError
from firmware_bridge.spec import DroneSpec
from firmware_bridge.wire import packets

LOG_BLOCK = 1
DOWNLOAD_PATIENCE = 0.5  # s for another drone's download before this one begins its own
_LAYOUTS = dict(zip((0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11), "bhiqefdBHIQ"))
_READ_ONLY = 0x40
_ALREADY_EXISTS = 17

Toc = dict[str, tuple[int, int]]  # id and type byte, by name


class BareSetup:
    """Drones with the same firmware share one download of each table of contents."""

    def __init__(self) -> None:
        self._tocs: dict[bytes, Toc] = {}
        self._download_began: dict[bytes, float] = {}

    def __call__(self, talk: Dialogue, drone: DroneSpec, protocol: int) -> Script[Profile]:
        talk.doing = "listing its parameters, log variables and memories"
        talk.session.wants_poses = True  # a simulated drone may begin in the air
        variables = yield from self._toc(talk, packets.LOG_TOC)
        entries = yield from self._toc(talk, packets.PARAM_TOC)
        params = {
            name: Param(ident, "<" + _LAYOUTS[kind & 0x0F], not kind & _READ_ONLY)
            for name, (ident, kind) in entries.items()
        }
        memory = yield from _trajectory_memory(talk)
        catalogue = Catalogue(protocol, memory, params, {name: i for name, (i, _) in variables.items()})
        profile = make_profile(catalogue, LOG_BLOCK, talk.session.log_period)

        talk.doing = "setting its parameters"
        chosen = choose_params(drone, params)
        yield from talk.ask(
            [packets.write_param(params[n].ident, params[n].pack(v)) for n, v in chosen.items()], 3
        )
        replies = yield from talk.ask([packets.read_param(params[name].ident) for name in chosen], 3)
        for (name, value), reply in zip(chosen.items(), replies):
            check_read_back(name, params[name], value, struct.unpack(params[name].layout, reply[4:])[0])

        talk.doing = "starting its telemetry"
        for reply in (yield from talk.ask(profile.log_requests, 3)):
            if reply[3] not in (0, _ALREADY_EXISTS):
                raise SetupError(f"it refused the telemetry block with error {reply[3]}; restart it")
        return profile

    def _toc(self, talk: Dialogue, port: int) -> Script[Toc]:
        (info,) = yield from talk.ask([bytes((port, 3))], 2)
        while (
            info not in self._tocs and talk.now < self._download_began.get(info, -NEVER) + DOWNLOAD_PATIENCE
        ):
            yield
        if info not in self._tocs:
            self._download_began[info] = talk.now
            size = int.from_bytes(info[2:4], "little")
            replies = yield from talk.ask([struct.pack("<BBH", port, 2, i) for i in range(size)], 4)
            names = (reply[5:].rstrip(b"\0").replace(b"\0", b".").decode() for reply in replies)
            self._tocs[info] = {name: (i, replies[i][4]) for i, name in enumerate(names)}
        return self._tocs[info]


def _trajectory_memory(talk: Dialogue) -> Script[int | None]:
    (count,) = yield from talk.ask([bytes((packets.MEMORY_INFO, 1))], 2)
    memories = yield from talk.ask([bytes((packets.MEMORY_INFO, 2, i)) for i in range(count[2])], 3)
    return next((reply[2] for reply in memories if reply[3] == packets.TRAJECTORY_MEMORY), None)
