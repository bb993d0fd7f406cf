"""A simulated flight in the script's own process. It runs while the script waits."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from rlss_hw.flight.messages import Input
from rlss_hw.run.flight import Flight
from rlss_hw.run.script.flight import ScriptedFlight
from rlss_hw.run.script.view import View, Viewer
from rlss_hw.run.session import Setup

_BUSY_THREAD = 0.02  # s of wall time for which the clock waits for a thread that it has just woken


class LocalFlight(ScriptedFlight):
    """The script's threads share one clock. One that waits runs the flight while no other is due."""

    def __init__(self, flight: Flight, viewer: Viewer) -> None:
        super().__init__()
        self._flight, self._viewer = flight, viewer
        self._turn = threading.Condition()
        self._waiting: dict[int, Callable[[], bool]] = {}  # what each thread waits for
        self._woken: set[int] = set()

    @property
    def is_waited_for(self) -> bool:
        """Whether the calling thread is inside a wait for the flight."""
        return threading.get_ident() in self._waiting

    @property
    def now(self) -> float:
        return self._flight.now

    @property
    def view(self) -> View:
        return self._viewer.view

    def _put(self, message: Input) -> None:
        self._flight.rig.put(message)

    def _await(self, done: Callable[[], bool]) -> None:
        thread = threading.get_ident()
        self._waiting[thread] = done
        with self._turn:
            self._woken.discard(thread)
            try:
                super()._await(done)
            finally:
                del self._waiting[thread]
                self._woken.add(thread)
                self._turn.notify_all()

    def _advance(self) -> None:
        thread = threading.get_ident()
        is_another_due = any(done() for other, done in list(self._waiting.items()) if other != thread)
        if is_another_due:
            self._turn.notify_all()
        if not (is_another_due or self._woken):
            self._flight.step()
        elif not self._turn.wait(_BUSY_THREAD):
            self._woken.clear()  # they have ended, or wait for something else


@contextlib.contextmanager
def open_local(
    setup: Setup, say: Callable[[str], None], out: Path | None
) -> Iterator[tuple[ScriptedFlight, Path]]:
    with setup.open(say, out) as (station, rig, recorder):
        viewer = Viewer()
        yield LocalFlight(Flight(station, rig, [recorder, viewer]), viewer), recorder.folder
