"""Which of a config's faults are active."""

import math
from collections.abc import Sequence

from rlss_hw.config.model.simulation import Fault

DEFAULT_DURATIONS = {"battery_dip": 0.2, "push": 0.1}  # s; the others last for good
EPSILON = 1e-6  # s


class Schedule:
    def __init__(self, faults: Sequence[Fault], power_on: float) -> None:
        self.active: dict[Fault, float] = {}  # with the time at which each began
        self._faults = faults
        self._begins = {
            fault: power_on + (fault.get("delay") if fault.kind == "preflight_reboot" else 0.0)
            for fault in faults
            if fault.at is None
        }
        self._next_change = -math.inf

    def begin_trace(self, t: float) -> None:
        self._begins |= {fault: t + fault.at for fault in self._faults if fault.at is not None}
        self._next_change = -math.inf

    def update(self, now: float) -> tuple[list[Fault], list[Fault]]:
        """The faults that have begun and those that have ended. Each is active for at least one update."""
        now += EPSILON
        if now < self._next_change:
            return [], []
        ended = [fault for fault, begin in self.active.items() if begin + _duration(fault) <= now]
        for fault in ended:
            del self.active[fault]
        begun = [fault for fault, begin in self._begins.items() if begin <= now]
        self.active |= {fault: self._begins.pop(fault) for fault in begun}
        ends = [begin + _duration(fault) for fault, begin in self.active.items()]
        self._next_change = min([*self._begins.values(), *ends], default=math.inf)
        return begun, ended

    def is_active(self, kind: str, drone: str | None) -> bool:
        for fault in self.active:
            if fault.kind == kind and (drone is None or fault.drone in (None, drone)):
                return True
        return False


def _duration(fault: Fault) -> float:
    return fault.duration or DEFAULT_DURATIONS.get(fault.kind, math.inf)
