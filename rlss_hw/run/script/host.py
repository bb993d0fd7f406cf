"""The station's process under a script. It lands the swarm if the script goes."""

import contextlib
import os
import signal
import socket
import sys
import threading
from functools import partial

from rlss_hw.errors import RlssError
from rlss_hw.flight.messages import Operator, Order
from rlss_hw.run.background import in_background
from rlss_hw.run.flight import Flight, Rig
from rlss_hw.run.live.channel import Channel
from rlss_hw.run.script.flight import Lookout

ASK = "ask"  # for the newest outlook
_POLL = 0.1  # s
_PATIENCE = 60.0  # s for the script to say what to fly


def serve(script: Channel) -> None:
    lookout, parent = Lookout(), os.getppid()

    def attend(rig: Rig, closing: threading.Event) -> None:
        while not closing.is_set():
            for message in script.wait(_POLL):
                if message == ASK:
                    script.send(lookout.outlook)
                else:
                    rig.put(message)
            if not script.is_open or os.getppid() != parent:  # its own children may hold the socket open
                rig.put(Operator(Order.LAND, "the end of the script's process"))
                return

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
