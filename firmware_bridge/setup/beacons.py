"""Asks a drone that positions itself what it knows of the Lighthouse stations or the Loco anchors."""

import struct

from firmware_bridge.messages import Beacons
from firmware_bridge.setup.catalogue import Catalogue
from firmware_bridge.setup.script import UPDATE_FIRMWARE, Dialogue, Script, SetupError
from firmware_bridge.wire import packets
from firmware_bridge.wire.telemetry import STATIONS_IN_USE

_PATIENCE, _INTERVAL = 4.0, 0.2  # s; a deck that has just been switched on takes a moment to find them
_BLOCK = 3
_PAGE, _LONGEST_READ = 0x100, 24  # bytes
_LIGHTHOUSE_MEMORY, _STATION = 0x14, struct.Struct("<12f")  # its origin, then its rotation matrix
_STATION_MAPS = ["lighthouse.bsGeoVal", "lighthouse.bsReceive", STATIONS_IN_USE, "lighthouse.bsCalUd"]
_LOCO_MEMORY, _ANCHOR = 0x13, struct.Struct("<3f?")  # its position, and whether it has one
_ACTIVE_ANCHORS, _FIRST_ANCHOR = 0x1000, 0x2000
_TWO_WAY_RANGING = 1


def survey(talk: Dialogue, catalogue: Catalogue, decks: tuple[str, ...]) -> Script[Beacons | None]:
    deck = next((deck for deck in Beacons.FEWEST if deck in decks), None)
    if deck is None:
        return None
    talk.doing, deadline = f"asking its {deck} deck what it sees", talk.now + _PATIENCE
    while True:
        beacons = yield from (_stations if deck == "Lighthouse" else _anchors)(talk, catalogue)
        if len(beacons.in_use) >= Beacons.FEWEST[deck] or talk.now > deadline:
            return beacons
        yield from talk.pause(_INTERVAL)


def _stations(talk: Dialogue, catalogue: Catalogue) -> Script[Beacons]:
    maps = yield from _sample(talk, catalogue, _STATION_MAPS)
    known, heard, in_use, changed = (tuple(bit + 1 for bit in range(16) if mask >> bit & 1) for mask in maps)
    geometry = {}
    for channel in known:
        page = yield from _read(talk, catalogue, _LIGHTHOUSE_MEMORY, (channel - 1) * _PAGE, _STATION.size)
        geometry[channel] = _STATION.unpack(page)
    return Beacons("Lighthouse", geometry, heard, in_use, changed)


def _anchors(talk: Dialogue, catalogue: Catalogue) -> Script[Beacons]:
    (mode,) = yield from _sample(talk, catalogue, ["loco.mode"])
    count, *ids = yield from _read(talk, catalogue, _LOCO_MEMORY, _ACTIVE_ANCHORS, _LONGEST_READ)
    geometry = {}
    for anchor in ids[:count]:
        page = yield from _read(talk, catalogue, _LOCO_MEMORY, _FIRST_ANCHOR + anchor * _PAGE, _ANCHOR.size)
        *position, has_position = _ANCHOR.unpack(page)
        if has_position:
            geometry[anchor] = tuple(position)
    return Beacons("Loco", geometry, tuple(ids[:count]), tuple(geometry), is_two_way=mode == _TWO_WAY_RANGING)


def _sample(talk: Dialogue, catalogue: Catalogue, names: list[str]) -> Script[tuple[int, ...]]:
    if missing := [name for name in names if name not in catalogue.variables]:
        raise SetupError(f"its firmware lacks {', '.join(missing)}; {UPDATE_FIRMWARE}")
    block = packets.log_block(_BLOCK, [("H", catalogue.variables[name][0]) for name in names], 0.0)
    sample = yield from talk.repeat_until(
        [packets.LOG_RESET, *block], lambda packet: packet[:2] == bytes((packets.LOG_DATA, _BLOCK))
    )
    return struct.unpack(f"<5x{len(names)}H", sample)


def _read(talk: Dialogue, catalogue: Catalogue, kind: int, address: int, size: int) -> Script[bytes]:
    memory = catalogue.memories[kind]
    requests = [
        packets.memory_read(memory, address + at, min(_LONGEST_READ, size - at))
        for at in range(0, size, _LONGEST_READ)
    ]
    replies = yield from talk.ask(requests, packets.WRITE_PREFIX)
    return b"".join(reply[packets.WRITE_PREFIX + 1 :] for reply in replies)
