"""The child process that runs motioncapture, whose calls can block for ever with the GIL held.

Its deadlines are alarm signals, which end it even then. It imports nothing of ours, to start quickly.
Messages are datagrams of marshalled values: a frame's tuple, or the text of an error.
"""

import contextlib
import ctypes
import json
import marshal
import signal
import socket
import sys
import time
from array import array

PR_SET_PDEATHSIG = 1
START_TIMEOUT = 30.0  # s to import the library on a busy machine
FAILED = 3  # exit code, after the error has been sent


def stream(
    channel: socket.socket, kind: str, options: dict[str, str], timeout: float, silence: float
) -> None:
    signal.setitimer(signal.ITIMER_REAL, START_TIMEOUT)
    import motioncapture
    import numpy  # noqa: F401 - the library would import it in the middle of the first frame

    signal.setitimer(signal.ITIMER_REAL, timeout)
    if kind == "optitrack":  # its client takes only a numeric address
        options["hostname"] = socket.gethostbyname(options["hostname"])
    tracker = motioncapture.connect(kind, options)
    while True:
        tracker.waitForNextFrame()
        arrival = time.monotonic()
        bodies, poses = tracker.rigidBodies, array("d")
        # The VRPN client polls twice in quick succession, with or without a server, and lists only news.
        if kind == "vrpn" and not bodies:
            continue
        signal.setitimer(signal.ITIMER_REAL, silence)
        for body in bodies.values():
            turn = body.rotation
            poses.extend((*body.position.tolist(), turn.x, turn.y, turn.z, turn.w))
        with contextlib.suppress(BlockingIOError):  # the station is not reading
            channel.send(marshal.dumps((arrival, tuple(bodies), poses.tobytes())))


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
        with contextlib.suppress(OSError):
            channel.send(marshal.dumps(str(error) or type(error).__name__))
    return FAILED


if __name__ == "__main__":
    sys.exit(main())
