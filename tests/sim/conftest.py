"""A minimal station, so that the simulator is tested without the flight logic."""

import struct

import numpy as np
import pytest

from firmware_bridge.messages import Arm, Connected, ConnectFailed, FlyLeg, Poses, ResetEstimator, TakeOff
from rlss_hw.config.model import Config
from rlss_hw.mocap.frame import Frame
from rlss_hw.sim.lab import SimulatedLab


def build_config(count=1, drone=None, top=None, **sim):
    height = 1 if sim.get("airborne") else 0
    drones = [{"name": f"cf{n + 1}", "start": [2 - n, 1, height], **(drone or {})} for n in range(count)]
    workspace = {"min": [-9, -9, 0], "max": [9, 9, 5]}
    return Config.model_validate(
        {"version": 1, "workspace": workspace, "drones": drones, "sim": {"spread": 0} | sim, **(top or {})}
    )


class Pilot:
    """Forwards every frame as it is, and sends what a test tells it to."""

    def __init__(self, config, **options):
        self.lab = SimulatedLab(config, **options)
        self.names = list(self.lab.crazyflies)
        self.cf = self.lab.crazyflies["cf1"]
        self.now = options.get("start_time", 0.0)
        self.events, self.legs = [], 0
        self.forward = True

    def send(self, *commands):
        self.lab.send(self.now, list(commands))

    def run(self, duration):
        """The true positions at each tick, as (tick, drone, axis)."""
        path = []
        for _ in range(round(duration * 100)):
            self.now = round(self.now + 0.01, 6)
            for event in self.lab.advance(self.now):
                self.events.append(event)
                if isinstance(event, Frame) and self.forward:
                    rows = [row for row, name in enumerate(event.names) if name in self.names]
                    names = tuple(event.names[row] for row in rows)
                    self.send(Poses(names, event.positions[rows], event.quaternions[rows]))
            path.append(self.lab.positions)
        return np.array(path)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def connect(self):
        while len(self.of(Connected | ConnectFailed)) < len(self.names):
            assert self.run(0.1).size and len(self.events) < 50_000
        self.run(0.2)
        self.lab.begin_trace(self.now)
        return self

    def take_off(self):
        self.send(*map(ResetEstimator, self.names))
        self.run(1)
        self.send(*(Arm(name, True) for name in self.names))
        self.run(0.7)
        self.send(*(TakeOff(name, self.next_leg(), 1.0, 2.5) for name in self.names))
        return self.run(3.5)

    def next_leg(self):
        self.legs += 1
        return self.legs

    def fly(self, name, start, end, duration):
        """One cubic from rest to rest."""
        start, end = (np.round(np.multiply(point, 1000)).astype(int) for point in (start, end))
        points = np.array([start, end, end]).T.ravel()
        data = struct.pack("<4hBH9h3x", *start, 0, 0b101010, round(duration * 1000), *points)
        self.send(FlyLeg(name, self.next_leg(), data, self.now + 0.05))


@pytest.fixture
def make_config():
    return build_config


@pytest.fixture
def pilot():
    def make(count=1, drone=None, top=None, options=None, **sim):
        return Pilot(build_config(count, drone, top, **sim), **(options or {}))

    return make
