"""A whole lab on a virtual clock: the station's real links, and an emulated world behind them."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.emulator.dongle import Dongle
from firmware_bridge.emulator.swarm import EPSILON
from firmware_bridge.messages import Command, Report
from firmware_bridge.uri import parse_uri
from firmware_bridge.virtual import VirtualFleet
from rlss_hw.config.links import drone_specs, link_options
from rlss_hw.config.model import Config
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.sim.world import World


class SimulatedLab:
    """Physics and tracker tick every 10 ms from `start_time`. The same seed gives the same flight."""

    def __init__(
        self, config: Config, seed: int = 0, record_packets: bool = False, start_time: float = 0.0
    ) -> None:
        specs = drone_specs(config, simulated=True)
        radios = {spec.name: uri for spec in specs if (uri := parse_uri(spec.uri))}
        self.world = world = World(config, radios, seed, start_time)
        self.crazyflies = world.swarm.crazyflies
        ideal, radio = config.sim.model == "ideal", config.sim.radio
        dongles: dict[str, Dongle] = {}
        for uri in radios.values():
            name = str(uri.dongle)
            if name not in dongles:
                dongles[name] = Dongle(world.swarm, radio.dongle == "inline", radio.loss, not ideal, name)
            dongles[name].rates[uri.channel] = uri.rate
            dongles[name].inline &= (
                uri.rate == "2M" and not uri.needs_pa
            )  # as the lab's dongle would have to be
        world.dongles += dongles.values()
        world.apply_faults(start_time)
        self.fleet = VirtualFleet(specs, link_options(config), dongles, ideal, start_time)
        self._packets: list[tuple[float, str, bytes]] = []
        if record_packets:
            for crazyflie in self.crazyflies.values():
                crazyflie.tap = lambda t, name, packet: self._packets.append((t, name, packet))

    @property
    def positions(self) -> NDArray[np.float64]:
        """The drones' true positions, in config order."""
        return self.world.airframes.poses[:, :3].copy()

    @property
    def headings(self) -> NDArray[np.float64]:
        return self.world.headings

    @property
    def body_positions(self) -> dict[str, NDArray[np.float64]]:
        return dict(zip(self.world.bodies.names, self.world.bodies.poses[:, :3].copy()))

    def advance(self, until: float) -> list[Frame | TrackerTrouble | Report]:
        swarm, frames = self.world.swarm, self.world.frames
        while swarm.next_tick <= until + EPSILON:
            self.fleet.advance(min(swarm.next_tick, until))
            swarm.advance(swarm.next_tick)
        if until > swarm.now + EPSILON:
            self.fleet.advance(until)
        arrived: list[Frame | TrackerTrouble | Report] = [*self.fleet.receive(), *frames]
        frames.clear()
        return arrived

    def send(self, now: float, commands: list[Command]) -> None:
        self.fleet.send(now, commands)

    def begin_trace(self, t: float) -> None:
        """Faults and scripted bodies count from `t`. Airborne drones are pinned until this call."""
        self.world.begin_trace(t)

    def fault_active(self, kind: str, drone: str | None = None) -> bool:
        """Whether such a fault now hits `drone` or, with None, any drone."""
        return self.world.faults.is_active(kind, drone)

    def all_down(self) -> bool:
        return self.world.airframes.all_down()

    def drain_packets(self) -> list[tuple[float, str, bytes]]:
        """With `record_packets`: (time, drone, CRTP bytes) as each firmware has received them."""
        packets, self._packets = self._packets, []
        return sorted(packets, key=lambda packet: packet[0])
