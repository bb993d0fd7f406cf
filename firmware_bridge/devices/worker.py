"""The thread that drives one radio on the wall clock."""

import threading
from collections import deque
from collections.abc import Callable

from firmware_bridge.devices.links import Link
from firmware_bridge.messages import Command, ConnectFailed, EmergencyStop, Poses, Report
from firmware_bridge.radio import Radio

MAX_WAITING = 4096  # commands
FLUSH_TIMEOUT = 0.5  # s


class Worker(threading.Thread):
    """Only this thread touches the radio and its link. Others leave things in its deques, without a lock."""

    def __init__(self, radio: Radio, link: Link, clock: Callable[[], float], reports: deque[Report]) -> None:
        super().__init__(name=f"radio {radio.name}", daemon=True)
        self.failure: str | None = None
        self._radio = radio
        self._link = link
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
        radio = self._radio
        try:
            while not self._closing:
                self._turn()
            # A stop or a landing that was asked for just before closing must still go out.
            deadline = self._clock() + FLUSH_TIMEOUT
            while (self._commands or radio.has_unfinished_orders) and self._clock() < deadline:
                self._turn()
            radio.close("the link was closed")
        except Exception as error:
            self.failure = f"the link failed with {error!r}; this is a bug in rlss-hw"
            radio.close(self.failure)
            radio.reports.extend(ConnectFailed(name, self.failure) for name in radio.sessions)
            raise
        finally:
            self._reports.extend(radio.reports)
            self._link.close()

    def _turn(self) -> None:
        radio, clock = self._radio, self._clock
        self._wake.clear()
        while self._commands:
            radio.obey(self._commands.popleft(), clock())
        if self._poses:
            radio.obey(*self._poses.pop())
        idle = radio.step(clock()) is None
        if radio.reports:
            self._reports.extend(radio.reports)
            radio.reports.clear()
        if idle:
            self._wake.wait(radio.next_due - clock())
