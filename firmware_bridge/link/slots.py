"""The layout of a drone's trajectory memory."""

from firmware_bridge.link.lanes import NEVER

# All that releases before 2024.10 have. They are used in turn, so that a late reply to an old write
# cannot confirm a new one.
SLOTS = 10
SLOT_SIZE = 128


class Slots:
    """Hands out slots that cannot be playing. Slot n is defined once, as trajectory n."""

    def __init__(self) -> None:
        self._last = -1
        self._busy_until: dict[int, float] = {}

    def take(self, now: float) -> int | None:
        for _ in range(SLOTS):
            self._last = (self._last + 1) % SLOTS
            if self._busy_until.get(self._last, now) <= now:
                return self._last
        return None

    def may_play(self, slot: int, until: float) -> None:
        self._busy_until[slot] = until

    def plays(self, slot: int) -> None:
        self._busy_until = {slot: NEVER}
