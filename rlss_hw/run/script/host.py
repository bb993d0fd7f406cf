"""The station's process under a script. It lands the swarm if the script goes."""

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from functools import partial

from rlss_hw.errors import RlssError
from rlss_hw.flight.messages import Operator, Order
from rlss_hw.run.background import in_background
from rlss_hw.run.flight import Flight, Rig
from rlss_hw.run.live.channel import Channel
from rlss_hw.run.script.flight import Lookout

ASK = "ask"  # for the newest outlook
_POLL = 0.1  # s
_HUNG = 30.0  # s without a tick
_PATIENCE = 60.0  # s for the script to say what to fly


def serve(script: Channel) -> None:
    lookout, parent = Lookout(), os.getppid()

    def attend(rig: Rig, closing: threading.Event) -> None:
        is_orphan, began = False, time.monotonic()
        while not closing.is_set():
            status = lookout.outlook.status
            if time.monotonic() - (status.t if status else began) > _HUNG:
                os._exit(1)  # the relay has long taken over, and nothing else would end this process
            if is_orphan:
                closing.wait(_POLL)
                continue
            for message in script.wait(_POLL):
                if message == ASK:
                    script.send(lookout.outlook)
                else:
                    rig.put(message)
            if is_orphan := not script.is_open or os.getppid() != parent:  # its children may hold the socket
                rig.put(Operator(Order.LAND, "the end of the script's process"))

    ((setup, out),) = script.wait(_PATIENCE)
    with setup.open(script.send, out) as (station, rig, recorder):
        signal.signal(signal.SIGTERM, lambda *_: rig.put(Operator(Order.LAND, "SIGTERM")))
        script.send(recorder.folder)
        with in_background("script", partial(attend, rig)):
            Flight(station, rig, [recorder, lookout]).run()
        script.send(lookout.outlook)


if __name__ == "__main__":
    with contextlib.closing(Channel(socket.socket(fileno=int(sys.argv[1])))) as channel:
        try:
            serve(channel)
        except RlssError as error:
            channel.send(error)
