"""Flies generated missions that invite deadlock, and a person walking through a hovering swarm.

python -m tools.bench_liveness [--seeds 50] [--first 0] [KIND ...]
"""

import argparse
import multiprocessing

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.run.kernels.warm_up import warm_up_planner
from rlss_hw.run.simulated.dry_run import DryRun, Verdict
from tools.scenarios import HARD, generate


def fly(kind: str, seed: int) -> tuple[Verdict, float]:
    run = DryRun(Config.model_validate(generate(kind, seed)), seed)
    return run.fly(), run.now - (run.station.began or 0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=[*HARD, "walker"])
    parser.add_argument("--seeds", type=int, default=50, help="twice as many for the walker")
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    warm_up_planner(Config.model_validate(generate("circle", 0)))
    print("| Kind | Seeds | Collided | Deadlocked | Duration, s: mean | longest | Least gap, mm |")
    with multiprocessing.Pool() as pool:
        for kind in arguments.kinds:
            seeds = range(arguments.first, arguments.first + arguments.seeds * (2 if kind == "walker" else 1))
            verdicts, durations = zip(*pool.starmap(fly, [(kind, seed) for seed in seeds], chunksize=1))
            collided = [
                seed for seed, v in zip(seeds, verdicts) if v.score.collisions or v.score.fence_breaches
            ]
            stuck = [seed for seed, v in zip(seeds, verdicts) if v.result.outcome != "completed"]
            gap = 1000 * min(verdict.score.least_gap for verdict in verdicts)
            print(
                f"| {kind} | {len(seeds)} | {collided or 0} | {stuck or 0} | {np.mean(durations):.1f} "
                f"| {max(durations):.1f} | {gap:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
