"""Plays a recorded flight with a time slider. A timeline without moments is a mission's preview."""

import bisect
import threading
import time
from typing import Any

from rlss_hw.record.wording import Severity, event_severity, headline
from rlss_hw.text import printable
from rlss_hw.ui.view.stage import Stage
from rlss_hw.ui.view.timeline import Timeline

_INTERVAL = 0.05  # s between looks at the controls
_SPEEDS = {"¼×": 0.25, "1×": 1.0, "4×": 4.0}
_MOST_JUMPS = 50


class Player:
    def __init__(self, timeline: Timeline, port: int) -> None:
        self._timeline, self._stage = timeline, Stage(timeline.scene, port)
        self.url = self._stage.url
        self._times = [moment.t - timeline.zero for moment in timeline.moments]
        self._closed = threading.Event()
        if self._times:
            self._add_controls()
        else:
            self._stage.show(timeline, 0)

    def run(self) -> None:
        """Until `close`."""
        shown, before = -1, time.monotonic()
        while not self._closed.wait(_INTERVAL):
            elapsed, before = time.monotonic() - before, time.monotonic()
            if not self._times:
                continue
            if self._playing.value:
                self._advance(elapsed * _SPEEDS[self._speed.value])
            index = min(bisect.bisect_left(self._times, self._slider.value), len(self._times) - 1)
            if index != shown:
                self._stage.show(self._timeline, shown := index)

    def close(self) -> None:
        self._closed.set()
        self._stage.close()

    def _add_controls(self) -> None:
        timeline, gui = self._timeline, self._stage.server.gui
        first, self._last = round(self._times[0], 2), round(self._times[-1] + 0.02, 2)
        self._slider: Any = gui.add_slider("Time (s)", first, self._last, 0.01, max(first, 0.0), order=0.1)
        self._playing: Any = gui.add_checkbox("Play", False, order=0.2)
        self._speed = gui.add_dropdown("Speed", list(_SPEEDS), initial_value="1×", order=0.3)
        trouble = [
            event
            for event in timeline.events
            if event_severity(event.kind, event.action) is not Severity.FINE
        ]
        gravest = sorted(trouble, key=lambda event: -event_severity(event.kind, event.action))[:_MOST_JUMPS]
        self._jumps = {
            printable(f"{e.t - timeline.zero:.1f} s {e.drone or 'all'}: {headline(e.kind, e.action)}"): e.t
            - timeline.zero
            for e in sorted(gravest, key=lambda event: event.t)
        }
        if gravest:  # it opens where things went wrong
            self._go_to_time(gravest[0].t - timeline.zero)
            jump = gui.add_dropdown("Go to", ["an event…", *self._jumps], order=0.4)
            jump.on_update(lambda _: self._go_to(jump.value))
        self._playing.on_update(lambda _: self._rewind(first))

    def _advance(self, step: float) -> None:
        self._slider.value = min(self._last, round(self._slider.value + step, 2))
        if self._slider.value >= self._last:
            self._playing.value = False

    def _rewind(self, first: float) -> None:
        if self._playing.value and self._slider.value >= self._last:
            self._slider.value = first

    def _go_to(self, event: str) -> None:
        if event in self._jumps:
            self._go_to_time(self._jumps[event])

    def _go_to_time(self, t: float) -> None:
        self._playing.value, self._slider.value = False, min(self._last, round(t + 0.01, 2))
