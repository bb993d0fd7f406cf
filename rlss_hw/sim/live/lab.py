"""An emulated lab on the wall clock, for the real `fly` command and for any other cflib program."""

import math
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_bridge.emulator.usb import FakeCrazyradio
from firmware_bridge.uri import parse_uri
from rlss_hw.config.links import give_dongles
from rlss_hw.config.model import Config
from rlss_hw.errors import InputError
from rlss_hw.sim.live.record import Record, describe
from rlss_hw.sim.live.servers import Servers
from rlss_hw.sim.live.usb import UsbBus
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.world import World

STOP_TIMEOUT = 5.0  # s


class LiveLab:
    """A context manager. It serves `udp://` drones and an `optitrack` tracker on loopback, and offers
    `radio://` drones to this process through `find_devices`. With `out` it writes its record there.
    """

    def __init__(self, config: Config, seed: int = 0, out: Path | None = None) -> None:
        if config.mocap.type not in (None, "mock", "optitrack", "onboard"):
            raise InputError(
                f"the emulator speaks only OptiTrack, not {config.mocap.type}. Set `mocap.type: optitrack`."
            )
        self._out = out
        self._uris = {drone.name: drone.uri for drone in config.drones if drone.uri and not drone.virtual}
        radios = give_dongles({name: radio for name, uri in self._uris.items() if (radio := parse_uri(uri))})
        self.world = World(config, radios, seed, time.monotonic())
        self.crazyflies = self.world.swarm.crazyflies
        self.failure: BaseException | None = None  # what stopped its thread; leaving the context raises it
        self._lock = self.world.swarm.lock
        self._usb = UsbBus(self.world, radios.values())
        self._record: Record | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._world_tick, self.world.swarm.airframes = self.world.swarm.airframes, self._tick
        self.world.apply_faults(self.world.swarm.now)
        self._usb.follow_faults()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._servers = Servers(self.world, self._uris, stack)
            if self._out:
                self._record = Record(self._out, self.world)
                stack.callback(self._close_record)
            self._advance()
            self._thread.start()
            self._resources = stack.pop_all()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, where: TracebackType | None) -> None:
        self._stop.set()
        self._thread.join(STOP_TIMEOUT)
        with self._lock:
            self._resources.close()
        if self.failure:
            raise self.failure

    @property
    def serving(self) -> list[str]:
        return self._servers.serving

    @property
    def positions(self) -> NDArray[np.float64]:
        with self._lock:
            return self.world.airframes.poses[:, :3].copy()

    def describe(self) -> dict[str, dict[str, object]]:
        with self._lock:
            return describe(self.world)

    def find_devices(self) -> list[FakeCrazyradio]:
        """In place of a search of the USB bus."""
        return self._usb.find_devices()

    def move_body(self, name: str, position: ArrayLike) -> None:
        with self._lock:
            self.world.bodies.place(name, position)

    def carry(self, drone: str, position: ArrayLike, yaw: float = 0.0) -> None:
        """Hold a drone there until `release`."""
        with self._lock:
            self.world.airframes.place(list(self.crazyflies).index(drone), position, yaw, held=True)

    def release(self, drone: str) -> None:
        with self._lock:
            self.world.airframes.state[list(self.crazyflies).index(drone), s.HELD] = 0

    def kill_tracker(self) -> None:
        """End the NatNet server without a word, as a crash of its computer would."""
        with self._lock:
            self._servers.kill_tracker()

    def _serve(self) -> None:
        try:
            while not self._stop.is_set():
                ready = self._servers.wait(max(0.0, self.world.swarm.next_tick - time.monotonic()))
                with self._lock:
                    now = self._advance()
                    for receive in ready:
                        receive(now)
        except Exception as error:
            self.failure = error

    def _advance(self) -> float:
        now = time.monotonic()
        self.world.swarm.advance(now)
        self._servers.flush(now)
        return now

    def _tick(self, now: float) -> None:
        world = self.world
        if world.trace_start == math.inf and self._flight_has_begun():
            world.begin_trace(now)
        self._world_tick(now)
        if self._record and now >= world.trace_start:
            self._record.sample(now)
        self._usb.follow_faults()

    def _flight_has_begun(self) -> bool:
        """With no drone to take off, scripted bodies set off at once."""
        tallies = [self.crazyflies[name].tally for name in self._uris]
        return not tallies or any(tally.first_takeoff_at is not None or tally.starts for tally in tallies)

    def _close_record(self) -> None:
        record, self._record = self._record, None
        if record:
            record.close()
