"""The log blocks of the variables that a user asks for."""

import math
import struct
from collections.abc import Mapping, Sequence

from firmware_bridge.wire import packets, telemetry

PER_BLOCK = 6  # of four bytes each, in the 26 that a sample has
_FIRST_BLOCK = telemetry.BLOCK + 1
_WHOLE_LETTERS = {3: "I", 6: "i"}  # by the TOC's type; a float would round these, and holds all others
_TYPE_MASK = 0x0F


def block_count(variables: int) -> int:
    return math.ceil(variables / PER_BLOCK)


class VariableBlocks:
    def __init__(self, names: Sequence[str], toc: Mapping[str, tuple[int, int]], rate: float) -> None:
        self.requests: list[bytes] = []
        self._blocks: dict[int, tuple[Sequence[str], struct.Struct]] = {}
        for block, at in enumerate(range(0, len(names), PER_BLOCK), _FIRST_BLOCK):
            some = names[at : at + PER_BLOCK]
            entries = [(_WHOLE_LETTERS.get(toc[name][1] & _TYPE_MASK, "f"), toc[name][0]) for name in some]
            self.requests += packets.log_block(block, entries, 1 / rate)
            self._blocks[block] = some, struct.Struct("<5x" + "".join(letter for letter, _ in entries))

    def read(self, sample: bytes) -> dict[str, float]:
        """Nothing, if it is another block's."""
        names, layout = self._blocks.get(sample[1], ((), None)) if len(sample) > 1 else ((), None)
        return dict(zip(names, layout.unpack(sample))) if layout and len(sample) == layout.size else {}
