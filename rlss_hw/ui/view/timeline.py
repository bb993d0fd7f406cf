"""A flight as a row of moments to show, ten a second."""

import math
from typing import NamedTuple, Self

import numpy as np

from rlss_hw.record.drawing.curves import line_of, plans_in
from rlss_hw.record.log import stored
from rlss_hw.record.log.reader import FlightLog

TRAIL = 40  # moments
_STEP = 0.1  # s
_STEERED = ("flying", "holding", "returning", "carried")
_UNSEEN = (math.nan,) * 3


class Moment(NamedTuple):
    t: float  # on the station's clock
    status: stored.Status
    positions: np.ndarray  # NaN for a drone that has not been seen
    plans: dict[int, np.ndarray]
    obstacles: list[stored.Solid]
    result: stored.Result | None


class Timeline:
    def __init__(self, scene: stored.Scene) -> None:
        self.scene = scene
        self.moments: list[Moment] = []
        self.events: list[stored.Event] = []
        self.zero = math.nan  # the station's time at trace time 0
        self._plans: dict[int, np.ndarray] = {}
        self._obstacles = scene.obstacles
        self._traced: np.ndarray | None = None

    @classmethod
    def of_log(cls, log: FlightLog) -> Self:
        timeline = cls(log.header.scene)
        with log.understood():
            for record in log.records(stored.Tick, stored.Sample):
                timeline.take(record)
        return timeline

    def take(self, record: stored.Record) -> None:
        if isinstance(record, stored.Tick):
            self._tick(record)
        elif isinstance(record, stored.Sample) and self.moments:
            self._traced, last = record.positions, self.moments[-1]
            if last.result and self.zero + record.t >= last.t + _STEP:  # drones are still falling
                self.moments.append(last._replace(t=self.zero + record.t, positions=record.positions))

    def _tick(self, tick: stored.Tick) -> None:
        self.events += tick.events
        self._plans |= {k: line_of(plan).astype(np.float32) for k, plan in plans_in(tick).items() if plan}
        self._obstacles = self._obstacles if tick.obstacles is None else tick.obstacles
        if not (status := tick.status):
            return
        if status.began is not None or not self.moments:
            self.zero = tick.t if status.began is None else status.began
        status.claims = status.claims.astype(np.float32)
        seen = np.array([drone.position or _UNSEEN for drone in status.drones])
        positions = seen if self._traced is None else np.where(np.isnan(seen), seen, self._traced)
        plans = {k: line for k, line in self._plans.items() if status.drones[k].state in _STEERED}
        self.moments.append(Moment(tick.t, status, positions, plans, self._obstacles, tick.result))
