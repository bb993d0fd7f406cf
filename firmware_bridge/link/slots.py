"""The layout of a drone's trajectory memory."""

from firmware_bridge.link.lanes import NEVER

SLOT_SIZE = 128


class Slots:
    """Hands out slots that cannot be playing. Slot n is trajectory n.

    They are used in turn, so that a late reply to an old write cannot confirm a new one.
    """

    def __init__(self, count: int) -> None:
        self._last, self._playing = -1, -1
        self._busy_until = [-NEVER] * count

    def take(self, now: float) -> int | None:
        for _ in self._busy_until:
            self._last = (self._last + 1) % len(self._busy_until)
            if self._last != self._playing and self._busy_until[self._last] <= now:
                return self._last
        return None

    def reserve(self, slot: int, until: float) -> None:
        self._busy_until[slot] = until

    def plays(self, slot: int) -> None:
        self._playing, self._busy_until[slot] = slot, -NEVER
