"""Flies a campaign on every core, and says what went wrong in a run."""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rlss_hw.campaign.faults import with_faults
from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Fault
from rlss_hw.run.kernels.warm_up import warm_up_planner
from rlss_hw.run.simulated.dry_run import DryRun, Verdict

Flown = TypeVar("Flown")

ROUTINE = frozenset(
    {"arrived", "landed", "plan_failed", "upload_lost", "route_slowed", "route_left", "heading_found"}
)
_RUN_TIMEOUT = 3600.0  # s of wall time
_RUNS_PER_WORKER = 500


@dataclass(frozen=True)
class Run:
    seed: int
    faults: list[Fault]
    verdict: Verdict

    @classmethod
    def of(cls, config: Config, seed: int) -> "Run":
        return cls(seed, config.sim.faults, DryRun(config, seed).fly())

    @property
    def alarms(self) -> list[str]:
        return [event.kind for event in self.verdict.events if event.kind not in ROUTINE]

    @property
    def breach(self) -> str | None:
        """Of the guarantee."""
        score = self.verdict.score
        found = {
            "a collision": score.collisions,
            "a swapped identity": score.swapped_identities,
            "a fence breach": score.fence_breaches,
            "a monitor violation": self.verdict.violations,
            "a drone left in the air": not self.verdict.all_down,
        }
        return next((what for what, happened in found.items() if happened), None)


def flight_time(config: Config) -> float:
    """How long the mission takes with no random fault, in whole seconds. This also compiles the kernels."""
    warm_up_planner(config)
    run = DryRun(config)
    run.fly()
    return float(round(run.now - (run.station.began or 0.0)))


def on_every_core(
    fly: Callable[[int], Flown], seeds: Sequence[int], jobs: int | None = None
) -> Iterator[Flown]:
    workers = min(len(seeds), jobs or os.cpu_count() or 1)
    context = multiprocessing.get_context("spawn")
    with context.Pool(workers, _prepare_worker, (), _RUNS_PER_WORKER) as pool:
        runs = pool.imap(fly, seeds)
        for _ in seeds:
            yield runs.next(_RUN_TIMEOUT)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # a flight makes many objects and few cycles


def fly_with_faults(config: Config, menu: str, span: float, seed: int) -> Run:
    return Run.of(with_faults(config, menu, seed, span), seed)
