"""A real flight in a process of its own, so that nothing the script does can hold it up."""

import contextlib
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from rlss_hw.errors import RefusedError, RlssError
from rlss_hw.flight.messages import Input, Result
from rlss_hw.run.live.channel import Channel, spawn
from rlss_hw.run.script import host
from rlss_hw.run.script.flight import ScriptedFlight
from rlss_hw.run.script.service import ASK
from rlss_hw.run.script.view import View
from rlss_hw.run.session import Setup

_FRESH = 0.01  # s for which a view is not asked for again
_PATIENCE = 10.0  # s for an answer; by then the relay has long taken over
_START_TIMEOUT = _END_TIMEOUT = 700.0  # s to compile, and for the relay to land
_LOST = Result("incomplete", "the station's process hung or died; the run's log says what the relay did")


class RemoteFlight(ScriptedFlight):
    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self._channel, self._lock = channel, threading.RLock()
        self._view, self._asked_at = View(), 0.0

    @property
    def now(self) -> float:
        view = self._view
        return view.status.t if view.result and view.status else time.monotonic()

    @property
    def view(self) -> View:
        """Asked for, and never sent unasked, so that a busy script leaves nothing to pile up."""
        with self._lock:
            if not self._view.result and time.monotonic() - self._asked_at > _FRESH:
                self._channel.send(ASK)
                answers = [answer for answer in self._channel.wait(_PATIENCE) if isinstance(answer, View)]
                self._view = answers[-1] if answers else replace(self._view, result=_LOST)
                self._asked_at = time.monotonic()
            return self._view

    @property
    def is_lost(self) -> bool:
        return self._view.result is _LOST

    def _put(self, message: Input) -> None:
        with self._lock:
            self._channel.send(message)

    def _advance(self) -> None:
        time.sleep(_FRESH)


@contextlib.contextmanager
def open_remote(
    setup: Setup, say: Callable[[str], None], out: Path | None
) -> Iterator[tuple[ScriptedFlight, Path]]:
    ours, theirs = socket.socketpair()
    with theirs:
        process = spawn(host.__name__, theirs.fileno())
    channel = Channel(ours)
    flight = RemoteFlight(channel)
    try:
        channel.send((setup, out))
        yield flight, _await_folder(channel, say)
    finally:
        channel.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0 if flight.is_lost else _END_TIMEOUT)
        process.kill()
        process.wait(_PATIENCE)


def _await_folder(channel: Channel, say: Callable[[str], None]) -> Path:
    while messages := channel.wait(_START_TIMEOUT):
        for message in messages:
            if isinstance(message, RlssError):
                raise message
            if isinstance(message, Path):
                return message
            say(message)
    raise RefusedError("the station did not start. Check that `rlss-hw fly --sim` works on this computer.")
