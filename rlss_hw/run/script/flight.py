"""What a script sees of its flight, wherever that runs."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from rlss_hw.errors import FlightError, RefusedError
from rlss_hw.flight.messages import (
    Check,
    Input,
    Operator,
    Order,
    Phase,
    Result,
    SetObstacle,
    SetRoute,
    Status,
    Tick,
)
from rlss_hw.geometry.kernel import Array

SCRIPT = "the script"  # as the source of an order


@dataclass(frozen=True, slots=True)
class Outlook:
    status: Status | None = None
    heeded: int = 0  # how many of the script's messages the status reflects
    failures: tuple[Check, ...] = ()  # of preflight
    result: Result | None = None


class Lookout:
    """An observer that keeps the newest outlook."""

    def __init__(self) -> None:
        self.outlook, self._taken = Outlook(), 0

    def observe(self, tick: Tick) -> None:
        self._taken += sum(map(_is_from_script, tick.inputs))
        if tick.checks:
            self.outlook = replace(
                self.outlook, failures=tuple(check for check in tick.checks if not check.passed)
            )
        if tick.status:
            self.outlook = replace(self.outlook, status=tick.status, heeded=self._taken, result=tick.result)

    def sample(self, t: float, positions: Array) -> None:
        """A script sees what the station knows."""


class ScriptedFlight(ABC):
    _sent = 0

    @property
    @abstractmethod
    def now(self) -> float: ...

    @property
    @abstractmethod
    def outlook(self) -> Outlook: ...

    @abstractmethod
    def _put(self, message: Input) -> None: ...

    @abstractmethod
    def _advance(self) -> None:
        """Let a little of the flight's time pass."""

    @property
    def status(self) -> Status:
        status = self.outlook.status
        assert status is not None  # `running` has waited for preflight
        return status

    @property
    def is_current(self) -> bool:
        """Whether `status` reflects all that was sent."""
        return self.outlook.heeded >= self._sent

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Enter once preflight has passed. Leaving lands, whatever the reason."""
        try:
            self._await(lambda: self.outlook.status is not None and self.status.phase is Phase.READY)
            if failures := self.outlook.failures if self.outlook.result else ():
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
        self._sent += _is_from_script(message)
        self._put(message)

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
        while not (self.outlook.result or done()):
            self._advance()

    def _require_flight(self) -> None:
        if result := self.outlook.result:
            error = RefusedError if result.outcome == "refused" else FlightError
            raise error(f"the flight is over ({result.outcome}): {result.reason}")


def _is_from_script(message: Input) -> bool:
    return isinstance(message, SetRoute | SetObstacle)
