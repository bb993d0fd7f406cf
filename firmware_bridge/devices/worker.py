"""A thread that drives radios on the wall clock: one dongle, or all the links that never block."""

import threading
from collections import deque
from collections.abc import Callable, Mapping

from firmware_bridge.devices.links import Link
from firmware_bridge.messages import Command, ConnectFailed, EmergencyStop, KeepAlive, Poses, Report
from firmware_bridge.radio import Radio

MAX_WAITING = 4096  # commands
FLUSH_TIMEOUT = 0.5  # s


class Worker(threading.Thread):
    """Only this thread touches its radios and links. Others leave things in its deques, without a lock."""

    def __init__(
        self, links: Mapping[Radio, Link], clock: Callable[[], float], reports: deque[Report]
    ) -> None:
        super().__init__(name=f"radio {next(iter(links)).name}", daemon=True)
        self.failure: str | None = None
        self.radio_of = {name: radio for radio in links for name in radio.sessions}
        self._links = links
        self._due = dict.fromkeys(links, 0.0)
        self._clock = clock
        self._reports = reports
        self._commands: deque[Command] = deque()
        self._poses: deque[tuple[Poses, float]] = deque(maxlen=1)
        self._wake = threading.Event()
        self._closing = False

    def send(self, command: Command) -> None:
        if isinstance(command, Poses):
            self._poses.append((command, self._clock()))
        elif len(self._commands) < MAX_WAITING or isinstance(command, EmergencyStop):
            self._commands.append(command)
        self._wake.set()

    def finish(self) -> None:
        self._closing = True
        self._wake.set()

    def run(self) -> None:
        radios = self._links
        try:
            while not self._closing:
                self._turn()
            # A stop or a landing that was asked for just before closing must still go out.
            deadline = self._clock() + FLUSH_TIMEOUT
            while (
                self._commands or any(r.has_unfinished_orders for r in radios)
            ) and self._clock() < deadline:
                self._turn()
        except Exception as error:
            self.failure = f"the link failed with {error!r}; this is a bug in rlss-hw"
            self._reports.extend(ConnectFailed(name, self.failure) for name in self.radio_of)
            raise
        finally:
            for radio, link in radios.items():
                radio.close(self.failure or "the link was closed")
                self._reports.extend(radio.reports)
                link.close()

    def _turn(self) -> None:
        """One transfer for each radio that has any to make."""
        clock, due = self._clock, self._due
        self._wake.clear()
        while self._commands:
            self._hand_over(self._commands.popleft(), clock())
        if self._poses:
            self._hand_over(*self._poses.pop())
        now = clock()
        for radio in [radio for radio, at in due.items() if at <= now]:
            if radio.step(clock()) is None:
                due[radio] = radio.next_due
            if radio.reports:
                self._reports.extend(radio.reports)
                radio.reports.clear()
        if (idle := min(due.values()) - clock()) > 0:
            self._wake.wait(idle)

    def _hand_over(self, command: Command, now: float) -> None:
        name = None if isinstance(command, Poses | KeepAlive) else command.drone
        for radio in self._links if name is None else (self.radio_of[name],):
            radio.obey(command, now)
            self._due[radio] = 0.0
