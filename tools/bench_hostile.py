"""Flies drawn scenes with a hostile planner in place of RLSS, and counts the harm that it does.

python -m tools.bench_hostile [FLIGHTS] [--seed N]
"""

import argparse
from collections import Counter
from dataclasses import replace

import hypothesis

from rlss_hw.campaign.runs import on_every_core
from tools import hostile

BATCH = 100  # flights drawn from one seed of hypothesis


def fly_batch(seed: int) -> list[tuple[hostile.Trial, list[str], float]]:
    """Return each trial, the harm that it did, and the least gap between two boxes (m)."""
    flights = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=BATCH, deadline=None, database=None, suppress_health_check=hypothesis.HealthCheck
    )
    @hypothesis.given(hostile.trials)
    def fly(trial):
        trial = replace(trial, scene=seed * BATCH + len(flights))  # hypothesis would repeat scenes
        flight = hostile.fly(trial)
        flights.append((trial, flight.harm, flight.verdict.score.least_gap))

    fly()
    return flights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="?", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    totals, least_gap = Counter(), float("inf")
    for batch in on_every_core(fly_batch, range(asked.seed, asked.seed + asked.flights // BATCH), asked.jobs):
        for trial, harm, gap in batch:
            totals.update(["flights", *harm])
            least_gap = min(least_gap, gap)
            if harm:
                print(f"{harm}: {trial}", flush=True)
        print(f"{dict(totals)}, least gap {least_gap:.3f} m", flush=True)


if __name__ == "__main__":
    main()
