"""A simulated flight in the script's own process. It runs while the script waits."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from rlss_hw.flight.messages import Input
from rlss_hw.run.flight import Flight
from rlss_hw.run.script.flight import ScriptedFlight
from rlss_hw.run.script.view import View, Viewer
from rlss_hw.run.session import Setup


class LocalFlight(ScriptedFlight):
    def __init__(self, flight: Flight, viewer: Viewer) -> None:
        super().__init__()
        self._flight, self._viewer = flight, viewer

    @property
    def now(self) -> float:
        return self._flight.now

    @property
    def view(self) -> View:
        return self._viewer.view

    def _put(self, message: Input) -> None:
        self._flight.rig.put(message)

    def _advance(self) -> None:
        self._flight.step()


@contextlib.contextmanager
def open_local(
    setup: Setup, say: Callable[[str], None], out: Path | None
) -> Iterator[tuple[ScriptedFlight, Path]]:
    with setup.open(say, out) as (station, rig, recorder):
        viewer = Viewer()
        yield LocalFlight(Flight(station, rig, [recorder, viewer]), viewer), recorder.folder
