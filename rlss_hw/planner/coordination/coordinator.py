"""Keeps the schedule in step with the flight, and tells each drone how far it may fly now."""

import math

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.coordination import evasion
from rlss_hw.planner.coordination.members import SIGHT, Member
from rlss_hw.planner.coordination.router import Router
from rlss_hw.planner.coordination.schedule import COMMITTED, CORNER, HERE, SPACING, Schedule, advance
from rlss_hw.planner.coordination.turns import Turns
from rlss_hw.planner.pilot import Pilot

_WORK_RATE, _WORK_RATE_EACH = 40_000, 1000  # nodes that may be expanded in a second, and more for each drone
_SAVED = 0.1  # s of that work, which may be done at once
_STALL = 2.0  # s without progress, though it is its turn, after which a drone starts afresh
_ASTRAY = 0.6  # m from its itinerary, likewise
_JUMP = 0.5  # m; a goal that moves this far is a new one
_MERGING = 6  # points ahead at which a drone rejoins its itinerary


class Coordinator:
    def __init__(self, pilots: list[Pilot]) -> None:
        self.schedule = Schedule(np.array([pilot.robot.half for pilot in pilots]))
        self.members: dict[int, Member] = {}
        self._pilots, self._router = pilots, Router(self.schedule, pilots)
        self._turns = Turns(self.schedule, self._router, self.members)
        self._forecast = self._imminent = evasion.NO_FORECAST
        self._now, self._credit = -math.inf, 0.0

    def blocker_of(self, drone: int) -> int:
        """The claim that has taken its next goal, or -1."""
        me = self.members.get(drone)
        return me.stops[0].blocker if me and me.stops and not me.refuge else -1

    def begin_round(
        self, now: float, drones: dict[int, Array], standing: dict[int, Array], forecast: Array
    ) -> None:
        """Take in where the drones to coordinate are, the other claims that stand, and what moves."""
        rate = _WORK_RATE + _WORK_RATE_EACH * len(drones)
        self._credit = min(self._credit + rate * min(now - self._now, _SAVED), rate * _SAVED)
        self._now, self._forecast, self._imminent = now, forecast, evasion.imminent(forecast)
        self._turns.standing, self._router.solids = standing, np.array(list(standing.values())).reshape(-1, 6)
        self._router.hazards = forecast[:, :6].copy()
        for drone in self.members.keys() - drones.keys():
            del self.members[drone]
            self.schedule.remove(drone)
            self._turns.cancel([drone])
        for drone in sorted(drones.keys() - self.members.keys()):
            self.members[drone] = me = Member(drone, self._pilots[drone], as_vec(drones[drone]), now)
            self._turns.cancel(self.schedule.rest_at(drone, me.position))

    def start_over(self) -> None:
        """The obstacles have changed."""
        for me in self.members.values():
            self._stop(me)

    def note(self, drone: int, state: Array, goals: list[Vec]) -> None:
        """Take in where a drone is, and where it wants to go."""
        me, places = self.members[drone], self.schedule.table.places[drone]
        me.position, me.velocity, before = as_vec(state[0]), as_vec(state[1]), places[HERE]
        free = self._advance(me)
        safe = self._heed_hazards(me, free)
        off = math.dist(me.position, self.schedule.ahead_of(drone)[0, :3])
        is_waiting = min(free, safe) <= 0 and off < SPACING  # where the others take it to be
        if places[HERE] != before or is_waiting:
            me.moved_at = self._now
        is_stalled = self._now - me.moved_at > _STALL + SPACING / me.pilot.optimiser.speed
        if is_stalled or off > _ASTRAY:
            me.moved_at = self._now
            # One that cannot get on must not keep those waiting who can.
            self._turns.cancel(self.schedule.rest_at(drone, me.position, goes_last=is_stalled))
        self._set_goals(me, [me.refuge] if me.refuge else goals)

    def take_turns(self) -> None:
        self._credit -= self._turns.take(self._now, self._credit)

    def improve(self) -> None:
        self._credit -= self._turns.improve(self._credit)

    def path_for(self, drone: int) -> Array:
        """From where it is, as far along its itinerary as it may fly now."""
        me = self.members[drone]
        free = self._advance(me)
        points = self.schedule.ahead_of(drone)[
            : 1 + (free if me.refuge else max(0, self._last_safe(me, free)))
        ]
        is_corner = points[:, CORNER] > 0
        is_corner[0], is_corner[-1] = False, True
        is_corner[min(_MERGING, len(points) - 1)] |= not is_corner[: 2 * _MERGING].any()
        return me.pilot.navigator.join(me.position, points[:, :3], is_corner)

    def _advance(self, me: Member) -> int:
        """How many points ahead it is its turn to fly."""
        optimiser, speed = me.pilot.optimiser, math.hypot(*me.velocity)
        sight = int(SIGHT * optimiser.speed / SPACING) + _MERGING
        braking = int(speed * (optimiser.head + speed / optimiser.acceleration) / SPACING)
        return advance(self.schedule.table, me.drone, me.position, sight, braking)

    def _last_safe(self, me: Member, free: int) -> int:
        if not len(self._imminent):
            return free
        half, step = self.schedule.table.halves[me.drone], SPACING / me.pilot.optimiser.speed
        points = self.schedule.ahead_of(me.drone)[: free + 1]
        return evasion.last_safe_place(self._imminent, points, half, step, stays=free * step < SIGHT)

    def _heed_hazards(self, me: Member, free: int) -> int:
        """Send it to a refuge if it can neither get past a moving obstacle nor stop short of it."""
        half = self.schedule.table.halves[me.drone]
        if me.refuge:
            here, there = map(any, evasion.covers(self._imminent, np.array([me.position, me.refuge]), half))
            if here and not there and free > 0:  # one that has to wait for its turn looks for another
                return free
            me.refuge = None
            safe = -1 if here else self._last_safe(me, free)
        else:
            safe = self._last_safe(me, free)
        if safe < 0:
            others, rests = self.schedule.rests()
            reach = self.schedule.table.halves[others]
            taken = np.hstack([rests[:, :3] - reach, rests[:, :3] + reach])[others != me.drone]
            taken = np.concatenate([taken, self._router.solids])
            centres = np.reshape([m.position for m in self.members.values() if m is not me], (-1, 3))
            halves = self.schedule.table.halves[[drone for drone in self.members if drone != me.drone]]
            drones = np.vstack([np.hstack([centres - halves, centres + halves]), self._router.solids])
            speed, navigator = me.pilot.optimiser.speed, me.pilot.navigator
            me.refuge = evasion.find_refuge(self._forecast, me.position, speed, navigator, taken, drones)
        elif safe == 0 < free and self._now >= me.due:  # a way round may be quicker than waiting
            me.delay, me.tries, me.due = max(me.delay, 1.0), 0, self._now + 1.0
        return safe

    def _set_goals(self, me: Member, goals: list[Vec]) -> None:
        if goals == me.goals:
            return
        passed = me.goals.index(goals[0]) if goals[0] in me.goals else 0
        is_new = not passed and (not me.goals or math.dist(goals[0], me.goals[0]) > _JUMP)
        me.goals, me.stops, me.due = goals, me.stops[passed:], min(me.due, self._now + 0.25)
        if is_new:
            self._stop(me)

    def _stop(self, me: Member) -> None:
        self._turns.cancel(self.schedule.stop(me.drone, int(self.schedule.table.places[me.drone, COMMITTED])))
