"""Packets that the radio chip acknowledged and the firmware never gets, or gets late."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterable

MEMORY_WRITE = 0x42
HIGH_LEVEL = 0x80
STARTS = (b"\x05", b"\x0d")
MAX_DELAYED = 64


class Mishaps:
    def __init__(self, seed: str) -> None:
        self.upload_loss = 0.0  # share of uploads
        self.upload_interval = 0.1  # s after which a repeated first write counts as a new upload
        self.start_loss = 0.0  # share of starts
        self.start_delay = 0.0  # s
        self.on_write: Callable[[], None] | None = None
        self.delayed: deque[tuple[float, bytes]] = deque(maxlen=MAX_DELAYED)
        self._random = random.Random(seed)
        self._first_write, self._decided_at, self._doomed = b"", -math.inf, False

    def swallow(self, now: float, packet: bytes, slot_offsets: Iterable[int]) -> bool:
        header = packet[0] & 0xF3
        if header == MEMORY_WRITE and self.on_write:
            self.on_write()
        if header == MEMORY_WRITE and self.upload_loss:
            return int.from_bytes(packet[2:6], "little") in slot_offsets and self._loses_upload(
                now, packet[1:]
            )
        if header == HIGH_LEVEL and packet[1:2] in STARTS:
            if self.start_loss and self._random.random() < self.start_loss:
                return True
            if self.start_delay:
                self.delayed.append((now + self.start_delay, packet))
                return True
        return False

    def _loses_upload(self, now: float, first_write: bytes) -> bool:
        """An upload is lost by losing its first write, however often that is repeated."""
        if first_write != self._first_write or now - self._decided_at >= self.upload_interval:
            self._first_write, self._decided_at = first_write, now
            self._doomed = self._random.random() < self.upload_loss
        return self._doomed
