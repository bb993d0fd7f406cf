"""A minimal station that flies emulated drones through a fleet, on either clock."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.dongle import Dongle
from firmware_bridge.emulator.swarm import Swarm
from firmware_bridge.emulator.usb import FakeCrazyradio
from firmware_bridge.messages import (
    Connected,
    ConnectFailed,
    FlyLeg,
    KeepAlive,
    LegDropped,
    LegInDoubt,
    LegStarted,
    Poses,
    RadioBudget,
    TakeOff,
)
from firmware_bridge.radio_fleet import open_fleet
from firmware_bridge.spec import DroneSpec, LinkOptions
from firmware_bridge.trajectory import encode_leg
from firmware_bridge.virtual import VirtualFleet

OPTIONS = LinkOptions(pose_rate=None, full_pose=True, connect_timeout=20)
ROUNDS = 4
FRAME = 0.01  # s between poses


def address(number):
    return bytes.fromhex("E7E7E7E7") + bytes((number,))


def specs(count, period=0.1, dongle=0, channel=80, params=None):
    return [
        DroneSpec(f"cf{i}", f"radio://{dongle}/{channel}/2M/{address(i).hex()}", params or {}, 0.032, period)
        for i in range(1, count + 1)
    ]


def builds(count, **options):
    return [Build(f"cf{i}", address=address(i), **options) for i in range(1, count + 1)]


def leg_bytes(number):
    """Three cubics whose every write differs from the last leg's."""
    points = np.linspace((0, 0, 1), (0.05, 0.05, 1.05), 12).reshape(3, 4, 3) + number % 997 / 1000
    return encode_leg(points, np.array([0.22, 0.2, 0.2]))


class Station:
    """`wait_until` moves the clock, and `clock` reads it."""

    def __init__(self, fleet, drones, clock=time.monotonic, wait_until=None):
        self.fleet, self.drones, self.clock = fleet, drones, clock
        self.wait_until = wait_until or (lambda moment: time.sleep(max(0, moment - clock())))
        self.reports = defaultdict(list)
        self.legs = {}  # by number
        self.open = {}  # by drone: the leg that awaits its first report
        self.feeding = False
        names = tuple(drone.name for drone in drones)
        positions = np.array([(0.5 * i, 0.0, 0.0) for i in range(len(names))])
        self.poses = Poses(names, positions, np.tile((0.0, 0.0, 0.0, 1.0), (len(names), 1)))
        self._frames = 0
        self._next_frame = clock()

    def __getitem__(self, kind):
        return self.reports[kind]

    def of(self, kind, drone):
        return [report for report in self[kind] if report.drone == drone]

    def fates(self, leg):
        kinds = (LegInDoubt, LegStarted, LegDropped)
        return [report for kind in kinds for report in self[kind] if report.leg == leg]

    def send(self, *commands):
        self.fleet.send(self.clock(), list(commands))

    def order(self, kind, drone, *fields):
        command = kind(drone, len(self.legs), *fields)
        self.legs[command.leg], self.open[drone] = command, command.leg
        self.send(command)
        return command.leg

    def leg(self, drone, lead=0.03):
        return self.order(FlyLeg, drone, leg_bytes(len(self.legs)), self.clock() + lead)

    def run(self, duration, until=lambda: False):
        end = self.clock() + duration
        while self.clock() < end - 1e-9 and not until():
            if self.clock() >= self._next_frame - 1e-9:
                self._next_frame = max(self._next_frame, self.clock() - FRAME) + FRAME
                self._frames += 1
                self.send(self.poses, *([KeepAlive()] if self.feeding and self._frames % 20 == 0 else []))
            self.wait_until(min(self._next_frame, end))
            self.collect()
        return until()

    def collect(self):
        for report in self.fleet.receive():
            self[type(report)].append(report)
            if (
                isinstance(report, LegStarted | LegDropped | LegInDoubt)
                and self.open.get(report.drone) == report.leg
            ):
                del self.open[report.drone]

    def connect(self):
        assert self.run(30, lambda: len(self[Connected]) + len(self[ConnectFailed]) >= len(self.drones))
        return self

    def take_off(self):
        self.feeding = True
        for report in self[Connected]:
            self.order(TakeOff, report.drone, 1.0, 1.0)
        assert self.run(3, lambda: not self.open)
        return self

    def fly(self, duration):
        """Legs in evenly spread rounds. Returns the share of periods in which one started."""
        (budget,) = self[RadioBudget]
        names = [report.drone for report in self[Connected]]
        period, before, began = self.drones[0].period, len(self[LegStarted]), self.clock()
        rounds = round(duration / period) * ROUNDS
        for turn in range(rounds):
            for k, name in enumerate(names[turn % ROUNDS :: ROUNDS]):
                if name not in self.open:
                    self.leg(name, budget.lead[name] + k * budget.leg_time[name])
            self.run(began + (turn + 1) * period / ROUNDS - self.clock())
        assert self.run(3, lambda: not self.open)
        return (len(self[LegStarted]) - before) / (rounds / ROUNDS * len(names))


class VirtualLab(Station):
    """`heard` lists (time, packet) as each drone's firmware got them."""

    def __init__(self, drones, fitted=None, inline=True, loss=0.0, unlimited=False, seed=0, timeout=20):
        self.now = 0.0
        self.swarm = Swarm(builds(len(drones)) if fitted is None else fitted, seed=seed)
        self.dongle = Dongle(self.swarm, inline, loss, timed=not unlimited)
        self.heard = listen(self.swarm)
        fleet = VirtualFleet(drones, replace(OPTIONS, connect_timeout=timeout), {"0": self.dongle}, unlimited)
        super().__init__(fleet, drones, lambda: self.now, self._advance)

    def _advance(self, moment):
        self.fleet.advance(moment)
        self.swarm.advance(moment)
        self.now = moment


class UsbLab(Station):
    """The same in real time, through cflib and the fake USB dongle."""

    def __init__(self, drones, fitted=None, inline=True, loss=0.0, timeout=20):
        self.swarm = Swarm(builds(len(drones)) if fitted is None else fitted, time.monotonic())
        self.usb = FakeCrazyradio(self.swarm, inline, loss)
        self.heard = listen(self.swarm)
        options = replace(OPTIONS, connect_timeout=timeout)
        super().__init__(open_fleet(drones, options, find_devices=lambda: [self.usb]), drones)


def listen(swarm):
    heard = defaultdict(list)
    for crazyflie in swarm.crazyflies.values():
        crazyflie.tap = lambda t, name, packet: heard[name].append(
            (t, bytes((packet[0] & 0xF3,)) + packet[1:])
        )
    return heard


def starts(heard):
    return [t for t, packet in heard if packet[:2] in (b"\x80\x0d", b"\x80\x05")]


def assert_unharmed(swarm):
    for crazyflie in swarm.crazyflies.values():
        tally = crazyflie.tally
        harm = (tally.duplicate_starts, tally.torn_trajectories, tally.reboots, tally.malformed_packets)
        assert harm == (0, 0, 0, 0) and not crazyflie.locked, (crazyflie.name, tally)
