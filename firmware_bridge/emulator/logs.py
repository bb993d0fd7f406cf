"""The log port: blocks of variables, sampled on timers."""

import math
import struct
from dataclasses import dataclass, field
from functools import cache

from firmware_bridge.emulator.releases import Release
from firmware_bridge.emulator.toc import Toc
from firmware_bridge.emulator.variables import FLOAT, HALF, VARIABLES, Reader, Source

DELETE, START, STOP, RESET, CREATE, APPEND, START_IN_MS = range(2, 9)
OK, ENOENT, E2BIG, ENOEXEC, ENOMEM, EEXIST = 0, 2, 7, 8, 12, 17
MAX_BLOCKS, MAX_VARIABLES, MAX_BYTES = 16, 128, 26
# By fetch type. Integers are packed unsigned, so that they wrap as they do in C.
FORMATS = dict(enumerate("BHIBHIfe", start=1))
MASKS = {"B": 0xFF, "H": 0xFFFF, "I": 0xFFFFFFFF}
LARGEST = {FLOAT: 3.4e38, HALF: 65504.0}
DATA_HEADER = b"\x52"


@dataclass(slots=True)
class Block:
    layout: str = "<"
    readers: list[tuple[Reader, int, float]] = field(default_factory=list)  # with a mask or a bound
    period: float = 0.0
    due: float = math.inf

    def sample(self, source: Source) -> bytes:
        values: list[float] = []
        for read, mask, largest in self.readers:
            value = read(source)
            if mask:
                values.append(int(value) & mask if math.isfinite(value) else 0)
            else:
                values.append(math.copysign(math.inf, value) if abs(value) > largest else value)
        return struct.pack(self.layout, *values)


@cache
def _toc(length: int) -> Toc:
    types = {name: kind for name, (kind, _) in VARIABLES.items()}
    return Toc(types, length, FLOAT, bytes((MAX_BLOCKS, MAX_VARIABLES)))


class Logs:
    def __init__(self, release: Release) -> None:
        self.blocks: dict[int, Block] = {}
        self.due = math.inf
        self._toc = _toc(release.variables)

    def handle(self, now: float, channel: int, data: bytes) -> bytes | None:
        if channel == 0:
            return self._toc.handle(data)
        if channel != 1:
            return None
        data = data.ljust(2, b"\0")
        result = self._control(now, data[0], data[1], data[2:])
        self._schedule()
        return data[:2] + bytes((result,))

    def sample(self, now: float, uptime: float, source: Source) -> list[bytes]:
        """The packets of the blocks that are due."""
        stamp = (round(uptime * 1000) & 0xFFFFFF).to_bytes(3, "little")
        packets = []
        for number, block in self.blocks.items():
            while block.due <= now:
                packets.append(DATA_HEADER + bytes((number,)) + stamp + block.sample(source))
                block.due += block.period or math.inf
        self._schedule()
        return packets

    def reset(self) -> None:
        self.blocks.clear()
        self.due = math.inf

    def _schedule(self) -> None:
        self.due = min([block.due for block in self.blocks.values()], default=math.inf)

    def _control(self, now: float, command: int, number: int, rest: bytes) -> int:
        if command == RESET:
            self.reset()
            return OK
        if not DELETE <= command <= START_IN_MS:
            return ENOEXEC
        if command == CREATE:
            if number in self.blocks:
                return EEXIST
            if len(self.blocks) == MAX_BLOCKS:
                return ENOMEM
            self.blocks[number] = Block()
        block = self.blocks.get(number)
        if block is None:
            return ENOENT
        if command in (CREATE, APPEND):
            return self._append(block, rest)
        if command == DELETE:
            del self.blocks[number]
        elif command == STOP:
            block.due = math.inf
        else:
            block.period = rest[0] / 100 if command == START else struct.unpack_from("<H", rest)[0] / 1000
            block.due = now + block.period
        return OK

    def _append(self, block: Block, entries: bytes) -> int:
        for kind, index in struct.iter_unpack("<BH", entries[: len(entries) // 3 * 3]):
            kind &= 0x0F
            if kind not in FORMATS or index >= len(self._toc.names):
                return ENOENT
            if struct.calcsize(block.layout + FORMATS[kind]) > MAX_BYTES:
                return E2BIG
            if sum(len(other.readers) for other in self.blocks.values()) == MAX_VARIABLES:
                return ENOMEM
            block.layout += FORMATS[kind]
            reader = VARIABLES.get(self._toc.names[index], (FLOAT, lambda source: 0.0))[1]
            block.readers.append((reader, MASKS.get(FORMATS[kind], 0), LARGEST.get(kind, 0.0)))
        return OK
