"""Collects a tracker's frames for a while, for the commands that fly nothing."""

import select
import time

from rlss_hw.errors import RefusedError
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.source import MocapSource

_GRACE = 2.0  # s beyond the source's own deadline, so that it can give its reason


def watch(source: MocapSource, duration: float, timeout: float) -> list[Frame]:
    """The frames of `duration` seconds, counted from the first fresh one."""
    frames: list[Frame] = []
    trouble, began = "no frames arrive from the tracker; check the `mocap` section", time.monotonic()
    deadline = began + timeout + _GRACE
    while (left := deadline - time.monotonic()) > 0:
        select.select([source], [], [], left)
        for message in source.receive():
            if not isinstance(message, Frame):
                trouble = message.reason
            elif message.t >= began:
                frames.append(message)
                deadline = frames[0].t + duration
    if not frames:
        raise RefusedError(trouble)
    return frames
