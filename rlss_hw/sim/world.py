"""Everything on the far side of the radios and the tracker's cable, on one clock."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.dongle import Dongle
from firmware_bridge.emulator.releases import NEWEST, RELEASES
from firmware_bridge.emulator.swarm import Swarm
from firmware_bridge.uri import RadioUri
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.simulation import Fault
from rlss_hw.errors import InputError
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.sim.bodies import Bodies
from rlss_hw.sim.faults import onboard, physical
from rlss_hw.sim.faults.schedule import Schedule
from rlss_hw.sim.physics.airframes import Airframes
from rlss_hw.sim.physics.ground import Ground
from rlss_hw.sim.positioning import OnboardPositioning, fit_deck
from rlss_hw.sim.tracker.stream import Tracker

MAX_UNREAD_FRAMES = 4096
NO_CHANNEL = 255  # of a drone that is on no radio


class World:
    """Advance it through `swarm`. `radios` gives the radio settings of the drones that have any."""

    def __init__(self, config: Config, radios: Mapping[str, RadioUri], seed: int, start: float) -> None:
        _check(config)
        self.config = config
        builds = [_build(config, drone, radios.get(drone.name)) for drone in config.drones]
        self.swarm = Swarm(builds, start, seed)
        self.bodies = Bodies(config.sim.bodies)
        self.ground = Ground(config, self.bodies)
        self.airframes = Airframes(config, self.swarm.board, self.ground, seed)
        self.tracker = Tracker(config, seed, start)
        self.positioning = (
            OnboardPositioning(builds, self.swarm.board, seed) if config.mocap.is_onboard else None
        )
        self.faults = Schedule(config.sim.faults, start)
        self.dongles: list[Dongle] = []  # so that faults reach them
        self.frames: deque[Frame | TrackerTrouble] = deque(maxlen=MAX_UNREAD_FRAMES)
        self.trace_start = math.inf
        self._row_of = {drone.name: row for row, drone in enumerate(config.drones)}
        self.swarm.airframes = self._tick
        if config.sim.airborne:
            for row, (drone, pose) in enumerate(zip(config.drones, self.airframes.poses)):
                mass, scale = config.vehicle_of(drone).mass, self.airframes.thrust_scale(row)
                self.swarm.crazyflies[drone.name].hover(start, pose[:3].tolist(), mass, scale)
            self.airframes.hover()
            self.airframes.frozen = True  # no poses flow yet, and they would drift

    def begin_trace(self, t: float) -> None:
        self.trace_start = t
        self.airframes.frozen = False
        self.faults.begin_trace(t)
        self.apply_faults(self.swarm.now)

    @property
    def headings(self) -> NDArray[np.float64]:
        x, y, z, w = self.airframes.poses[:, 3:7].T
        return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))

    def apply_faults(self, now: float) -> None:
        begun, ended = self.faults.update(now)
        radios, state = self.swarm.radios, self.airframes.state
        for fault in ended:
            for name in self._victims(fault):
                onboard.end(fault, radios[name], now)
        for fault in begun:
            for name in self._victims(fault):
                onboard.begin(fault, radios[name], now)
                physical.begin(fault, state[self._row_of[name]])
            if fault.kind == "swapped_starts":
                rows = [self._row_of[fault.get("other")], self._row_of[self._victims(fault)[0]]]
                self.airframes.poses[rows, :3] = self.airframes.poses[rows[::-1], :3]
        if begun or ended:
            self._impair_links()
            (self.positioning or self.tracker).suffer(list(self.faults.active))
            self.airframes.heal()
        for fault, since in self.faults.active.items():
            if begun or ended or fault.kind == "battery_low":  # the one that gets worse
                for name in self._victims(fault):
                    physical.impair(fault, state[self._row_of[name]], now - since)

    def _tick(self, now: float) -> None:
        self.airframes.step(now)
        self.apply_faults(now)
        self.bodies.step(max(0.0, now - self.trace_start))
        if self.positioning:
            self.positioning.step(now, self.airframes.poses)
        else:
            self.frames += self.tracker.step(now, np.concatenate((self.airframes.poses, self.bodies.poses)))

    def _impair_links(self) -> None:
        active = self.faults.active
        for drone in self.config.drones:
            own = [fault for fault in active if fault.drone in (None, drone.name)]
            onboard.impair(self.swarm.radios[drone.name], own, self.config.planner_of(drone).period)
        slowest = max(
            (1 / fault.get("rate") for fault in active if fault.kind == "radio_congestion"), default=0.0
        )
        for dongle in self.dongles:
            dongle.min_transfer = slowest

    def _victims(self, fault: Fault) -> list[str]:
        return list(self._row_of) if fault.drone is None else [fault.drone]


def _build(config: Config, drone: Drone, radio: RadioUri | None) -> Build:
    build = Build(
        drone.name,
        *((radio.channel, radio.address, radio.rate) if radio else (NO_CHANNEL, b"\xe7" * 5, "2M")),
        release=RELEASES.get(config.sim.firmware or "", NEWEST),
        brushless=config.vehicle_of(drone).airframe == "cf21bl",
        extra_params=tuple(config.sim.extra_params),
    )
    faults = [fault for fault in config.sim.faults if fault.drone in (None, drone.name)]
    return fit_deck(onboard.misbuild(build, faults), config, faults)


def _check(config: Config) -> None:
    names = [drone.name for drone in config.drones]
    if nowhere := [drone.name for drone in config.drones if drone.start is None]:
        raise InputError(f"simulating needs a start for {', '.join(nowhere)}. Add `start: [x, y, 0]`.")
    brushless = any(config.vehicle_of(drone).airframe == "cf21bl" for drone in config.drones)
    if (
        brushless
        and config.sim.firmware != "crazysim"
        and not RELEASES.get(config.sim.firmware or "", NEWEST).brushless
    ):
        raise InputError(
            f"sim.firmware: release {config.sim.firmware} has no Brushless. Use 2024.10 or later."
        )
    for index, fault in enumerate(config.sim.faults):
        for name in fault.drone, fault.other:
            if name is not None and name not in names:
                raise InputError(
                    f"sim.faults[{index}]: no drone is named {name!r}. Use one of {', '.join(names)}."
                )
