"""A dry run with everything that benchmarks and tests measure on it."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml

from firmware_bridge.messages import LegStarted, LinkHealth
from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Phase, Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.swarm import Outcomes
from rlss_hw.run.kernels.warm_up import warm_up_planner
from rlss_hw.run.simulated.dry_run import DryRun
from tools import reference


class Measured:
    """Flies on construction."""

    def __init__(self, config: Config, seed: int = 0, skip_missing: bool = False, watch=None) -> None:
        self.config, self._watch = config, watch
        self.plan_ms: list[float] = []
        self.failures: list[str] = []
        self.starts: dict[str, list[float]] = defaultdict(list)  # of legs, during the mission
        self._positions: list[Array] = []
        self._errors: list[Array] = []
        self._poses: dict[str, list[tuple[float, int]]] = defaultdict(list)
        warm_up_planner(config)
        self.run = DryRun(config, seed, [self], skip_missing)
        self.crazyflies = self.run.rig.lab.crazyflies
        verdict = self.run.fly()
        self.outcome, self.reason = verdict.result.outcome, verdict.result.reason
        self.score, self.events, self.violations = verdict.score, verdict.events, verdict.violations
        self.positions = np.array(self._positions)  # (sample, drone, axis)

    @classmethod
    def of_file(cls, path: Path, seed: int = 0) -> "Measured":
        return cls(load_config(path, simulated=True), seed)

    def observe(self, tick: Tick) -> None:
        under_way = self.run.station.phase is Phase.MISSION
        for message in tick.inputs:
            if isinstance(message, Outcomes):
                self.plan_ms += [1000 * outcome.seconds for outcome in message.outcomes]
                self.failures += [outcome.failure for outcome in message.outcomes if outcome.failure]
            elif under_way and isinstance(message, LegStarted):
                self.starts[message.drone].append(message.at)
            elif under_way and isinstance(message, LinkHealth):
                for drone, count in message.poses_sent.items():
                    self._poses[drone].append((message.t, count))
        if self._watch:
            self._watch(self.run, tick)

    def sample(self, t: float, positions: Array) -> None:
        self._positions.append(positions)
        if self.config.sim.model != "ideal":
            flying = zip(self.crazyflies.values(), positions)
            self._errors += [position - cf.setpoint for cf, position in flying if cf.motors_on]

    @property
    def errors(self) -> Array:
        """True position less the firmware's setpoint, whenever a drone's motors ran."""
        return np.array(self._errors)

    @property
    def on_period(self) -> float:
        """The share of periods in which a drone started a leg, for the worst-served drone."""
        periods = {drone.name: self.config.planner_of(drone).period for drone in self.config.drones}
        spans = {name: (times[-1] - times[0]) / periods[name] for name, times in self.starts.items()}
        return min(min(1.0, (len(self.starts[name]) - 1) / span) for name, span in spans.items())

    @property
    def pose_rate(self) -> float:
        return min((sent[-1][1] - sent[0][1]) / (sent[-1][0] - sent[0][0]) for sent in self._poses.values())

    def kinds(self, drone: str | None = None) -> list[str]:
        return [event.kind for event in self.events if drone in (None, event.drone)]

    def judged(self, path: Path) -> dict:
        written = yaml.safe_load(path.read_text())
        return reference.tool("judge").score(written, 0.01 * np.arange(len(self.positions)), self.positions)
