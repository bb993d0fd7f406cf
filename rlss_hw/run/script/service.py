"""Serves a script that is in another process, and lands the swarm if it goes."""

import threading
from collections.abc import Callable

from rlss_hw.flight.messages import Operator, Order
from rlss_hw.run.flight import Rig
from rlss_hw.run.live.channel import Channel
from rlss_hw.run.script.view import Viewer

ASK = "ask"  # for the newest view
_POLL = 0.1  # s


def serve_script(
    script: Channel, rig: Rig, viewer: Viewer, has_gone: Callable[[], bool], closing: threading.Event
) -> None:
    """`has_gone` is asked too, since the script's own children may hold its socket open."""
    is_served = True
    while not closing.is_set():
        for message in script.wait(_POLL) if is_served else ():
            if message == ASK:
                script.send(viewer.view)
            else:
                rig.put(message)
        if (has_gone() or not script.is_open) and is_served:
            rig.put(Operator(Order.LAND, "the end of the script's process"))
            is_served = False
        closing.wait(0 if is_served else _POLL)
