"""An emulated lab on the wall clock, for the real `fly` command and for any other cflib program."""

import math
import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_bridge.emulator.udp import UdpPort
from firmware_bridge.emulator.usb import FakeCrazyradio, Trouble
from firmware_bridge.uri import parse_uri
from rlss_hw.config.model import Config
from rlss_hw.errors import InputError
from rlss_hw.mocap.frame import Frame
from rlss_hw.sim.live.loopback import listen, listen_at_uri
from rlss_hw.sim.live.natnet import NatNetServer
from rlss_hw.sim.live.record import Record, describe
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.world import World

NATNET_PORT = 1510
STOP_TIMEOUT = 5.0  # s
USB_TROUBLES: tuple[Trouble, ...] = ("denied", "busy", "unplugged")


class LiveLab:
    """A context manager. It serves `udp://` drones and an `optitrack` tracker on loopback, and offers
    `radio://` drones to this process through `find_devices`. With `out` it writes its record there.
    """

    def __init__(self, config: Config, seed: int = 0, out: Path | None = None) -> None:
        if config.mocap.type not in (None, "mock", "optitrack"):
            raise InputError(
                f"the emulator speaks only OptiTrack, not {config.mocap.type}. Set `mocap.type: optitrack`."
            )
        self._config, self._out = config, out
        self._uris = {drone.name: drone.uri for drone in config.drones if drone.uri and not drone.virtual}
        radios = {name: radio for name, uri in self._uris.items() if (radio := parse_uri(uri))}
        self.world = World(config, radios, seed, time.monotonic())
        self.crazyflies = self.world.swarm.crazyflies
        self.devices = self._plug_in({radio.dongle for radio in radios.values()})
        self.serving: list[str] = []
        self.failure: BaseException | None = None  # what stopped its thread; leaving the context raises it
        self._lock = self.world.swarm.lock
        self._ports: list[UdpPort] = []
        self._natnet: NatNetServer | None = None
        self._record: Record | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._world_tick, self.world.swarm.airframes = self.world.swarm.airframes, self._tick
        self._usb_trouble: Trouble | None = None
        self.world.apply_faults(self.world.swarm.now)
        self._trouble_devices()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._selector = stack.enter_context(selectors.DefaultSelector())
            self._open_ports(stack)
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
    def positions(self) -> NDArray[np.float64]:
        with self._lock:
            return self.world.airframes.poses[:, :3].copy()

    def describe(self) -> dict[str, dict[str, object]]:
        with self._lock:
            return describe(self.world)

    def find_devices(self) -> list[FakeCrazyradio]:
        """In place of a search of the USB bus."""
        return [device for device in self.devices if device.trouble != "unplugged"]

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
            if self._natnet:
                self._selector.unregister(self._natnet_socket)
                self._natnet_socket.close()
                self._natnet.close()
                self._natnet = None

    def _plug_in(self, dongles: set[int | str]) -> list[FakeCrazyradio]:
        count = max(
            (dongle + 1 for dongle in dongles if isinstance(dongle, int)), default=int("*" in dongles)
        )
        serials = [f"EMULATED{index:02d}" for index in range(count)]
        serials += sorted(dongle for dongle in dongles if isinstance(dongle, str) and dongle != "*")
        radio = self._config.sim.radio
        devices = [
            FakeCrazyradio(self.world.swarm, radio.dongle == "inline", radio.loss, serial)
            for serial in serials
        ]
        self.world.dongles += [device.dongle for device in devices]
        return devices

    def _open_ports(self, stack: ExitStack) -> None:
        def watch(bound: socket.socket, what: str, receive: Callable[[float], None]) -> None:
            self._selector.register(bound, selectors.EVENT_READ, receive)
            self.serving.append(what)

        swarm, mocap = self.world.swarm, self._config.mocap
        for name, uri in self._uris.items():
            if uri.startswith("udp://"):
                bound = stack.enter_context(listen_at_uri(f"drone {name}", uri))
                self._ports.append(UdpPort(swarm.radios[name], bound, swarm.seed))
                watch(bound, f"{name} on {uri}", self._ports[-1].receive)
        if mocap.type == "optitrack":
            port = mocap.options.get("port_command", NATNET_PORT)
            bound = stack.enter_context(listen("mocap", mocap.hostname, port))
            virtual = {drone.body_name for drone in self._config.drones if drone.virtual}
            names = [name for name in self.world.tracker.sight.every_name() if name not in virtual]
            self._natnet, self._natnet_socket = NatNetServer(bound, names), bound
            stack.callback(self._natnet.close)
            watch(bound, f"NatNet on {mocap.hostname}:{port}", self._natnet.receive)

    def _serve(self) -> None:
        try:
            while not self._stop.is_set():
                ready = self._selector.select(max(0.0, self.world.swarm.next_tick - time.monotonic()))
                with self._lock:
                    now = self._advance()
                    for key, _ in ready:
                        key.data(now)
        except Exception as error:
            self.failure = error

    def _advance(self) -> float:
        now = time.monotonic()
        self.world.swarm.advance(now)
        for port in self._ports:
            port.flush(now)
        while self.world.frames:
            frame = self.world.frames.popleft()
            if self._natnet and isinstance(frame, Frame):
                self._natnet.publish(frame)
        return now

    def _tick(self, now: float) -> None:
        world = self.world
        if world.trace_start == math.inf and self._flight_has_begun():
            world.begin_trace(now)
        self._world_tick(now)
        if self._record and now >= world.trace_start:
            self._record.sample(now)
        self._trouble_devices()

    def _trouble_devices(self) -> None:
        trouble = next(
            (name for name in USB_TROUBLES if self.world.faults.is_active(f"usb_{name}", None)), None
        )
        if trouble != self._usb_trouble:
            self._usb_trouble = trouble
            for device in self.devices:
                device.trouble = trouble

    def _flight_has_begun(self) -> bool:
        """With no drone to take off, scripted bodies set off at once."""
        tallies = [self.crazyflies[name].tally for name in self._uris]
        return not tallies or any(tally.first_takeoff_at is not None or tally.starts for tally in tallies)

    def _close_record(self) -> None:
        record, self._record = self._record, None
        if record:
            record.close()
