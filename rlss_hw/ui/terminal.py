"""The flight in a terminal: a live table or, where output is not a terminal, plain lines."""

import textwrap
import time
from collections import deque
from types import TracebackType
from typing import Self

from firmware_bridge.messages import Connected, ConnectFailed
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Event, Phase, Status, Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.record.wording import Severity, census, event_sentence, event_severity, listing
from rlss_hw.ui.findings import check_lines
from rlss_hw.ui.screen import COLOURS, Line, Screen
from rlss_hw.ui.table import drone_table

_PROGRESS_INTERVAL = 2.0  # s on the wall clock between plain lines of progress
_EVENT_ROWS, _EVENTS_KEPT = 5, 20
_LONGEST_EVENT = 400  # characters; the log has the rest
_KEYS = "h hold   r resume   l land   space or e EMERGENCY STOP"
_KEYS_ON_THE_GROUND = "y take off   any other key calls it off"


class Terminal:
    """An observer. It only notes what happens; the screen's thread does the drawing and the waiting."""

    def __init__(self, config: Config, keys: bool, realtime: bool) -> None:
        self._keys, self._realtime = keys, realtime
        self._connecting = [drone.name for drone in config.drones]
        self._status: Status | None = None
        self._first: float | None = None
        self._prompt = self._warning = ""
        self._latest: deque[tuple[Severity, Line]] = deque(maxlen=_EVENTS_KEPT)
        self._grave: deque[tuple[Severity, Line]] = deque(maxlen=2)  # kept in view whatever follows
        self._progress_due = time.monotonic() + _PROGRESS_INTERVAL
        self._screen = Screen(self._draw)

    def observe(self, tick: Tick) -> None:
        before, status = self._status, tick.status
        self._first = tick.t if self._first is None else self._first
        self._status = status or before
        if self._connecting:
            answered = {m.drone for m in tick.inputs if isinstance(m, Connected | ConnectFailed)}
            self._connecting = [name for name in self._connecting if name not in answered]
        if tick.checks:
            self._screen.print(check_lines(tick.checks, in_full=False))
        for event in tick.events:
            if event.kind != "preflight" or not tick.checks:  # those repeat the failed checks
                self._tell(event)
        if status:
            self._progress(status, is_new_phase=before is not None and status.phase is not before.phase)

    def sample(self, t: float, positions: Array) -> None:
        """The table shows what the station knows, which comes with the ticks."""

    def ask(self, text: str) -> None:
        """Show a prompt until the phase changes."""
        self._prompt = text
        if not self._screen.is_live:
            self._screen.print([Line(text)])

    def say(self, text: str) -> None:
        self._screen.print([Line(text)])

    def warn(self, text: str) -> None:
        self._warning = f"Warning: {text}"
        self._screen.print([Line(self._warning, "yellow")])

    def close(self) -> None:
        self._screen.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, where: TracebackType | None) -> None:
        self.close()

    def _tell(self, event: Event) -> None:
        severity = event_severity(event.kind, event.action)
        sentence = event_sentence(event.drone, event.kind, event.action, event.message)[:_LONGEST_EVENT]
        line = Line(f"{self._clock(event.t)} {sentence}", COLOURS[severity])
        self._latest.append((severity, line))
        if severity is Severity.GRAVE:
            self._grave.append((severity, line))
        changes_course = severity is not Severity.FINE and event.action != "note"
        if changes_course or not self._screen.is_live:
            self._screen.print([line])

    def _progress(self, status: Status, is_new_phase: bool) -> None:
        if is_new_phase:
            self._prompt = ""
        if self._screen.is_live or status.phase in (Phase.READY, Phase.ARMING, Phase.DONE):
            return
        if is_new_phase or time.monotonic() >= self._progress_due:
            self._progress_due = time.monotonic() + _PROGRESS_INTERVAL
            self._screen.print([Line(f"{self._clock(status.t)} {status.phase}: {self._news(status)}")])

    def _clock(self, t: float) -> str:
        began = self._status.began if self._status else None
        return f"{t - ((self._first or 0.0) if began is None else began):6.1f} s"

    def _news(self, status: Status) -> str:
        if status.phase is not Phase.PREFLIGHT:
            return census((drone.state, drone.arrived) for drone in status.drones)
        unseen = [drone.name for drone in status.drones if drone.position is None]
        waits = [f"connecting to {listing(self._connecting, 4)}"] if self._connecting else []
        waits += [f"no pose of {listing(unseen, 4)}"] if unseen else []
        return "; ".join(waits) or "running the checks"

    def _draw(self, columns: int, rows: int) -> list[Line]:
        if not (status := self._status):
            return []
        title = f"{self._clock(status.t)} {status.phase.upper()}  {self._news(status)}"
        loads = status.radio_load.values()
        radio = f"radio load {' '.join(f'{load:.0%}' for load in sorted(loads, reverse=True)[:6]) or '-'}"
        clock = "" if self._realtime else "   simulated, on a virtual clock"
        head = [Line(title, "cyan", bold=True), Line(f"{'':8} {radio}{clock}")]
        foot = self._event_rows(columns)
        foot += [Line(self._warning, "yellow")] if self._warning else []
        if self._prompt:
            foot += [Line(text, "cyan", bold=True) for text in textwrap.wrap(self._prompt, columns)]
        elif self._keys:
            foot.append(Line(_KEYS_ON_THE_GROUND if status.phase is Phase.READY else _KEYS, "cyan"))
        return head + drone_table(status.drones, rows - len(head) - len(foot)) + foot

    def _event_rows(self, columns: int) -> list[Line]:
        """The latest events that fit, the gravest first in line for the room."""
        latest = list(self._latest)
        events = [event for event in list(self._grave) if event not in latest] + latest
        chosen: dict[int, list[Line]] = {}
        for k in sorted(range(len(events)), key=lambda k: (events[k][0], k), reverse=True):
            line = events[k][1]
            texts = textwrap.wrap(line.text, columns, subsequent_indent=" " * 9, max_lines=2, placeholder="…")
            if sum(map(len, chosen.values())) + len(texts) > _EVENT_ROWS:
                break
            chosen[k] = [line._replace(text=text) for text in texts]
        return [line for k in sorted(chosen) for line in chosen[k]]
