"""How many drones one radio can replan for, beside uploading whole plans with stock cflib.

    python -m tools.bench_radio

Both fly emulated drones through the fake USB dongle, in real time, so give it an idle machine.
A fleet is carried if 80 % of its legs start on period. Ours must also deliver 50 poses a second
to every drone; the baseline is let off poses and telemetry altogether.
"""

import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import cflib.crtp
import numpy as np
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.mem import MemoryElement, Poly4D
from cflib.drivers import crazyradio

from firmware_bridge.emulator.swarm import Swarm
from firmware_bridge.emulator.usb import FakeCrazyradio
from firmware_bridge.messages import Command, EmergencyStop, Poses
from tests.bridge.rig import UsbLab, builds, listen, specs

FLIGHT = 2.0  # s for each fleet size
ON_PERIOD = 0.8
POSE_RATE = 50  # Hz
PLAN_PIECES = 4
RAW_PIECE = 132  # bytes
CONNECT_TIMEOUT = 20  # s
FLEET_SIZES = {0.2: (8, 12, 14, 16, 18, 20), 0.1: (6, 8, 10, 12)}  # by period
UPLOAD_PORTS = (4, 8)  # memory and commander

Heard = dict[str, list[tuple[float, bytes]]]


@dataclass
class Trial:
    drones: int
    on_period: float
    packets_per_leg: float
    pose_rate: float | None = None

    @property
    def carried(self) -> bool:
        return self.on_period >= ON_PERIOD and (self.pose_rate is None or self.pose_rate >= POSE_RATE)


def packets_per_leg(heard: Heard, since: float) -> float:
    uploads = [p for packets in heard.values() for t, p in packets if t > since and p[0] >> 4 in UPLOAD_PORTS]
    return len(uploads) / max(1, sum(packet[:2] == b"\x80\x0d" for packet in uploads))


def pose_times(heard: Heard, number: int, since: float) -> list[float]:
    return [t for t, p in heard[f"cf{number}"] if t > since and p[:2] == b"\x61\x09" and number in p[2::11]]


def ours(count: int, period: float) -> Trial:
    lab = UsbLab(specs(count, period))
    with closing(lab.fleet):
        lab.connect().take_off()
        began = lab.clock()
        on_period = lab.fly(FLIGHT)
        duration = lab.clock() - began
    poses = min(len(pose_times(lab.heard, number, began)) for number in range(1, count + 1))
    return Trial(count, on_period, packets_per_leg(lab.heard, began), poses / duration)


def stock(count: int, period: float) -> Trial:
    swarm = Swarm(builds(count), time.monotonic())
    heard, usb = listen(swarm), FakeCrazyradio(swarm)
    crazyradio._find_devices = lambda serial=None: [usb]  # the stock driver has no other seam
    crazyflies = [Crazyflie(rw_cache=os.environ["XDG_CACHE_HOME"]) for _ in range(count)]
    try:
        for crazyflie, drone in zip(crazyflies, specs(count)):
            ready = threading.Event()
            crazyflie.fully_connected.add_callback(lambda uri, ready=ready: ready.set())
            crazyflie.open_link(drone.uri)
            if not ready.wait(CONNECT_TIMEOUT):
                raise TimeoutError(f"stock cflib did not connect to {drone.uri}")
            crazyflie.link_statistics.stop()
        began = time.monotonic()
        with ThreadPoolExecutor(count) as pool:
            plans = sum(pool.map(lambda crazyflie: upload_plans(crazyflie, period), crazyflies))
    finally:
        for crazyflie in crazyflies:
            crazyflie.close_link()
    return Trial(count, plans / (count * FLIGHT / period), packets_per_leg(heard, began))


def upload_plans(crazyflie: Crazyflie, period: float) -> int:
    """Whole plans into two slots in turn, as often as the period allows. Returns how many were started."""
    (memory,) = crazyflie.mem.get_mems(MemoryElement.TYPE_TRAJ)
    commander, size = crazyflie.high_level_commander, PLAN_PIECES * RAW_PIECE
    for slot in (0, 1):
        commander.define_trajectory(slot, slot * size, PLAN_PIECES)
    memory.trajectory = [Poly4D(1.0, z=Poly4D.Poly([1.0] + [0.0] * 7))] * PLAN_PIECES
    began, plans = time.monotonic(), 0
    while plans < FLIGHT / period and time.monotonic() < began + FLIGHT:
        time.sleep(max(0.0, began + plans * period - time.monotonic()))
        memory.write_data_sync(plans % 2 * size)
        commander.start_trajectory(plans % 2)
        plans += 1
    return plans


def largest(label: str, run: Callable[[int, float], Trial], sizes: Iterable[int], period: float) -> int:
    best = 0
    for count in sizes:
        trial = run(count, period)
        poses = "no poses" if trial.pose_rate is None else f"poses at {trial.pose_rate:.0f} Hz"
        print(
            f"  {label:8} {count:2} drones: {trial.on_period:4.0%} of legs on period, "
            f"{trial.packets_per_leg:4.1f} packets a leg, {poses}",
            flush=True,
        )
        if not trial.carried:
            break
        best = count
    return best


def latency() -> None:
    """From `send` to the first drone's firmware, with eight drones replanning at 10 Hz."""
    lab = UsbLab(specs(8))
    frames, send = [], lab.fleet.send

    def timed_send(now: float, commands: list[Command]) -> None:
        if isinstance(commands[0], Poses):
            frames.append(now)
        send(now, commands)

    with closing(lab.fleet):
        lab.connect().take_off()
        lab.fleet.send = timed_send
        lab.fly(3 * FLIGHT)
        asked = lab.clock()
        lab.send(EmergencyStop(None))
    arrivals = np.array(pose_times(lab.heard, 1, frames[0] + 0.05))
    waits = 1e3 * (arrivals - np.array(frames)[np.searchsorted(frames, arrivals) - 1])
    stop = min(t for t, packet in lab.heard["cf1"] if packet == b"\x61\x03") - asked
    print(
        f"Send to firmware: poses {np.median(waits):.1f} ms median, {np.percentile(waits, 99):.1f} ms p99; "
        f"one stop {1e3 * stop:.1f} ms"
    )


def main() -> None:
    cflib.crtp.init_drivers()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        for period, sizes in FLEET_SIZES.items():
            print(f"Replanning at {1 / period:g} Hz")
            baseline = largest("stock", stock, range(1, 5), period)
            best = largest("rlss-hw", ours, sizes, period)
            print(f"  Drones per radio: {best} against {baseline}")
        latency()


if __name__ == "__main__":
    main()
