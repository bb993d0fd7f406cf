"""Rounds of planning: who is due, the snapshot that they share, and the legs that come back.

Only one round is out at a time, so the legs of a round keep to the same planes. The guard still judges
each, since much may have happened meanwhile, and since it trusts no planner.
"""

import math
from collections import defaultdict
from functools import partial
from itertools import islice
from typing import Protocol

import numpy as np

from firmware_bridge.messages import RadioBudget
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.turning import turned
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import STEERED, State
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.guard.room import Obstacles, column
from rlss_hw.guard.rules import Refusal
from rlss_hw.planner.swarm import BREAKDOWN, Desire, Outcome, Outcomes, Snapshot, Task

_GROUPS = 4  # rounds a period, so that each radio's uploads are spread out and none waits long
_SLOW = 0.3  # s for a round
_LATELY = 1.0  # s
_FORGETTING = 0.97  # the share of the longest planning time seen that is still allowed for a round later
_STREAK = 3  # legs dropped in a row
_LEAD_STEP, _MOST_EXTRA_LEAD = 0.03, 0.3  # s
_SLACK_STEP, _LATE_SHARE, _MOST_SLACK = 0.002, 0.01, 0.3  # s; of legs, at which slack settles; of a period
_TICK = 0.01  # s
_EARLY = 1e-6  # s; times are sums of floats


class Desires(Protocol):
    def wants_legs(self, drone: Drone) -> bool: ...

    def desire(self, drone: Drone, t: float) -> Desire:
        """Where it wants to go from `t` on."""

    def heading(self, drone: Drone, t: float) -> float | None:
        """Which way it wants to face at `t`, if it minds."""


