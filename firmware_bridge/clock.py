"""Turns another clock's timestamps into the station's time."""

import math
from collections import deque

_DRIFT = 5e-4  # s per s by which two crystals may differ
_WINDOW = 2.0  # s over which a rate is measured
_SHORTEST_WINDOW = 1.0  # s
_SLOWEST = 0.1


class RemoteClock:
    """Nothing arrives before it is sent, so the quickest delivery so far ties the two clocks together.

    A crystal keeps time. A simulator's clock, or a replayed recording's, `may_be_slow`.
    """

    def __init__(self, may_be_slow: bool) -> None:
        self.rate = 1.0  # its seconds in one of ours
        self._may_be_slow = may_be_slow
        self._stamp, self._local, self._measured_at = math.inf, math.inf, -math.inf
        self._recent: deque[tuple[float, float]] = deque(maxlen=1000)

    def local(self, stamp: float, arrival: float) -> float:
        """When a message with this stamp was sent. A stamp that does not advance starts afresh."""
        elapsed, self._stamp = stamp - self._stamp, stamp
        if not 0 < elapsed < math.inf:
            self._recent.clear()
            elapsed = math.inf
        self._local = min(arrival, self._local + elapsed * (1 + _DRIFT) / self.rate)
        if self._may_be_slow:
            self._measure(stamp, arrival)
        return self._local

    def _measure(self, stamp: float, arrival: float) -> None:
        recent = self._recent
        recent.append((stamp, arrival))
        if arrival - self._measured_at < _SHORTEST_WINDOW / 4 or arrival - recent[0][1] < _SHORTEST_WINDOW:
            return
        third, samples = max(1, len(recent) // 3), list(recent)
        early, late = (
            min(part, key=lambda sample: sample[1] - sample[0] / self.rate)
            for part in (samples[:third], samples[-third:])
        )
        if late[1] - early[1] > _SHORTEST_WINDOW / 4:
            rate = (late[0] - early[0]) / (late[1] - early[1])
            self.rate = min(1.0, max(rate, _SLOWEST))
        self._measured_at = arrival
        while arrival - recent[0][1] > _WINDOW:
            recent.popleft()
        if self.rate < 1:  # an error in the rate must not add up
            self._local = min(then + (stamp - at) / self.rate for at, then in samples[-third:])
