"""A queue into the real-time loop that wakes it, and that is safe in signal handlers."""

import contextlib
import socket
from collections import deque

from rlss_hw.flight.messages import Input

_MOST = 10_000


class Inbox:
    def __init__(self) -> None:
        self._messages: deque[Input] = deque(maxlen=_MOST)
        self._reader, self._writer = socket.socketpair()
        self._reader.setblocking(False)
        self._writer.setblocking(False)

    def fileno(self) -> int:
        return self._reader.fileno()

    def put(self, message: Input) -> None:
        self._messages.append(message)
        with contextlib.suppress(OSError):  # it has been woken already, or the flight is over
            self._writer.send(b"!")

    def take(self) -> list[Input]:
        with contextlib.suppress(BlockingIOError):
            self._reader.recv(4096)
        return [self._messages.popleft() for _ in range(len(self._messages))]

    def close(self) -> None:
        self._reader.close()
        self._writer.close()
