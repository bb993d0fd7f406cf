"""What the emulated lab serves on loopback: its `udp://` drones and its tracker."""

import selectors
import socket
from collections.abc import Callable, Mapping
from contextlib import ExitStack

from firmware_bridge.emulator.udp import UdpPort
from rlss_hw.mocap.frame import Frame
from rlss_hw.sim.live.loopback import listen, listen_at_uri
from rlss_hw.sim.live.natnet import NatNetServer
from rlss_hw.sim.world import World

NATNET_PORT = 1510

Receiver = Callable[[float], None]


class Servers:
    """`stack` closes the ports. All but `wait` need the swarm's lock."""

    def __init__(self, world: World, uris: Mapping[str, str], stack: ExitStack) -> None:
        self.serving: list[str] = []
        self._world = world
        self._selector = stack.enter_context(selectors.DefaultSelector())
        self._ports: list[UdpPort] = []
        self._natnet: NatNetServer | None = None
        for name, uri in uris.items():
            if uri.startswith("udp://"):
                bound = stack.enter_context(listen_at_uri(f"drone {name}", uri))
                self._ports.append(
                    UdpPort(world.swarm.radios[name], bound, world.swarm.seed, world.config.sim.radio.loss)
                )
                self._watch(bound, f"{name} on {uri}", self._ports[-1].receive)
        if world.config.mocap.type == "optitrack":
            self._open_tracker(stack)

    def wait(self, timeout: float) -> list[Receiver]:
        """One for each port that has something to read."""
        return [key.data for key, _ in self._selector.select(timeout)]

    def flush(self, now: float) -> None:
        for port in self._ports:
            port.flush(now)
        while self._world.frames:
            frame = self._world.frames.popleft()
            if self._natnet and isinstance(frame, Frame):
                self._natnet.publish(frame)

    def kill_tracker(self) -> None:
        if self._natnet:
            self._selector.unregister(self._natnet_socket)
            self._natnet_socket.close()
            self._natnet.close()
            self._natnet = None

    def _open_tracker(self, stack: ExitStack) -> None:
        config = self._world.config
        host, port = config.mocap.hostname, config.mocap.options.get("port_command", NATNET_PORT)
        bound = stack.enter_context(listen("mocap", host, port))
        virtual = {drone.body_name for drone in config.drones if drone.virtual}
        names = [name for name in self._world.tracker.sight.every_name() if name not in virtual]
        self._natnet, self._natnet_socket = NatNetServer(bound, names), bound
        stack.callback(self._natnet.close)
        self._watch(bound, f"NatNet on {host}:{port}", self._natnet.receive)

    def _watch(self, bound: socket.socket, what: str, receive: Receiver) -> None:
        self._selector.register(bound, selectors.EVENT_READ, receive)
        self.serving.append(what)
