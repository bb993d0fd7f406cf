"""Messages between two of our processes. Neither end ever waits for the other."""

import contextlib
import pickle
import select
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

_BACKLOG = 32 << 20  # bytes that may wait for the other end, which then counts as gone
_CHUNK = 1 << 18  # bytes
_LENGTH = 4  # bytes before each message


class Channel:
    def __init__(self, end: socket.socket) -> None:
        self.is_open = True  # until all that the other end sent has been received
        self._socket, self._out, self._in = end, bytearray(), bytearray()
        end.setblocking(False)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        if len(self._out) < _BACKLOG:
            self._out += len(data).to_bytes(_LENGTH, "little") + data
        else:
            self.is_open = False
        self._flush()

    def receive(self) -> list[Any]:
        self._flush()
        try:
            while len(data := self._socket.recv(_CHUNK)) == _CHUNK:
                self._in += data
            self._in += data
            self.is_open &= bool(data)
        except BlockingIOError:
            pass
        except OSError:
            self.is_open = False
        messages, buffer = [], self._in
        while len(buffer) >= (end := _LENGTH + int.from_bytes(buffer[:_LENGTH], "little")):
            messages.append(pickle.loads(buffer[_LENGTH:end]))
            del buffer[:end]
        return messages

    def wait(self, timeout: float) -> list[Any]:
        """The next messages; none if time runs out or the other end has gone."""
        deadline = time.monotonic() + timeout
        while not (messages := self.receive()) and self.is_open and (left := deadline - time.monotonic()) > 0:
            select.select([self], [self] * bool(self._out), [], left)
        return messages

    def close(self, patience: float = 1.0) -> None:
        with contextlib.suppress(OSError):
            self._socket.settimeout(patience)
            self._socket.sendall(self._out)
        self._socket.close()

    def _flush(self) -> None:
        try:
            while self._out:
                del self._out[: self._socket.send(self._out)]
        except BlockingIOError:
            pass
        except OSError:
            self._out.clear()


def spawn(module: str, *descriptors: int, arguments: Sequence[str] = ()) -> "subprocess.Popen[bytes]":
    """In a session of its own, or the terminal's signals would end it before the landing."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments, *map(str, descriptors)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=descriptors,
        start_new_session=True,
    )
