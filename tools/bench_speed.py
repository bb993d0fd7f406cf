"""The cost of a replan against the baseline, how it scales, and how fast a dry run starts and runs.

python -m tools.bench_speed
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from tools import reference, scenarios


def replans(folder: Path) -> None:
    baseline = reference.tool("baseline").baseline_ms()
    print(
        f"Baseline: {baseline:.3f} ms\n| Setup | Mean, ms | × baseline | p99, ms | × baseline | Longest, ms |"
    )
    for number in (9, 13, 5):
        times = fly(reference.SHARED / "scenarios" / "paper" / f"setup{number:02d}.yaml", folder)[2][
            "plan_ms"
        ]
        mean, p99 = times["mean"], times["p99"]
        print(
            f"| {number} | {mean:.2f} | {mean / baseline:.2f} | {p99:.2f} | {p99 / baseline:.2f} "
            f"| {times['max']:.1f} |"
        )


def fly(path: Path, folder: Path, cache: Path | None = None) -> tuple[float, float, dict]:
    """Run the real command. Returns when it took off and when it ended, in wall time, and its summary."""
    out = Path(tempfile.mkdtemp(dir=folder))
    command = [sys.executable, "-m", "rlss_hw", "fly", str(path), "--sim", "--out", str(out)]
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    began, took_off = time.perf_counter(), float("nan")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        for line in process.stdout:
            if line.startswith("Preflight"):
                took_off = time.perf_counter() - began
    ended = time.perf_counter() - began
    with open(out / "trace.csv") as trace:
        flown = float(trace.readlines()[-1].split(",")[0])
    return took_off, ended, json.loads((out / "summary.json").read_text()) | {"flown": flown}


def dry_runs(folder: Path) -> None:
    path = reference.SHARED / "scenarios" / "lab" / "circle8.yaml"
    first, _, _ = fly(path, folder, folder / "cache")
    took_off, ended, summary = fly(path, folder, folder / "cache")
    print(f"Start of `fly --sim`, to takeoff: {first:.1f} s the first time, then {took_off:.1f} s")
    flown = summary["flown"]
    print(
        f"circle8, {flown:.1f} s of flight with its log and report: {flown / (ended - took_off):.1f} times "
        f"real time from takeoff, {flown / ended:.1f} times for the whole command"
    )


def scaling(folder: Path) -> None:
    costs = []
    for count in (48, 480):
        path = folder / f"shuffle{count}.yaml"
        path.write_text(yaml.safe_dump(scenarios.shuffle(np.random.default_rng(0), count)))
        _, _, summary = fly(path, folder)
        costs.append(summary["plan_ms"]["mean"])
        memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(f"{count} drones: {summary['outcome']}, {costs[-1]:.2f} ms a plan, peak {memory:.0f} MB")
    print(f"480 against 48 drones: {costs[1] / costs[0]:.2f} times the cost per plan")


if __name__ == "__main__":
    reference.require()
    with tempfile.TemporaryDirectory() as scratch:
        replans(Path(scratch))
        scaling(Path(scratch))
        dry_runs(Path(scratch))
