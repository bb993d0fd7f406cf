"""Flies drawn scenes with drawn faults, and counts what the guarantee forbids.

python -m tools.bench_campaign [recoverable|none|severe|cloud] [FLIGHTS] [--markers] [--seed N] [--shrink DIR]
"""

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

from rlss_hw.campaign.faults import MENUS, with_faults
from rlss_hw.campaign.runs import Run, on_every_core
from rlss_hw.campaign.shrink import as_yaml, shrink_breach
from rlss_hw.config.model import Config
from tools.scenes import draw_scene, on_markers

SPAN = 15.0  # s in which faults begin; about a drawn flight, from arming to touchdown


def drawn(menu: str, seed: int, markers: bool = False) -> Config:
    scene = draw_scene(seed)
    return with_faults(on_markers(scene, seed) if markers else scene, menu, seed, SPAN)


def fly(menu: str, seed: int, markers: bool = False) -> Run:
    return Run.of(drawn(menu, seed, markers), seed)


def counted(run: Run, menu: str) -> dict[str, bool]:
    score, events = run.verdict.score, run.verdict.events
    return {
        "flights": True,
        run.verdict.result.outcome: True,
        "CONTACT": score.collisions > 0,
        "CONTACT NOT REPORTED": score.collisions > 0
        and not {"contact", "possible_contact"} & set(run.alarms),
        "SWAPPED IDENTITY": score.swapped_identities > 0,
        "POSE OVER 0.1 M OFF": score.worst_pose > 0.1,
        "FENCE BREACH": score.fence_breaches > 0,
        "MONITOR VIOLATION": bool(run.verdict.violations),
        "LEFT IN THE AIR": not run.verdict.all_down,
        "FALSE ALARM": bool(run.alarms) and not run.faults,
        "MOTORS CUT": menu != "severe" and any(event.action == "cut" for event in events),
        "TIMEOUT": "mission_timeout" in run.alarms,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("menu", nargs="?", choices=MENUS, default="recoverable")
    parser.add_argument("flights", nargs="?", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--shrink", type=Path, help="write a small config for each breach here")
    parser.add_argument("--markers", action="store_true", help="track unlabelled markers, as `cloud` does")
    asked = parser.parse_args()
    markers = asked.markers or asked.menu == "cloud"
    totals, least_gap = Counter(), float("inf")
    for run in on_every_core(
        partial(fly, asked.menu, markers=markers), range(asked.seed, asked.seed + asked.flights), asked.jobs
    ):
        found = [name for name, happened in counted(run, asked.menu).items() if happened]
        totals.update(found)
        least_gap = min(least_gap, run.verdict.score.least_gap)
        if bad := [name for name in found if name.isupper() or name == "refused"]:
            faults = [fault.kind for fault in run.faults]
            print(f"seed {run.seed}: {bad}, with {faults}: {list(dict.fromkeys(run.alarms))}", flush=True)
        if run.breach and asked.shrink:
            asked.shrink.mkdir(exist_ok=True)
            (asked.shrink / f"{run.seed}.yaml").write_text(
                as_yaml(shrink_breach(drawn(asked.menu, run.seed, markers), run))
            )
        if totals["flights"] % 500 == 0 or totals["flights"] == asked.flights:
            print(f"{dict(totals)}, least gap {least_gap:.3f} m", flush=True)


if __name__ == "__main__":
    main()
