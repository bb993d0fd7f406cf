"""The relay's own trace, which carries a flight's record on from where a lost station left it."""

from collections import deque

from rlss_hw.geometry.kernel import Array
from rlss_hw.trace import TRACE_STEP

_BEFORE = 4.0  # s kept in flight: the station's last silence, and what it had not yet written
_LONGEST = 300.0  # s kept of a takeover


class Trail:
    def __init__(self) -> None:
        self.times: deque[float] = deque(maxlen=round(_LONGEST / TRACE_STEP))
        self.positions: deque[Array] = deque(maxlen=self.times.maxlen)  # each (drones, 3)

    def add(self, now: float, positions: Array, has_taken_over: bool) -> None:
        if self.times and now - self.times[-1] < TRACE_STEP / 2:
            return
        self.times.append(now)
        self.positions.append(positions.copy())
        while not has_taken_over and now - self.times[0] > _BEFORE:
            self.times.popleft()
            self.positions.popleft()
