"""How well a drone acknowledges, and how long one that does not must leave the radio to the others."""

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.timing import Timing

PROMPT_TRIES = 4  # unacknowledged transfers in a row before a drone must let the others go first
BACKOFF = 0.004  # s more for each further one
MAX_BACKOFF = 0.08  # s
QUALITY_WEIGHT = 0.02  # of each transfer in the running share of acks


class Reception:
    def __init__(self, timing: Timing) -> None:
        self.quality = 1.0
        self.retry_at = -NEVER
        self._backoff = BACKOFF + timing.switch
        self._misses = 0

    def count(self, now: float, acknowledged: bool) -> None:
        self.quality += QUALITY_WEIGHT * (acknowledged - self.quality)
        self._misses = 0 if acknowledged else self._misses + 1
        if self._misses >= PROMPT_TRIES:
            self.retry_at = now + min(self._backoff * (self._misses - PROMPT_TRIES + 1), MAX_BACKOFF)
