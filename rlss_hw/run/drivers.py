"""Keeps a flight going under a script: in line on a virtual clock, or on a thread on the wall clock."""

import threading
from collections.abc import Callable
from typing import Protocol

from rlss_hw.flight.messages import Input, Status, Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.run.flight import Flight

_SLICE = 0.1  # s; a waiting script stays open to Ctrl-C
_STOP_TIMEOUT = 2.0  # s


class Driver(Protocol):
    def run_until(self, done: Callable[[], bool]) -> None:
        """Return when `done` says so or the flight is over. Every phase of a flight has a deadline."""

    def close(self) -> None: ...


class InLine:
    def __init__(self, flight: Flight) -> None:
        self._flight = flight

    def run_until(self, done: Callable[[], bool]) -> None:
        while not (self._flight.station.result or done()):
            self._flight.step()

    def close(self) -> None:
        """Nothing runs between a script's calls."""


class OnThread:
    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._stepped, self._closing = threading.Event(), threading.Event()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="flight", daemon=True)
        self._thread.start()

    def run_until(self, done: Callable[[], bool]) -> None:
        while self._thread.is_alive() and not done():
            self._stepped.wait(_SLICE)
            self._stepped.clear()
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_STOP_TIMEOUT)

    def _run(self) -> None:
        try:
            while not (self._flight.station.result or self._closing.is_set()):
                if self._flight.step().status:
                    self._stepped.set()
        except Exception as error:
            self._failure = error
        finally:
            self._stepped.set()


class Latest:
    """An observer that keeps the newest status, and knows whether it reflects all that was sent."""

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
