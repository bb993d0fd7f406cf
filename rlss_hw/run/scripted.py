"""A flight under a script. On a virtual clock it runs while the script waits; on the wall's, on a thread."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from rlss_hw.errors import FlightError, RefusedError
from rlss_hw.flight.messages import Input, Operator, Order, Phase, Status, Tick
from rlss_hw.flight.station import Station
from rlss_hw.geometry.kernel import Array
from rlss_hw.run.background import in_background
from rlss_hw.run.flight import Flight, Observer, Rig

SCRIPT = "the script"  # as the source of an order
_SLICE = 0.1  # s; a waiting script stays open to Ctrl-C


class ScriptedFlight:
    def __init__(self, station: Station, rig: Rig, recorder: Observer) -> None:
        self.station, self._latest = station, _Latest()
        self._flight = Flight(station, rig, [recorder, self._latest])
        self._thread: threading.Thread | None = None
        self._stepped = threading.Event()
        self._failure: Exception | None = None

    @property
    def now(self) -> float:
        return self._flight.now

    @property
    def status(self) -> Status:
        assert self._latest.status is not None  # `running` has waited for preflight
        return self._latest.status

    @property
    def is_current(self) -> bool:
        """Whether `status` reflects all that was sent."""
        return self._latest.is_current

    @contextlib.contextmanager
    def running(self, realtime: bool) -> Iterator[None]:
        """Enter once preflight has passed. Leaving lands, whatever the reason."""
        with in_background("flight", self._run) if realtime else contextlib.nullcontext() as self._thread:
            try:
                self._await(lambda: self._latest.status is not None and self.status.phase is Phase.READY)
                if failures := self.station.preflight.failures if self.station.result else []:
                    raise RefusedError("\n".join(f"{c.drone or 'all'}: {c.message}" for c in failures))
                yield
            except BaseException as error:
                self.end(Operator(Order.LAND, f"{type(error).__name__} in {SCRIPT}"))
                raise
            self.end(Operator(Order.FINISH, SCRIPT))

    def send(self, message: Input) -> None:
        self._require_flight()
        self._latest.awaited = message
        self._flight.rig.put(message)

    def run_until(self, done: Callable[[], bool]) -> None:
        """Raises if the flight ends first."""
        self._await(done)
        self._require_flight()

    def end(self, order: Operator) -> None:
        """Give the order and see the flight out."""
        self._flight.rig.put(order)
        try:
            self._await(lambda: False)
        except KeyboardInterrupt:
            self._flight.rig.put(Operator(Order.STOP, "Ctrl-C during the landing"))
            self._await(lambda: False)
            raise

    def _await(self, done: Callable[[], bool]) -> None:
        """Return when `done` says so or the flight is over. Every phase of a flight has a deadline."""
        if self._thread is None:
            while not (self.station.result or done()):
                self._flight.step()
            return
        while self._thread.is_alive() and not done():
            self._stepped.wait(_SLICE)
            self._stepped.clear()
        if self._failure:
            raise self._failure

    def _run(self, closing: threading.Event) -> None:
        try:
            while not (self.station.result or closing.is_set()):
                if self._flight.step().status:
                    self._stepped.set()
        except Exception as error:
            self._failure = error
        finally:
            self._stepped.set()

    def _require_flight(self) -> None:
        if result := self.station.result:
            error = RefusedError if result.outcome == "refused" else FlightError
            raise error(f"the flight is over ({result.outcome}): {result.reason}")


class _Latest:
    """An observer that keeps the newest status, and knows whether it came after the awaited message."""

    def __init__(self) -> None:
        self.status: Status | None = None
        self.awaited: Input | None = None
        self._taken: Input | None = None
        self._shown: Input | None = None

    @property
    def is_current(self) -> bool:
        return self.status is not None and self._shown is self.awaited

    def observe(self, tick: Tick) -> None:
        awaited = self.awaited
        if any(message is awaited for message in tick.inputs):
            self._taken = awaited
        if tick.status:
            self.status, self._shown = tick.status, self._taken

    def sample(self, t: float, positions: Array) -> None:
        """A script sees what the station knows."""
