"""The station's process under a script. It lands the swarm if the script goes."""

import contextlib
import os
import signal
import socket
import sys
import time
from functools import partial

from rlss_hw.errors import RlssError
from rlss_hw.flight.messages import Operator, Order
from rlss_hw.run.background import in_background
from rlss_hw.run.flight import Flight
from rlss_hw.run.live.channel import Channel
from rlss_hw.run.script.service import serve_script
from rlss_hw.run.script.view import Viewer

_HUNG = 30.0  # s without a tick
_PATIENCE = 60.0  # s for the script to say what to fly


def serve(script: Channel) -> None:
    viewer, parent, began = Viewer(), os.getppid(), time.monotonic()

    def has_gone() -> bool:
        status = viewer.view.status
        if time.monotonic() - (status.t if status else began) > _HUNG:
            os._exit(1)  # the relay has long taken over, and nothing else would end this process
        return os.getppid() != parent

    ((setup, out),) = script.wait(_PATIENCE)
    with setup.open(script.send, out) as (station, rig, recorder):
        signal.signal(signal.SIGTERM, lambda *_: rig.put(Operator(Order.LAND, "SIGTERM")))
        script.send(recorder.folder)
        began = time.monotonic()
        with in_background("script", partial(serve_script, script, rig, viewer, has_gone)):
            Flight(station, rig, [recorder, viewer]).run()
        script.send(viewer.view)


if __name__ == "__main__":
    with contextlib.closing(Channel(socket.socket(fileno=int(sys.argv[1])))) as channel:
        try:
            serve(channel)
        except RlssError as error:
            channel.send(error)
