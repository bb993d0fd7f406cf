"""When the tracker's frames arrive, and how old they are by then."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from firmware_bridge.emulator.board import TICK
from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Fault
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.sim.tracker.axes import Poses
from rlss_hw.sim.tracker.sight import Sight

LATENCY = 0.008  # s
RETRY_INTERVAL = 0.5  # s between the complaints of a reader that keeps failing
EPSILON = 1e-6  # s
BROKEN = TrackerTrouble("the tracker's client raised an error (a simulated fault); check the tracker")


class Tracker:
    def __init__(self, config: Config, seed: int, start: float) -> None:
        self.sight = Sight(config, seed)
        self._latency = 0.0 if config.sim.model == "ideal" else LATENCY
        delays = [
            fault.get("delay")
            for fault in config.sim.faults
            if fault.kind in ("mocap_latency", "mocap_burst")
        ]
        self._history: deque[Poses] = deque(maxlen=math.ceil(max(delays, default=0) / TICK) + 4)
        self._last_frame = self._released_at = start
        self._held: list[Frame] = []  # at most a burst's worth
        self._complain_at = -math.inf
        self.suffer([])

    def suffer(self, faults: Sequence[Fault]) -> None:
        self.sight.suffer(faults)
        active = {fault.kind: fault for fault in faults}
        self._silent, self._broken = "mocap_silent" in active, "mocap_error" in active
        self._interval = 1 / active["mocap_rate"].get("rate") if "mocap_rate" in active else None
        self._burst = active["mocap_burst"].get("delay") if "mocap_burst" in active else 0.0
        self._delay = active["mocap_latency"].get("delay") if "mocap_latency" in active else self._latency

    def step(self, now: float, truth: Poses) -> Sequence[Frame | TrackerTrouble]:
        """What arrives in the tick that ends at `now`. It keeps `truth`."""
        self._history.append(truth)
        times = self._frame_times(now)
        if self._broken and now >= self._complain_at:
            self._complain_at = now + RETRY_INTERVAL
            return [BROKEN]
        if self._broken or self._silent:
            return []
        self._held += [self.sight.see(t, self._recall(now - t + self._delay), self._latency) for t in times]
        if now + EPSILON < self._released_at + self._burst:
            return []
        frames, self._held, self._released_at = self._held, [], now
        if self._burst or (frames and frames[0].t <= now - TICK):
            return [replace(frame, t=now, age=frame.age + now - frame.t) for frame in frames]
        return frames

    def _frame_times(self, now: float) -> list[float]:
        if self._interval is None:
            self._last_frame = now
            return [now]
        times = []
        while self._last_frame + self._interval <= now + EPSILON:
            self._last_frame += self._interval
            times.append(min(self._last_frame, now))
        return times

    def _recall(self, age: float) -> Poses:
        ticks, part = divmod(min(age / TICK, len(self._history) - 1), 1)
        newer = self._history[-1 - int(ticks)]
        return newer + part * (self._history[-2 - int(ticks)] - newer) if part else newer
