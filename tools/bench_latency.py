"""How soon a mocap frame, and a stop request, leave for the drones while a busy program hogs a core.

python -m tools.bench_latency [--stops 300]

Sixteen drones cross a ring over `udp://`, with the log on and the emulator in a process of its own. The first
stop comes in flight. The rest come once the drones are down, when no poses are being sent.
"""

import argparse
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from firmware_bridge.messages import PacketsSent
from firmware_bridge.wire.packets import emergency_stop
from firmware_bridge.wire.poses import single_pose
from rlss_hw.flight.messages import Operator, Order, Phase, Sightings
from rlss_hw.run.flight import Flight, Rig
from rlss_hw.run.session import Setup
from tools.bench_live import emulating
from tools.loopback import free_port, optitrack

DRONES, FLYING = 16, 10.0  # s
POSE, STOP = single_pose((0, 0, 0), (0, 0, 0, 1))[:2], emergency_stop(12)


def mission() -> dict:
    ring = (2.5 * np.exp(2j * np.pi * np.arange(DRONES) / DRONES)).tolist()
    drones = [
        {
            "name": f"cf{k}",
            "uri": f"udp://127.0.0.1:{free_port()}",
            "start": [p.real, p.imag, 0],
            "goal": [-p.real, -p.imag, 1],
        }
        for k, p in enumerate(ring, 1)
    ]
    room = {"min": [-3, -3, 0], "max": [3, 3, 2.5]}
    return {
        "version": 1,
        "workspace": room,
        "drones": drones,
        "mocap": optitrack(),
        "mission": {"min_duration": 60},
    }


def frame_delays(flight: Flight) -> list[float]:
    """From each frame's arrival to the last drone's pose packet, which its height identifies."""
    arrivals, delays, until = {}, [], flight.now + FLYING
    while flight.now < until:
        tick = flight.step()
        for seen in (message for message in tick.inputs if isinstance(message, Sightings)):
            arrivals[struct.pack("<f", seen.tracks[DRONES - 1, 2])] = seen.arrivals[-1]
        for t, drone, packet in flight.rig.packets(tick):
            if drone == f"cf{DRONES}" and packet.startswith(POSE) and packet[10:14] in arrivals:
                delays.append(t - arrivals.pop(packet[10:14]))
    return delays


def stop_delay(rig: Rig) -> float:
    asked = time.monotonic()
    rig.put(Operator(Order.STOP, "the benchmark"))
    sent = []
    while time.monotonic() < asked + 0.15 or not sent:
        assert time.monotonic() < asked + 5
        reports = (message for message in rig.wait()[1] if isinstance(message, PacketsSent))
        sent += [t for report in reports for t, _, packet in report.packets if packet == STOP and t > asked]
    return min(sent) - asked


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=300)
    count = parser.parse_args().stops
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy,
    ):
        config = Path(scratch) / "config.yaml"
        config.write_text(yaml.safe_dump(mission()))
        try:
            with (
                emulating(config, Path(scratch) / "truth"),
                Setup.load(config, "lab").open(print, Path(scratch) / "run") as (station, rig, recorder),
            ):
                flight = Flight(station, rig, [recorder])
                rig.put(Operator(Order.GO, "the benchmark"))
                while station.phase is not Phase.MISSION:
                    assert not flight.step().result, station.result
                poses, stops = frame_delays(flight), [stop_delay(rig) for _ in range(count)]
        finally:
            busy.kill()
    for name, delays in (("Mocap frame to radio", poses), ("Stop request to first stop packet", stops)):
        median, p99, most = 1000 * np.percentile(delays, (50, 99, 100))
        print(f"{name}: median {median:.1f} ms, p99 {p99:.1f} ms, longest {most:.1f} ms, of {len(delays)}")
    print(f"The stop in flight: {1000 * stops[0]:.1f} ms")


if __name__ == "__main__":
    main()
