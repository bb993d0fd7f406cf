"""Vicon, Qualisys and VRPN through motioncapture, whose calls can block for ever with the GIL held."""

import time
from array import array
from collections.abc import Iterator, Mapping

import motioncapture
import numpy  # noqa: F401 - the library would import it in the middle of the first frame

from rlss_hw.mocap.clients.sighting import Sighting

_EMPTY_VIEW = 0.025  # s without news of any body, after which VRPN counts as seeing none


def frames(kind: str, options: Mapping[str, str]) -> Iterator[Sighting]:
    tracker, last = motioncapture.connect(kind, dict(options)), time.monotonic()
    while True:
        tracker.waitForNextFrame()
        bodies, poses, now = tracker.rigidBodies, array("d"), time.monotonic()
        # The VRPN client polls on a timer and lists only news, and a server with nothing in view has none.
        if kind == "vrpn" and not bodies and now - last < _EMPTY_VIEW:
            continue
        for body in bodies.values():
            turn = body.rotation
            poses.extend((*body.position.tolist(), turn.x, turn.y, turn.z, turn.w))
        last = now
        yield Sighting(tuple(bodies), poses.tobytes())
