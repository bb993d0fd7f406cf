"""The memory port, and a record of which trajectory bytes are new since they were last started."""

import struct

from firmware_bridge.emulator.beacons import Beacons
from firmware_bridge.emulator.build import Tally

SIZE = 4096
TRAJECTORIES, TESTER, DECK = (0x12, SIZE), (0x15, 4096), (0x19, 0x1000_0000)  # type, bytes
ACCESS = struct.Struct("<BI")
MAX_READ = 24
EIO = b"\x05"

UNWRITTEN, PLAYED, FRESH = b"\0", b"\1", b"\2"


class Memory:
    def __init__(self, tally: Tally, has_decks: bool = False, beacons: Beacons | None = None) -> None:
        self._memories = [DECK] * has_decks + [TRAJECTORIES, TESTER]  # so a host has to go by type
        self._memories += [(beacons.kind, 0x10000)] if beacons else []
        self._beacons = beacons
        self._id = self._memories.index(TRAJECTORIES)
        self.bytes = bytearray(SIZE)
        self.playing: slice | None = None
        self._age = bytearray(SIZE)
        self._last_started: slice | None = None
        self._tally = tally

    def handle(self, channel: int, data: bytes) -> bytes | None:
        if channel == 0:
            return self._describe(data)
        memory, address = ACCESS.unpack_from(data)
        head = data[: ACCESS.size]
        if channel == 2:
            written = memory == self._id and self.write(address, data[ACCESS.size :])
            return head + (b"\0" if written else EIO)
        length = data[ACCESS.size]
        if self._beacons and memory == len(self._memories) - 1 and length <= MAX_READ:
            page = self._beacons.read(address, length)
            return head + (EIO if page is None else b"\0" + page)
        if memory != self._id or length > MAX_READ or address + length > SIZE:
            return head + EIO
        return head + b"\0" + self.bytes[address : address + length]

    def write(self, address: int, data: bytes) -> bool:
        end = address + len(data)
        if end > SIZE:
            return False
        playing = self.playing
        if playing and address < playing.stop and end > playing.start and self.bytes[address:end] != data:
            self._tally.torn_trajectories += 1
            self.playing = None  # count each trajectory once
        self.bytes[address:end] = data
        self._age[address:end] = FRESH * len(data)
        return True

    def note_start(self, extent: slice, compressed: bool) -> None:
        """Raw pieces may be patched in place. A compressed trajectory has to be all new or all old."""
        age = self._age[extent.start : extent.stop - 3] if compressed else self._age[extent]
        self._tally.starts += 1
        if UNWRITTEN in age or (compressed and FRESH in age and PLAYED in age):
            self._tally.torn_trajectories += 1
        elif FRESH not in age and extent == self._last_started:
            self._tally.duplicate_starts += 1
        self._age[extent] = self._age[extent].replace(FRESH, PLAYED)
        self.playing = self._last_started = extent

    def _describe(self, data: bytes) -> bytes | None:
        if data[0] == 1:
            return bytes((1, len(self._memories)))
        if data[0] != 2:
            return None
        return data[:2] + (
            struct.pack("<BI8x", *self._memories[data[1]]) if data[1] < len(self._memories) else b""
        )
