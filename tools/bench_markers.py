"""What a frame of unlabelled markers costs, and the reference scenarios flown on single markers.

python -m tools.bench_markers [speed|scenarios]
"""

import argparse
import math
import time

import numpy as np
from scipy.spatial.transform import Rotation

from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Phase
from rlss_hw.mocap import tracks
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.identity import Whereabouts
from rlss_hw.mocap.tracking import Tracking
from tools import reference
from tools.flights import Measured

KINDS = {
    "single markers": [(0, 0, 0.02)],
    "four-marker patterns": [(0, 0, 0.022), (-0.042, 0.042, 0), (-0.042, -0.042, 0), (0.042, -0.042, 0)],
}
FLEETS = 49, 147, 490
FRAMES, GAP = 600, range(300, 320)  # at 100 Hz; in the gap every marker is hidden
STRAYS = 5
SCENARIOS = "scenarios/lab/circle8.yaml", "scenarios/lab/shuffle48.yaml", "cases/grid16.yaml"


def frame_costs(pattern: list, count: int) -> tuple[np.ndarray, float]:
    """Milliseconds for each frame, from the cloud to believed poses, and for the one after the gap.

    The drones are 0.5 m apart, and circle at 1 m/s as they turn.
    """
    random, side = np.random.default_rng(0), math.ceil(math.sqrt(count))
    grid = np.array([(0.5 * (k % side), 0.5 * (k // side), 1.0) for k in range(count)])
    config = Config.model_validate(
        {
            "version": 1,
            "workspace": {"min": [-2, -2, 0], "max": [14, 14, 2]},
            "mocap": {"tracking": "markers"},
            "vehicles": {"cf21": {"markers": pattern}},
            "drones": [{"name": f"cf{k}", "start": start} for k, start in enumerate(grid.tolist())],
        }
    )

    def truth(t: float) -> np.ndarray:
        return grid + 0.5 * np.array([math.sin(2 * t), 1 - math.cos(2 * t), 0])

    tracking = Tracking(config, lambda k, t: [Whereabouts(positions[k] + 0.02, 0.03)])
    strays, headings, costs = random.uniform(2, 3, (STRAYS, 3)), random.uniform(-3, 3, (count, 1)), []
    for number in range(FRAMES):
        t, positions = number / 100, truth(number / 100)
        turns = Rotation.from_rotvec((headings + t) * (0, 0, 1))
        markers = np.concatenate([*(positions + turns.apply(place) for place in pattern), strays])
        markers = random.permutation(markers + random.normal(0, 5e-4, markers.shape))
        frame = Frame(
            t, (), np.empty((0, 3)), np.empty((0, 4)), 0.0, markers[: len(markers) * (number not in GAP)]
        )
        began = time.perf_counter()
        tracking.update(frame)
        costs.append(1000 * (time.perf_counter() - began))
        tracking.guarded[:] = 1
        misses = np.abs(tracking.tracks[:, tracks.MEASURED : tracks.MEASURED + 3] - positions)
        assert number in GAP or misses.max() < 0.005, f"frame {number} is wrong"
    return np.delete(costs, [0, 1, *GAP, GAP.stop]), costs[GAP.stop]


def speed() -> None:
    baseline = reference.tool("baseline").baseline_ms()
    print(f"Baseline {baseline:.3f} ms\n")
    print("| Fleet | Mean (ms) | p99 (ms) | Mean / baseline | µs a drone | Finding all again (ms) |")
    print("|---|---|---|---|---|---|")
    for name, pattern in KINDS.items():
        frame_costs(pattern, 2)
        for count in FLEETS:
            costs, finding = frame_costs(pattern, count)
            mean = costs.mean()
            print(
                f"| {count} {name} | {mean:.3f} | {np.percentile(costs, 99):.3f} | {mean / baseline:.2f} "
                f"| {1000 * mean / count:.1f} | {finding:.1f} |"
            )


def on_single_markers(config: Config, hidden_at: float | None = None) -> Config:
    written = config.model_dump(mode="json")
    written["mocap"]["tracking"] = "markers"
    for vehicle in written["vehicles"].values():
        vehicle["markers"] = KINDS["single markers"]
    if hidden_at is not None:
        written["sim"]["faults"].append({"kind": "mocap_dropout", "at": hidden_at, "duration": 0.2})
    return Config.model_validate(written)


def scenarios() -> None:
    print("| Scenario | All hidden at (s) | Outcome | Arrived (s) | Contacts | Swaps | Worst pose (mm) |")
    print("|---|---|---|---|---|---|---|")
    for name in SCENARIOS:
        config, speeds = load_config(reference.SHARED / name, simulated=True), {}

        def watch(run, tick, speeds=speeds):
            if tick.status and run.station.phase is Phase.MISSION:
                speeds[tick.t - run.station.began] = sum(math.hypot(*d.velocity) for d in tick.status.drones)

        plain = Measured(on_single_markers(config), watch=watch)
        fastest = round(max(speeds, key=speeds.get), 2)
        for at, flight in ("", plain), (fastest, Measured(on_single_markers(config, fastest))):
            arrived = next(
                (e.t - flight.run.station.began for e in flight.events if e.kind == "arrived"), math.nan
            )
            contacts = flight.judged(reference.SHARED / name)["collisions"]
            print(
                f"| {name} | {at} | {flight.outcome} | {arrived:.1f} | {contacts} "
                f"| {flight.score.swapped_identities} | {1000 * flight.score.worst_pose:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("speed", "scenarios"), default="speed")
    reference.require()
    {"speed": speed, "scenarios": scenarios}[parser.parse_args().part]()
