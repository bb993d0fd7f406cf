"""The flight's side of the live view. The server is another process, which gets what it can take."""

import dataclasses
from types import TracebackType
from typing import Self

from rlss_hw.config.model import Config
from rlss_hw.errors import RefusedError
from rlss_hw.flight.messages import Event, Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.swarm import Outcome, Outcomes, Snapshot
from rlss_hw.record.log.codec import encode, tick_record
from rlss_hw.record.log.scene import scene_of
from rlss_hw.record.writing.batches import INTERVAL, Batcher
from rlss_hw.record.writing.worker import Worker
from rlss_hw.ui.view import PORT, require_viser

_BACKLOG = 1 << 20  # bytes
_START_TIME, _CLOSING_TIME = 60.0, 3.0  # s
_MOST_EVENTS = 200  # a picture


class LiveView:
    """An observer. The page at `url` only shows: nothing comes back from it."""

    def __init__(self, config: Config, port: int = PORT) -> None:
        require_viser()
        self._server = Worker("rlss_hw.ui.view.server", str(port), backlog=_BACKLOG)
        self._server.send(encode(scene_of(config)), vital=True)
        if not (answers := self._server.answers(wait=_START_TIME)):
            self._server.close(0)
            raise RefusedError("The 3D view did not start. Fly without --view.")
        self.pid = self._server.pid
        self.url: str = answers[0]["url"]
        self._events: list[Event] = []  # these and the next two wait until they have been sent
        self._plans: dict[int, Outcome] = {}
        self._obstacles: Snapshot | None = None  # the last that changed them
        self._batcher = Batcher(self._send)

    def observe(self, tick: Tick) -> None:
        self._batcher.put(tick)

    def sample(self, t: float, positions: Array) -> None:
        """The view shows what the station knows, which comes with the ticks."""

    def close(self) -> None:
        self._batcher.close()
        self._server.close(_CLOSING_TIME)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, where: TracebackType | None) -> None:
        self.close()

    def _send(self, ticks: list[Tick]) -> None:
        """As one tick: the last that has a status, with the news of them all."""
        for tick in ticks:
            self._events = (self._events + tick.events)[-_MOST_EVENTS:]
            self._plans |= {o.drone: o for m in tick.inputs if isinstance(m, Outcomes) for o in m.outcomes}
            if tick.snapshot and tick.snapshot.obstacles is not None:
                self._obstacles = tick.snapshot
        if last := next((tick for tick in reversed(ticks) if tick.status), None):
            merged = dataclasses.replace(last, events=self._events, snapshot=self._obstacles)
            if self._server.send(encode(tick_record(0, merged, [Outcomes(0, [*self._plans.values()])], []))):
                self._events, self._plans, self._obstacles = [], {}, None
        self._server.flush(INTERVAL)
