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
        self._missed_since = NEVER

    def outage(self, now: float) -> float:
        """For how long every transfer has gone unacknowledged."""
        return now - self._missed_since

    def begin_again(self, at: float) -> None:
        self.retry_at, self._misses, self._missed_since = at, 0, NEVER

    def count(self, now: float, acknowledged: bool) -> None:
        self._missed_since = NEVER if acknowledged else min(self._missed_since, now)
        self.quality += QUALITY_WEIGHT * (acknowledged - self.quality)
        self._misses = 0 if acknowledged else self._misses + 1
        if self._misses >= PROMPT_TRIES:
            self.retry_at = now + min(self._backoff * (self._misses - PROMPT_TRIES + 1), MAX_BACKOFF)
