"""Takes two drones off at the least spacing, each with one marker that flickers beside a ghost.

python -m tools.bench_ghosts [TAKEOFFS] [--seed N]
"""

import argparse
from collections import Counter

import numpy as np

from rlss_hw.campaign.runs import Run, on_every_core
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Vehicle
from tools.scenes import LEAST_GAP

FALLS = {"crash", "runaway", "no_climb", "wrong_start", "tumble", "no_touchdown"}


def drawn(seed: int) -> Config:
    """Each marker is missing from 10 to 50 % of frames, and has a ghost 1 to 5 cm away."""
    random = np.random.default_rng([seed, 3])
    vehicle = Vehicle()
    spacing = vehicle.size[0] + 2 * vehicle.nominal_margin(True) + LEAST_GAP
    drones, faults = [], []
    for k in range(2):
        name = f"cf{k + 1}"
        direction = random.normal(size=3)
        offset = direction / np.linalg.norm(direction) * random.uniform(0.01, 0.05)
        drones.append({"name": name, "start": [k * spacing, 0, 0], "goal": [k * spacing, 0, 1]})
        faults += [
            {"kind": "marker_flicker", "drone": name, "share": random.uniform(0.1, 0.5)},
            {"kind": "marker_ghost", "drone": name, "offset": offset.tolist()},
        ]
    for fault in faults:
        fault |= {"at": random.uniform(0, 1.5), "duration": 8}
    return Config.model_validate(
        {
            "version": 1,
            "workspace": {"min": [-2, -2, 0], "max": [2, 2, 2]},
            "vehicles": {"cf21": {"markers": [[0, 0, 0.02]]}},
            "mocap": {"tracking": "markers"},
            "drones": drones,
            "sim": {"faults": faults},
        }
    )


def fly(seed: int) -> Run:
    return Run.of(drawn(seed), seed)


def has_fallen(run: Run) -> bool:
    return bool(FALLS & set(run.alarms)) or any(event.action == "cut" for event in run.verdict.events)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("takeoffs", nargs="?", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    totals = Counter()
    for run in on_every_core(fly, range(asked.seed, asked.seed + asked.takeoffs), asked.jobs):
        totals.update({"takeoffs": 1, run.verdict.result.outcome: 1})
        totals.update({"FALL": has_fallen(run), "CONTACT": run.verdict.score.collisions > 0})
        if run.verdict.result.outcome != "completed":
            print(f"seed {run.seed}: {run.verdict.result.reason}", flush=True)
    print(dict(totals))


if __name__ == "__main__":
    main()
