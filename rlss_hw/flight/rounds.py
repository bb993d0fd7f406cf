"""Rounds of planning: who is due, the snapshot that they share, and the legs that come back.

Only one round is out at a time, and nothing else may enlarge a claim while it is: that is what keeps
every new leg inside planes that the other side respects too.
"""

import math
from collections import defaultdict

import numpy as np

from firmware_bridge.messages import FlyLeg, RadioBudget
from rlss_hw.flight.drone import STEERED, Drone, State
from rlss_hw.flight.picture import Picture
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.swarm import BREAKDOWN, Outcomes, Snapshot, Task

_GROUPS = 4  # rounds a period, so that each radio's uploads are spread out and none waits long
_PATIENCE = 0.3  # s for which a round may hold up takeoffs and landings
_LATELY = 1.0  # s
_FORGETTING = 0.97  # the share of the longest planning time seen that is still allowed for a round later
_STREAK = 3  # legs dropped in a row
_LEAD_STEP, _MOST_EXTRA_LEAD = 0.03, 0.3  # s
_TICK = 0.01  # s
_EARLY = 1e-6  # s; times are sums of floats


class Rounds:
    def __init__(self, picture: Picture) -> None:
        self._config, self._drones = picture.config, picture.drones
        self._world, self._claims = picture.world, picture.claims
        self._lead: dict[str, float] = defaultdict(float)
        self._leg_time: dict[str, float] = defaultdict(float)
        self._radio: dict[str, str] = defaultdict(str)
        self._busy_until: dict[str, float] = defaultdict(float)
        self._due = [0.0] * len(picture.drones)
        self._extra_lead = [0.0] * len(picture.drones)
        self._number, self._world_version = 0, 0
        self._handovers: dict[int, float] = {}  # of the round that is out; emptied if it is void
        self._planning_time = _TICK
        self.asked_at: float | None = None
        self._overrun = (-math.inf, 0.0)  # when a round last cost legs, and how long it took

    def take_budget(self, budget: RadioBudget) -> None:
        lead = self._config.radio.handover_lead
        self._lead |= {
            n: max(lead or usual, budget.leg_time[n] + _TICK / 2) for n, usual in budget.lead.items()
        }
        self._leg_time |= budget.leg_time
        self._radio |= budget.radio_of
        for radio in set(budget.radio_of.values()):
            sharing = [
                d for d in self._drones if budget.radio_of.get(d.name) == radio and budget.leg_time[d.name]
            ]
            for k, drone in enumerate(sharing):
                self._due[drone.index] = drone.robot.settings.period * (k % _GROUPS) / _GROUPS

    def waiting_for(self, now: float) -> float:
        return 0.0 if self.asked_at is None else now - self.asked_at

    def overrun(self, now: float) -> float:
        """How long a round is taking or lately took, if that costs legs; else 0."""
        if self.waiting_for(now) > _PATIENCE:
            return self.waiting_for(now)
        at, took = self._overrun
        return took if now - at < _LATELY else 0.0

    def make_way(self, now: float) -> bool:
        """Whether claims may grow by other means now. A round that has taken too long is made void for it."""
        if self.waiting_for(now) > _PATIENCE:
            self.void()
        return not self._handovers

    def void(self) -> None:
        self._handovers = {}

    def begin(self, now: float) -> Snapshot | None:
        if self.asked_at is not None:
            return None
        due = [d for d, at in zip(self._drones, self._due) if at <= now + _EARLY and self._can_plan(d, now)]
        if not due:
            return None
        tasks = [self._task(drone, now) for drone in due]
        world, claims = self._world, self._claims.everything(now)
        moving = claims[len(self._drones) :]
        dropping = [
            claims[d.index].bounds()[None] for d in self._drones if self._claims.may_come_down(d, now)
        ]
        obstacles = world.fixed if world.version != self._world_version else None
        self._number, self._world_version, self.asked_at = self._number + 1, world.version, now
        return Snapshot(
            self._number,
            now,
            claims,
            np.concatenate([np.array([d.velocity for d in self._drones]), world.moving_velocities()]),
            np.array(
                [d.tracking_error > d.tolerance for d in self._drones] + [True] * len(moving), dtype=float
            ),
            tuple(
                d.index
                for d in self._drones
                if d.state in STEERED and not d.plan_problem.startswith(BREAKDOWN)
            ),
            tasks,
            np.concatenate([world.paths_ahead(moving), *dropping]),
            obstacles,
        )

    def finish(self, now: float, answer: Outcomes) -> list[FlyLeg]:
        took, legs = self.waiting_for(now), []
        self._planning_time = max(
            min(took, self._config.planner.period / 2), _FORGETTING * self._planning_time
        )
        for outcome in answer.outcomes if self._handovers else []:
            drone, start_at = self._drones[outcome.drone], self._handovers[outcome.drone]
            if drone.state not in STEERED:
                continue
            drone.plan_problem = outcome.failure
            drone.unreachable = outcome.failure if outcome.unreachable else ""
            drone.retreating = outcome.plan is not None and outcome.plan.soft
            if drone.progress:
                drone.progress.keeping_up = outcome.keeping_up
            if outcome.plan is None:
                drone.fallbacks += 1
            elif start_at - now < self._leg_time[drone.name]:
                drone.fallbacks += 1
                self._overrun = (now, took)
            else:
                number = drone.legs.send(outcome.plan.leg, start_at)
                legs.append(FlyLeg(drone.name, number, outcome.plan.data, start_at))
        self.asked_at, self._handovers = None, {}
        return legs

    def _can_plan(self, drone: Drone, now: float) -> bool:
        safety = self._config.safety
        if drone.settling or now - drone.seen_at > safety.pose_gap:
            return False
        if drone.state is State.CARRIED:
            return bool(drone.position[2] > drone.rest_z + drone.half[2])  # once it has been lifted
        return (
            drone.state in STEERED and now - drone.heard_at <= safety.link_slow and not drone.legs.unconfirmed
        )

    def _task(self, drone: Drone, now: float) -> Task:
        period, radio = drone.robot.settings.period, self._radio[drone.name]
        self._due[drone.index] += period * max(1, math.ceil((now - self._due[drone.index]) / period + 0.3))
        # A radio that is slower than its budget needs longer to upload: better fewer legs than none.
        extra = self._extra_lead[drone.index] + (_LEAD_STEP if drone.drops >= _STREAK else -_LEAD_STEP / 10)
        self._extra_lead[drone.index] = extra = min(max(extra, 0.0), _MOST_EXTRA_LEAD)
        earliest = now + self._planning_time + self._lead[drone.name] + extra
        start_at = max(earliest, self._busy_until[radio] + self._leg_time[drone.name])
        self._handovers[drone.index], self._busy_until[radio] = start_at, start_at - extra
        if drone.state is State.CARRIED:
            drone.legs.rest_at(drone.position.copy())
        return Task(drone.index, drone.legs.state(start_at), self._desired(drone, start_at))

    @staticmethod
    def _desired(drone: Drone, t: float) -> Array:
        if drone.parked is not None:
            return drone.parked[None]
        if drone.progress is None:  # told to land from its hop, and no spot is chosen yet
            return drone.legs.confirmed.curve.end[None]
        if drone.state is State.CARRIED:
            drone.progress.commit(t)
        return drone.progress.desired(t)
