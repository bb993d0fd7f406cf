"""A script's hold on its flight, wherever that runs."""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from rlss_hw.errors import FlightError, RefusedError
from rlss_hw.flight.messages import (
    Assignment,
    Input,
    Operator,
    Order,
    Phase,
    Status,
)
from rlss_hw.run.script.view import REQUESTS, View

SCRIPT = "the script"  # as the source of an order
_MOST_UNHEEDED = 5000  # requests, after which a script waits for the station to catch up


class ScriptedFlight(ABC):
    def __init__(self) -> None:
        self._sending = threading.RLock()
        self._sent = 0
        self._sent_for: dict[str, int] = {}  # when each drone was last given something to fly

    @property
    @abstractmethod
    def now(self) -> float: ...

    @property
    @abstractmethod
    def view(self) -> View: ...

    @abstractmethod
    def _put(self, message: Input) -> None: ...

    @abstractmethod
    def _advance(self) -> None:
        """Let a little of the flight's time pass."""

    @property
    def status(self) -> Status:
        status = self.view.status
        assert status is not None  # `running` has waited for preflight
        return status

    @property
    def is_current(self) -> bool:
        """Whether `status` reflects all that was sent."""
        return self.view.heeded >= self._sent

    def has_heeded(self, drone: str) -> bool:
        return self.view.heeded >= self._sent_for.get(drone, 0)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Enter once preflight has passed. Leaving lands, whatever the reason."""
        try:
            self._await(lambda: self.view.status is not None and self.status.phase is not Phase.PREFLIGHT)
            if failures := self.view.failures if self.view.result else ():
                raise RefusedError(
                    "\n".join(f"{check.drone or 'all'}: {check.message}" for check in failures)
                )
            yield
        except BaseException as error:
            self.end(Operator(Order.LAND, f"{type(error).__name__} in {SCRIPT}"))
            raise
        self.end(Operator(Order.FINISH, SCRIPT))

    def send(self, message: Input) -> None:
        self._require_flight()
        with self._sending:
            self._sent += isinstance(message, REQUESTS)
            if isinstance(message, Assignment):
                self._sent_for[message.drone] = self._sent
            self._put(message)
        if self._sent - self.view.heeded >= _MOST_UNHEEDED:  # or the station's inbox would overflow
            self.run_until(lambda: self.is_current)

    def run_until(self, done: Callable[[], bool]) -> None:
        """Raises if the flight ends first."""
        self._await(done)
        self._require_flight()

    def end(self, order: Operator) -> None:
        """Give the order and see the flight out."""
        self._put(order)
        try:
            self._await(lambda: False)
        except KeyboardInterrupt:
            self._put(Operator(Order.STOP, "Ctrl-C during the landing"))
            self._await(lambda: False)
            raise

    def _await(self, done: Callable[[], bool]) -> None:
        """Return when `done` says so or the flight is over. Every phase of a flight has a deadline."""
        while not (self.view.result or done()):
            self._advance()

    def _require_flight(self) -> None:
        if result := self.view.result:
            error = RefusedError if result.outcome == "refused" else FlightError
            raise error(f"the flight is over ({result.outcome}): {result.reason}")
