"""Where a script runs: in line with a simulation, or in a process of its own beside a real flight."""

import contextlib
import io
import os
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial

from rlss_hw.config.model import Config
from rlss_hw.crazyswarm.program import Program
from rlss_hw.run.background import in_background
from rlss_hw.run.flight import Flight
from rlss_hw.run.live.channel import Channel
from rlss_hw.run.operator import controls
from rlss_hw.run.script.local import LocalFlight
from rlss_hw.run.script.remote import RemoteFlight
from rlss_hw.run.script.service import serve_script
from rlss_hw.run.script.view import Viewer

Say = Callable[[str], None]
_POLL = 0.1  # s
_PATIENCE = 10.0  # s for the script's process to start, and to end after the flight
_LONGEST_LINE = 4096  # characters


class _Lines(io.TextIOBase):
    """The script's output, as lines above the live table."""

    def __init__(self, say: Say) -> None:
        self._say, self._rest = say, ""

    def write(self, text: str) -> int:
        *lines, self._rest = (self._rest + text)[-64 * _LONGEST_LINE :].split("\n")
        for line in lines:
            self._say(line[:_LONGEST_LINE])
        return len(text)


class InlineScript:
    def __init__(self, program: Program, config: Config) -> None:
        self.viewer, self._program, self._config = Viewer(), program, config

    def fly(self, flight: Flight, say: Say) -> None:
        local = LocalFlight(flight, self.viewer)
        with contextlib.redirect_stdout(_Lines(say)), controls.interrupting(lambda: not local.is_waited_for):
            self._program.run(self._config, local, is_pressed=lambda: True)

    def press_enter(self) -> None:
        """A dry run has no keys."""


class ChildScript:
    """Nothing that the script does can hold up the station or its keys."""

    def __init__(self, program: Program, config: Config) -> None:
        self.viewer, self._program, self._config = Viewer(), program, config
        self._keys: io.RawIOBase | None = None

    def fly(self, flight: Flight, say: Say) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            child = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", __name__, str(theirs.fileno())],
                bufsize=0,
                stdin=subprocess.PIPE if controls.has_keyboard() else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        assert child.stdout
        if isinstance(child.stdin, io.RawIOBase):
            os.set_blocking(child.stdin.fileno(), False)
            self._keys = child.stdin
        with child, contextlib.closing(Channel(ours)) as channel:
            channel.send((self._program, self._config))
            serve = partial(serve_script, channel, flight.rig, self.viewer, lambda: child.poll() is not None)
            try:
                with (
                    in_background("script", serve),
                    in_background("output", partial(_relay, child.stdout.fileno(), say)),
                ):
                    flight.run()
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        child.wait(_PATIENCE)
            finally:
                child.kill()

    def press_enter(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            if self._keys:
                self._keys.write(b"\n")


def _relay(output: int, say: Say, closing: threading.Event) -> None:
    lines = _Lines(say)
    while (is_ready := select.select([output], [], [], _POLL)[0]) or not closing.is_set():
        if is_ready and not lines.write(os.read(output, _LONGEST_LINE).decode(errors="replace")):
            return


def _is_pressed() -> bool:
    """The station passes each Enter on. With no keyboard the input is at its end, which counts as one."""
    if is_ready := bool(select.select([0], [], [], 0)[0]):
        os.read(0, _LONGEST_LINE)
    return is_ready


if __name__ == "__main__":
    with contextlib.closing(Channel(socket.socket(fileno=int(sys.argv[1])))) as station:
        ((program, config),) = station.wait(_PATIENCE)
        program.run(config, RemoteFlight(station), _is_pressed)
