"""A simulated flight that leaves no files, scored against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Event, Operator, Options, Order, Result
from rlss_hw.flight.station import Station
from rlss_hw.mocap import tracks
from rlss_hw.run.flight import Flight, Observer
from rlss_hw.run.simulated.monitor import Monitor
from rlss_hw.run.simulated.rig import TICK, SimulatedRig, as_simulated
from rlss_hw.sim.referee import Referee, Score


@dataclass(frozen=True)
class Verdict:
    result: Result
    score: Score
    events: list[Event]
    all_down: bool  # or meant to end hovering
    violations: list[str]  # the monitor's


class DryRun(Flight):
    rig: SimulatedRig

    def __init__(
        self, config: Config, seed: int = 0, observers: Sequence[Observer] = (), skip_missing: bool = False
    ) -> None:
        config = as_simulated(config)
        station = Station(config, Options(config.sim.airborne, skip_missing))
        rig = SimulatedRig(config, seed, options=station.options)
        self._referee = Referee(config, rig.lab)
        self._monitor = Monitor(station)
        super().__init__(station, rig, [self._referee, self._monitor, *observers])
        rig.put(Operator(Order.GO, "a dry run"))

    def fly(self) -> Verdict:
        events = []
        while self.station.result is None:
            events += self.step().events
            if self.station.config.mocap.tracking == "markers" and self.station.began is not None:
                self._check_poses()
        self.rig.close()
        all_down = self.rig.lab.all_down() or self.station.options.airborne
        return Verdict(self.station.result, self._referee.score, events, all_down, self._monitor.violations)

    def _check_poses(self) -> None:
        fleet = self.station.fleet
        rows = np.flatnonzero(fleet.tracks[: len(fleet.drones), tracks.SEEN_AT] > self.now - TICK / 2)
        self._referee.check_poses(fleet.positions[rows], rows)
