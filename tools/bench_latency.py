"""How soon a mocap frame, and a stop request, reach the drones while the planner hogs its core.

python -m tools.bench_latency [--flights 100]

Eight drones fly through the fake USB dongle, with the real cflib, the real motioncapture client and the
flight log. The emulator runs in the station's process and competes with it, so the figures err high.
"""

import argparse
import functools
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np

from firmware_bridge.messages import Poses
from firmware_bridge.wire.packets import emergency_stop
from firmware_bridge.wire.poses import packed_poses
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Operator, Order, Phase
from rlss_hw.mocap.frame import Frame
from rlss_hw.run import lab as lab_module
from rlss_hw.run.flight import Flight
from rlss_hw.run.live.planner_process import PlannerProcess
from rlss_hw.run.session import Setup
from rlss_hw.sim.live.lab import LiveLab
from tools.loopback import optitrack

FLYING = 1.0  # s before each stop
LAST = 8  # the drone whose pose goes out last


def mission() -> Config:
    ring = [(2 * np.cos(angle), 2 * np.sin(angle)) for angle in np.arange(8) * np.pi / 4]
    drones = [
        {"name": f"cf{k}", "uri": f"radio://0/80/2M/E7E7E7E70{k}", "start": (x, y, 0), "goal": (-x, -y, 1)}
        for k, (x, y) in enumerate(ring, 1)
    ]
    room = {"min": (-3, -3, 0), "max": (3, 3, 2.5)}
    return Config(version=1, workspace=room, drones=drones, mocap=optitrack(), safety={"hop_check": False})


def fly_once(folder: Path, pause: float) -> tuple[list[float], float]:
    """The delay of each frame from its arrival, and of the stop request, to the last drone's firmware."""
    setup, received, arrivals = Setup.of(mission(), "lab"), [], []
    with LiveLab(setup.config) as lab, setup.open(print, folder, find_devices=lab.find_devices) as opened:
        station, rig, recorder = opened
        flight = Flight(station, rig, [recorder])
        rig.put(Operator(Order.GO, "the benchmark"))
        while station.phase is not Phase.MISSION:
            assert not flight.step().result, station.result
        lab.crazyflies[f"cf{LAST}"].tap = lambda t, name, packet: received.append((t, packet))
        until = flight.now + FLYING
        while flight.now < until:
            tick = flight.step()
            frames = [message for message in tick.inputs if isinstance(message, Frame)]
            for poses in (c for c in tick.commands if isinstance(c, Poses) and len(c.drones) == LAST):
                row = (LAST, poses.positions[-1].tolist(), poses.quaternions[-1].tolist())
                arrivals.append((packed_poses([row])[0][2:], frames[-1].t))
        time.sleep(pause)  # so that the request falls anywhere among the transfers
        asked = time.monotonic()
        rig.put(Operator(Order.STOP, "the benchmark"))
        flight.run()
    stopped = min(t for t, packet in received if packet[1:] == emergency_stop()[1:] and t > asked)
    counts = Counter(item for item, _ in arrivals)
    unique = {item: t for item, t in arrivals if counts[item] == 1}
    size = len(arrivals[0][0])
    return [t - unique[p[-size:]] for t, p in received if p[-size:] in unique and t < asked], stopped - asked


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=100, help="each gives one stop")
    poses, stops, random = [], [], np.random.default_rng(0)
    hogging = functools.partial(PlannerProcess, module="tools.hogging_planner")
    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.object(lab_module, "PlannerProcess", hogging),
        mock.patch.dict("os.environ", PYTHONPATH=str(Path(__file__).parents[1])),
    ):
        for number in range(parser.parse_args().flights):
            delays, stop = fly_once(Path(scratch) / str(number), random.uniform(0, 0.005))
            poses += delays
            stops.append(stop)
    for name, delays in (("Mocap frame to radio", poses), ("Stop request to first stop packet", stops)):
        median, p99, most = 1000 * np.percentile(delays, (50, 99, 100))
        print(f"{name}: median {median:.1f} ms, p99 {p99:.1f} ms, longest {most:.1f} ms, of {len(delays)}")


if __name__ == "__main__":
    main()
