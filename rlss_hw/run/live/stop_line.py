"""Lets `rlss-hw stop` reach a station that is alive, and so holds the dongles.

Each station listens on a socket file in a folder that only its user can enter.
"""

import contextlib
import json
import os
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rlss_hw.errors import RefusedError
from rlss_hw.run.background import in_background

_PATIENCE = 0.3  # s for a station to answer
_POLL = 0.2  # s
_MOST_BYTES = 1 << 16


def _folder() -> Path:
    # Not `TMPDIR`, which may differ between the station's terminal and the one in which `stop` is typed.
    folder = Path(os.environ.get("RLSS_HW_TEST_STOP_FOLDER", "/tmp")) / f"rlss-hw-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise RefusedError(f"{folder} belongs to another user, so `rlss-hw stop` could not work. Remove it.")
    return folder


@contextlib.contextmanager
def listening(uris: Iterable[str], stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` when any of these drones is to be stopped."""
    own, path = set(uris), _folder() / f"{os.getpid()}-{threading.get_native_id()}"

    def serve(closing: threading.Event) -> None:
        while not closing.is_set():
            with contextlib.suppress(OSError, ValueError, TypeError), line.accept()[0] as caller:
                caller.settimeout(_PATIENCE)
                request = json.loads(caller.makefile("rb").readline(_MOST_BYTES))
                concerned = request["uris"] is None or bool(own.intersection(request["uris"]))
                if concerned and request["stop"]:
                    stop()
                caller.sendall(b"y" if concerned else b"n")

    # A caller takes a socket that refuses it for a dead one's, so this gets its name only once it listens.
    unready = path.with_name(f".{path.name}")
    unready.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX) as line:
        line.bind(str(unready))
        line.listen()
        unready.replace(path)
        line.settimeout(_POLL)
        try:
            with in_background("stop line", serve):
                yield
        finally:
            path.unlink(missing_ok=True)


def call_stations(uris: Iterable[str] | None, stop: bool) -> bool:
    """Whether a live station has any of these drones (None: any at all). With `stop`, it stops them all."""
    request = json.dumps({"uris": None if uris is None else list(uris), "stop": stop}).encode() + b"\n"
    found = False
    for path in _folder().glob("[0-9]*"):
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(_PATIENCE)
            try:
                line.connect(str(path))
                line.sendall(request)
                found |= line.recv(1) == b"y"
            except ConnectionRefusedError:  # left by a station that was killed
                path.unlink(missing_ok=True)
            except OSError:
                continue
    return found


def require_no_station(uris: Iterable[str]) -> None:
    if call_stations(uris, stop=False):
        raise RefusedError("another rlss-hw is connected to these drones. End it first.")
