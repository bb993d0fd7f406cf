"""Many seeded dry runs of one mission, each with faults drawn at random."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import FAULT_KINDS, Fault
from rlss_hw.run.dry_run import DryRun, Verdict
from rlss_hw.run.warm_up import warm_up_planner

# For each kind of fault, the range of each key that is drawn.
Menu = dict[str, dict[str, tuple[float, float]]]
RIDDEN_OUT: Menu = {
    "planner_failure": {"duration": (0.2, 4)},
    "planner_exception": {"duration": (0.2, 4)},
    "planner_stuck": {"duration": (0.2, 2)},
    "upload_loss": {"duration": (1, 10), "share": (0.1, 0.7)},
    "start_loss": {"duration": (0.5, 5), "share": (0.1, 0.5)},
    "link_loss": {"duration": (0.05, 0.5)},
    "mocap_dropout": {"duration": (0.03, 0.4)},
    "mocap_freeze": {"duration": (0.03, 0.4)},
    "mocap_zero": {"duration": (0.03, 0.4)},
    "mocap_jump": {"duration": (0.01, 0.2)},
    "mocap_flip": {"duration": (0.01, 0.1)},
}
SEVERE: Menu = {  # the drone falls, is pushed or drifts blind, so no ground station can promise separation
    "mocap_dropout": {},
    "link_loss": {},
    "motor_failure": {},
    "reboot": {},
    "push": {},
    "battery_low": {},
}
MENUS = {"none": {}, "recoverable": RIDDEN_OUT, "severe": SEVERE}
ROUTINE = frozenset({"arrived", "landed", "plan_failed", "upload_lost", "route_slowed"})
_HITS_ALL = 0.2
_RUN_TIMEOUT = 3600.0  # s of wall time
_RUNS_PER_WORKER = 200


@dataclass(frozen=True)
class Run:
    seed: int
    faults: list[Fault]
    verdict: Verdict

    @property
    def alarms(self) -> list[str]:
        return [event.kind for event in self.verdict.events if event.kind not in ROUTINE]

    @property
    def is_unsafe(self) -> bool:
        return bool(self.verdict.score.collisions or self.verdict.score.fence_breaches)


def with_faults(config: Config, menu: str, seed: int, span: float) -> Config:
    """Add faults that begin within `span` seconds of takeoff: one if severe, else up to three."""
    random, faults = np.random.default_rng(seed), []
    kinds = [k for k in MENUS[menu] if config.sim.model != "ideal" or not FAULT_KINDS[k].needs_physics]
    for _ in range(0 if not kinds else 1 if menu == "severe" else random.integers(1, 4)):
        kind = str(random.choice(kinds))
        keys: dict[str, Any] = {
            key: round(random.uniform(*ends), 2) for key, ends in MENUS[menu][kind].items()
        }
        if menu == "severe" or random.random() > _HITS_ALL:
            keys["drone"] = config.drones[random.integers(len(config.drones))].name
        faults.append(Fault(kind=kind, at=round(random.uniform(0, span), 2), **keys))
    return config.model_copy(
        update={"sim": config.sim.model_copy(update={"faults": config.sim.faults + faults})}
    )


def flight_time(config: Config) -> float:
    """How long the mission takes with no random fault, in whole seconds. This also compiles the kernels."""
    warm_up_planner(config)
    run = DryRun(config)
    run.fly()
    return float(round(run.now - (run.station.began or 0.0)))


def fly_one(config: Config, menu: str, span: float, seed: int) -> Run:
    faulty = with_faults(config, menu, seed, span)
    return Run(seed, faulty.sim.faults, DryRun(faulty, seed).fly())


def campaign(config: Config, menu: str, seeds: range, span: float, jobs: int | None = None) -> Iterator[Run]:
    workers = min(len(seeds), jobs or os.cpu_count() or 1)
    context = multiprocessing.get_context("spawn")
    with context.Pool(workers, signal.signal, (signal.SIGINT, signal.SIG_IGN), _RUNS_PER_WORKER) as pool:
        runs = pool.imap(partial(fly_one, config, menu, span), seeds)
        for _ in seeds:
            yield runs.next(_RUN_TIMEOUT)
