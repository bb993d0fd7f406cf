"""The planner in a process of its own, so that the station goes on if it is slow, stuck or dead."""

import contextlib
import gc
import os
import queue
import socket
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from rlss_hw.config.model import Config
from rlss_hw.errors import RefusedError
from rlss_hw.planner.swarm import Outcomes, Snapshot
from rlss_hw.run.live.channel import spawn

_START_TIMEOUT = 600.0  # s; compiling on a slow computer
_STOP_TIMEOUT = 2.0  # s
_NICENESS = 5  # poses and stops come first


class PlannerProcess:
    def __init__(self, config: Config, deliver: Callable[[Outcomes], None]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = spawn(__name__, theirs.fileno())
        self._pipe = Connection(ours.detach())
        self._requests: queue.Queue[Snapshot | None] = queue.Queue(maxsize=2)  # one round, and the goodbye
        self._settled, self._started = threading.Event(), False
        self._thread = threading.Thread(
            target=self._carry, args=(config, deliver), name="planner", daemon=True
        )
        self._thread.start()

    def wait_until_ready(self) -> None:
        if not (self._settled.wait(_START_TIMEOUT) and self._started):
            raise RefusedError(
                "the planner did not start. Check that `rlss-hw fly --sim` works on this computer."
            )

    def ask(self, snapshot: Snapshot) -> None:
        self._requests.put_nowait(snapshot)

    def close(self) -> None:
        self.process.kill()
        self.process.wait(_STOP_TIMEOUT)
        self._requests.put_nowait(None)
        self._thread.join(_STOP_TIMEOUT)
        self._pipe.close()

    def _carry(self, config: Config, deliver: Callable[[Outcomes], None]) -> None:
        """These waits end with the process. The station has its own deadline for an answer."""
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send(config)
            self._started = self._pipe.recv()
            self._settled.set()
            while snapshot := self._requests.get():
                self._pipe.send(snapshot)
                deliver(self._pipe.recv())
        self._settled.set()


def serve(descriptor: int) -> None:
    from rlss_hw.flight.vehicles import planner_for
    from rlss_hw.run.kernels.warm_up import warm_up_planner
    from rlss_hw.run.planning import answer

    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    # Only the station's going is no error. Any other is printed, to say why the planner did not start.
    with Connection(descriptor) as pipe, contextlib.suppress(EOFError, ConnectionError):
        config = pipe.recv()
        warm_up_planner(config)
        planner = planner_for(config)
        os.nice(_NICENESS)
        gc.freeze()
        pipe.send(True)
        while True:
            pipe.send(answer(planner, pipe.recv()))
            with contextlib.suppress(Exception):  # the next round meets it again, and reports it
                planner.improve()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
