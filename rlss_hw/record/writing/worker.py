"""A child process that is fed records through a pipe, so that its work and its waits are not the flight's.

It has a process group of its own, so the terminal's signals miss it. When the pipe closes, for any reason,
it finishes its work and exits. It answers with lines of JSON.
"""

import contextlib
import fcntl
import json
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

BACKLOG = 64 << 20  # bytes that may wait for the child
PATIENCE = 60.0  # s for which a child may take nothing, where it is waited for at all
_PIPE_SIZE = 1 << 20  # bytes
_POLL_INTERVAL = 0.1  # s
_NICENESS = 5
_LENGTH_SIZE = 4  # bytes before each record


class Worker:
    def __init__(
        self,
        module: str,
        *arguments: str,
        inherited: Sequence[int] = (),
        backlog: int = BACKLOG,
        lossless: bool = False,
    ) -> None:
        """A `lossless` one waits for its child when the backlog is full; any other drops the record."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            process_group=0,
            pass_fds=inherited,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        assert self._process.stdin and self._process.stdout
        self._feed, self._answers = self._process.stdin, self._process.stdout
        os.set_blocking(self._feed.fileno(), False)
        os.set_blocking(self._answers.fileno(), False)
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                fcntl.fcntl(self._feed, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
        self._limit, self._lossless = backlog, lossless
        self._backlog, self._heard = bytearray(), b""
        self.pid = self._process.pid
        self.is_alive = True

    def send(self, record: bytes, vital: bool = False) -> bool:
        """Whether the record was taken, to go at the next `flush`. A `vital` one may exceed the backlog."""
        if self._lossless and len(self._backlog) > self._limit:
            self._drain(self._limit // 2)
        taken = self.is_alive and (vital or len(self._backlog) <= self._limit)
        if taken:
            self._backlog += len(record).to_bytes(_LENGTH_SIZE, "little")
            self._backlog += record
        return taken

    def answers(self, wait: float = 0.0) -> list[dict[str, Any]]:
        """What the child has said since the last call. It waits only if asked to, for a first answer."""
        deadline = time.monotonic() + wait
        while True:
            data = self._answers.read(_PIPE_SIZE)
            self._heard += data or b""
            if data == b"" or b"\n" in self._heard or time.monotonic() >= deadline:
                break
            self.flush()
            select.select([self._answers], [], [], _POLL_INTERVAL)
        *lines, self._heard = self._heard.split(b"\n")
        return [json.loads(line) for line in lines if line.startswith(b"{")]

    def close(self, patience: float = PATIENCE) -> list[dict[str, Any]]:
        """Let the child finish, and return its last answers."""
        self._drain(0, patience)
        self._feed.close()
        deadline, answers = time.monotonic() + patience * self.is_alive, []
        while self._process.poll() is None and time.monotonic() < deadline:
            answers += self.answers(_POLL_INTERVAL)
            time.sleep(0.002)  # its output ends a moment before it does
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # it may be stuck in a dead disk
            self._process.wait(1)
        answers += self.answers()
        self._answers.close()
        self.is_alive = False
        return answers

    def flush(self, wait: float = 0.0) -> None:
        """Pass on as much as the pipe takes within this time."""
        deadline = time.monotonic() + wait
        while self._backlog and select.select([], [self._feed], [], max(0, deadline - time.monotonic()))[1]:
            try:
                del self._backlog[: self._feed.write(self._backlog) or 0]
            except OSError:
                self._give_up()

    def _drain(self, down_to: int, patience: float = PATIENCE) -> None:
        while len(self._backlog) > down_to:
            if select.select([], [self._feed], [], patience)[1]:
                self.flush()
            else:
                self._give_up()

    def _give_up(self) -> None:
        self.is_alive = False
        self._backlog.clear()


def received(idle: float) -> Iterator[bytes | None]:
    """In the child: each record until the pipe closes, and None whenever nothing came for `idle` seconds."""
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:  # the station still has a landing to fly
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)
    if sys.platform == "linux":  # or else the write that wakes it would hand it the station's core
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    source, buffer = sys.stdin.fileno(), bytearray()
    while True:
        if not select.select([source], [], [], idle)[0]:
            yield None
            continue
        if not (data := os.read(source, _PIPE_SIZE)):
            return
        buffer += data
        while len(buffer) >= (end := _LENGTH_SIZE + int.from_bytes(buffer[:_LENGTH_SIZE], "little")):
            yield bytes(buffer[_LENGTH_SIZE:end])
            del buffer[:end]


def answer(**fields: object) -> None:
    """In the child: say something to the parent, if it is still there."""
    data = json.dumps(fields).encode() + b"\n"
    with contextlib.suppress(OSError):
        while data:
            data = data[os.write(sys.stdout.fileno(), data) :]
