"""The child process that runs a tracker's client.

Its last deadlines are alarm signals, which end it even if the client blocks with the GIL held.
Messages are datagrams of marshalled values: a frame's tuple, or the text of an error.
"""

import contextlib
import ctypes
import importlib
import json
import marshal
import signal
import socket
import sys
import time

from rlss_hw.mocap.clients.sighting import TrackerError

PR_SET_PDEATHSIG = 1
START_TIMEOUT = 30.0  # s to import the library on a busy machine
GRACE = 0.5  # s for a client that keeps its own deadlines to give its reason
FAILED = 3  # exit code, after the error has been sent


def stream(
    channel: socket.socket,
    kind: str,
    options: dict[str, str],
    timeout: float,
    silence: float,
    with_markers: bool,
) -> None:
    signal.setitimer(signal.ITIMER_REAL, START_TIMEOUT)
    if kind == "optitrack":
        from rlss_hw.mocap.clients import optitrack

        frames, grace = optitrack.frames(options, timeout, silence, with_markers), GRACE
    elif with_markers:  # motioncapture gives Python no cloud
        frames, grace = importlib.import_module(f"rlss_hw.mocap.clients.{kind}").frames(options), 0.0
    else:
        from rlss_hw.mocap.clients import libmotioncapture

        frames, grace = libmotioncapture.frames(kind, options), 0.0
    signal.setitimer(signal.ITIMER_REAL, timeout + grace)
    for sighting in frames:
        signal.setitimer(signal.ITIMER_REAL, silence + grace)
        with contextlib.suppress(BlockingIOError):  # the station is not reading
            channel.send(marshal.dumps((time.monotonic(), *sighting)))


def main() -> int:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:  # the station needs poses to land
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    if sys.platform == "linux":  # elsewhere it ends at its next frame or deadline
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
    descriptor, *settings = json.loads(sys.argv[1])
    channel = socket.socket(fileno=descriptor)
    channel.setblocking(False)
    try:
        stream(channel, *settings)
    except Exception as error:
        reason = f"failed ({str(error) or type(error).__name__}); check the `mocap` section and the tracker"
        with contextlib.suppress(OSError):
            channel.send(marshal.dumps(str(error) if isinstance(error, TrackerError) else reason))
    return FAILED


if __name__ == "__main__":
    sys.exit(main())
