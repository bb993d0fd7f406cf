"""A simulated flight in the script's own process. It runs while the script waits."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from rlss_hw.flight.messages import Input
from rlss_hw.run.flight import Flight
from rlss_hw.run.script.flight import Lookout, Outlook, ScriptedFlight
from rlss_hw.run.session import Setup


class LocalFlight(ScriptedFlight):
    def __init__(self, flight: Flight, lookout: Lookout) -> None:
        self._flight, self._lookout = flight, lookout

    @property
    def now(self) -> float:
        return self._flight.now

    @property
    def outlook(self) -> Outlook:
        return self._lookout.outlook

    def _put(self, message: Input) -> None:
        self._flight.rig.put(message)

    def _advance(self) -> None:
        self._flight.step()


@contextlib.contextmanager
def open_local(
    setup: Setup, say: Callable[[str], None], out: Path | None
) -> Iterator[tuple[ScriptedFlight, Path]]:
    with setup.open(say, out) as (station, rig, recorder):
        lookout = Lookout()
        yield LocalFlight(Flight(station, rig, [recorder, lookout]), lookout), recorder.folder