class Rounds:
    def __init__(self, fleet: Fleet, airspace: Airspace) -> None:
        self._fleet, self._config, self._drones, self._airspace = fleet, fleet.config, fleet.drones, airspace
        self._lead: dict[str, float] = defaultdict(float)
        self._leg_time: dict[str, float] = defaultdict(float)
        self._radio: dict[str, str] = defaultdict(str)
        self._busy_until: dict[str, float] = defaultdict(float)
        self._slack: dict[str, float] = defaultdict(float)
        self._number = 0
        self._told_obstacles: Obstacles | None = None  # those that the planner knows
        self._most = len(self._drones)  # in one round
        # Of the round that is out, by drone: the handover, and the leg that it follows
        self._asked: dict[int, tuple[float, int]] = {}
        self._planning_time = _TICK
        self._asked_at: float | None = None
        self._overrun = (-math.inf, 0.0)  # when a round last cost legs, and how long it took

    def take_budget(self, budget: RadioBudget) -> None:
        lead = self._config.radio.handover_lead
        self._lead |= {
            n: max(lead or usual, budget.leg_time[n] + _TICK / 2) for n, usual in budget.lead.items()
        }
        self._leg_time |= budget.leg_time
        self._radio |= budget.radio_of
        timed = [drone for drone in self._drones if budget.leg_time.get(drone.name)]
        self._most = len(self._drones) - len(timed) + math.ceil(len(timed) / _GROUPS)
        for k, drone in enumerate(sorted(timed, key=lambda drone: budget.radio_of[drone.name])):
            drone.planning.due = drone.envelope.robot.settings.period * (k % _GROUPS) / _GROUPS

    def waiting_for(self, now: float) -> float:
        return 0.0 if self._asked_at is None else now - self._asked_at

    def overrun(self, now: float) -> float:
        """How long a round is taking or lately took, if that costs legs; else 0."""
        if self.waiting_for(now) > _SLOW:
            return self.waiting_for(now)
        at, took = self._overrun
        return took if now - at < _LATELY else 0.0

    def starved_for(self, drone: Drone, now: float) -> float:
        """For how long it has wanted a leg and none has started."""
        asked = drone.planning.asked_since
        return now - asked if asked >= drone.legs.started_at and asked > -math.inf else 0.0

    def begin(self, now: float, desires: Desires) -> Snapshot | None:
        if self._asked_at is not None:
            return None
        due = []
        for drone in self._drones:
            if drone.planning.due > now + _EARLY:
                continue
            if not desires.wants_legs(drone):
                drone.planning.rest()
                _keep_beat(drone, now)  # or all would be due at once when the mission begins
            elif self._can_plan(drone, now):
                due.append(drone)
        # After a slow round all are due. To take them all would make the next slower, and flood the radios.
        due.sort(key=lambda drone: drone.planning.due)
        ready = (drone for drone in due if not self._is_backed_up(drone, now))
        tasks = [self._task(drone, desires, now) for drone in islice(ready, self._most)]
        if not tasks:
            return None
        room = self._airspace.room
        obstacles, shapes = room.obstacles, self._airspace.claims.everything(now)
        poses = [drone.pose for drone in self._drones] + [room.pose_of(solid) for solid in obstacles.moving]
        steerable = (d for d in self._drones if d.state in STEERED and desires.wants_legs(d))
        snapshot = Snapshot(
            self._number + 1,
            now,
            shapes,
            np.array([pose.velocity for pose in poses]),
            np.array([d.has_strayed for d in self._drones] + [True] * len(obstacles.moving), dtype=float),
            tuple(d.index for d in steerable if not d.planning.problem.startswith(BREAKDOWN)),
            tasks,
            self._keep_out(shapes, now),
            None if obstacles is self._told_obstacles else [solid.shape for solid in obstacles.fixed],
            None if self._number else [drone.envelope.robot for drone in self._drones],
        )
        self._number, self._told_obstacles, self._asked_at = snapshot.number, obstacles, now
        return snapshot

    def _keep_out(self, claims: list[Shape], now: float) -> Array:
        """Return the forecast's boxes, and those in which a drone may drop or is waiting to take off."""
        needed = [claims[d.index] for d in self._drones if self._airspace.claims.may_come_down(d, now)]
        for drone in self._drones:
            if drone.departure.wants_way and drone.departure.hop:
                x, y, z = drone.pose.position
                needed.append(column(np.array([x, y, drone.departure.hop.height]), z, drone.envelope.half))
        return np.vstack(
            [self._airspace.forecast.boxes(now), *([*s.bounds(), 0.0, math.inf] for s in needed)]
        )

    def finish(self, now: float, answer: Outcomes, desires: Desires) -> None:
        took = self.waiting_for(now)
        self._planning_time = max(
            min(took, self._config.planner.period / 2), _FORGETTING * self._planning_time
        )
        for outcome in answer.outcomes:
            if outcome.drone not in self._asked:
                continue
            drone, (start_at, follows) = self._drones[outcome.drone], self._asked[outcome.drone]
            if drone.state in STEERED and drone.legs.count == follows and desires.wants_legs(drone):
                self._take(drone, outcome, start_at, now, took, desires)
        self._asked_at, self._asked = None, {}

    def _take(
        self, drone: Drone, outcome: Outcome, start_at: float, now: float, took: float, desires: Desires
    ) -> None:
        planning, plan = drone.planning, outcome.plan
        planning.problem = "" if plan else outcome.failure
        planning.refusal = ""
        planning.unreachable = outcome.failure if outcome.unreachable else ""
        planning.keeping_up = outcome.keeping_up
        planning.is_blocked, planning.blocker = outcome.is_blocked, outcome.blocker
        planning.retreating = plan is not None and plan.soft
        is_late = start_at - now < self._leg_time[drone.name]
        if plan and is_late and not drone.legs.is_at_rest(now):  # finding the first paths may take a while
            self._overrun = (now, took)
        if plan and not is_late:
            data = turned(drone, plan.data, start_at, partial(desires.heading, drone))
            verdict = self._airspace.fly_leg(drone, data, start_at, now)
            if not isinstance(verdict, Refusal):
                return
            planning.refusal = verdict.reason
        planning.fallbacks += 1

    def _can_plan(self, drone: Drone, now: float) -> bool:
        if drone.state is State.CARRIED:
            return bool(drone.pose.position[2] > drone.envelope.low[2])  # once it has been lifted
        return drone.state in STEERED and not (
            drone.legs.unconfirmed or self._airspace.claims.blind_for(drone, now)
        )

    def _is_backed_up(self, drone: Drone, now: float) -> bool:
        """Its radio is booked so far ahead that a leg planned now would be stale when it starts."""
        booked_for = self._busy_until[self._radio[drone.name]] - now - self._planning_time
        return booked_for > self._lead[drone.name] + drone.envelope.robot.settings.period

    def _task(self, drone: Drone, desires: Desires, now: float) -> Task:
        planning, radio = drone.planning, self._radio[drone.name]
        # A drone whose legs keep being dropped needs longer to upload: better fewer legs than none.
        extra = planning.extra_lead + (
            _LEAD_STEP if drone.legs.drops_in_a_row >= _STREAK else -_LEAD_STEP / 10
        )
        extra = min(max(extra, 0.0), _MOST_EXTRA_LEAD)
        # Where the computer holds a radio's uploads up now and then, all its drones allow for that.
        slack = self._slack[radio] + (
            _SLACK_STEP if drone.legs.drops_in_a_row else -_SLACK_STEP * _LATE_SHARE
        )
        self._slack[radio] = slack = min(max(slack, 0.0), drone.envelope.robot.settings.period * _MOST_SLACK)
        lead, leg_time = self._lead[drone.name], self._leg_time[drone.name]
        if slow := self._fleet.slow_radios.get(radio):
            lead, leg_time = max(lead, slow.lead), slow.leg_time
        earliest = now + self._planning_time + lead + slack + extra
        start_at = max(earliest, self._busy_until[radio] + leg_time)
        _keep_beat(drone, now)
        planning.extra_lead, self._busy_until[radio] = extra, start_at - extra
        if not self.starved_for(drone, now):
            planning.asked_since = now
        self._asked[drone.index] = start_at, drone.legs.count
        if drone.state is State.CARRIED:
            self._fleet.follow_hand(drone)
        return Task(drone.index, drone.legs.state(start_at), desires.desire(drone, start_at))


def _keep_beat(drone: Drone, now: float) -> None:
    planning, period = drone.planning, drone.envelope.robot.settings.period
    planning.due += period * max(1, math.ceil((now - planning.due) / period + 0.3))
