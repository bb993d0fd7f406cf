"""A firmware parameter, and the values that it can hold."""

import math
import struct
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Param:
    ident: int
    layout: str  # for `struct`
    writable: bool

    def pack(self, value: float) -> bytes:
        return struct.pack(self.layout, value if self.layout[-1] in "efd" else int(value))

    def holds(self, value: float) -> bool:
        try:
            self.pack(value)
        except (struct.error, OverflowError, ValueError):
            return False
        return math.isfinite(value) and (self.layout[-1] in "efd" or value == int(value))
