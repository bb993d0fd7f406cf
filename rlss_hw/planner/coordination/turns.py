"""Whose turn it is to get a path, by the cheapest means that works.

1. One by one round the others, the least delayed first, so that those going one way form a convoy.
2. One that finds no path takes it before a few of those in its way, who then choose again.
3. Those still without are planned together by LaCAM.
4. With time to spare the latest choose again, as in 2, and that is kept if it ends sooner. For this
   the times are kept up to date.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.coordination.joint import plan_jointly
from rlss_hw.planner.coordination.members import Member, Stop, stop_for
from rlss_hw.planner.coordination.nodes import subdivide
from rlss_hw.planner.coordination.router import Request, Router
from rlss_hw.planner.coordination.schedule import CORNER, ENTER, SPACING, Schedule, in_the_way

_COURTESY = 2.5  # s; a drone that would be held up this much more than another lets that one choose first
_AGAIN = 1.0  # s before a drone that found no path, or none to its very goal, tries again
_LATE = 0.4  # s of delay from which a better path is sought
_TRIES, _REPAIRS = 12, 5  # for a better path, and for any
_RETIMING, _FRESH_TRIES = 0.5, 2  # s between updates of the times, and tries that each allows anew
_FAIRNESS = 0.2  # s of lateness that each vain try discounts
_GROUP = 4  # others that choose again with it, at most
_ANY_RIVAL = 0.3  # s of waiting that being in the way at all counts for, when they are drawn
_CROWD = 50  # drones; for each so many, improving a path counts once more against the allowance
_MOST_EFFORT = 3
_GUIDE_WORK = 500  # of one spell of a long search


class Turns:
    def __init__(self, schedule: Schedule, router: Router, members: dict[int, Member]) -> None:
        self.standing: dict[int, Array] = {}  # the boxes of claims that cannot be asked to move
        self._schedule, self._router, self._members = schedule, router, members
        self._aims: dict[int, Array] = {}  # the box in which each means to stay
        self._joint: Iterator[int] | None = None
        self._effort = 0  # grows while LaCAM falls short
        self._dice = np.random.default_rng(0)
        self._waits = np.zeros((len(schedule.table.halves),) * 2)  # s, of each drone for each other
        self._now = self._retime_at = 0.0

    def cancel(self, drones: Iterable[int]) -> None:
        """Their itineraries have been cut short, or are gone."""
        for drone in drones:
            self._joint = None  # it began from the rests
            if drone in self._members:
                self._members[drone].forget_path()
            else:
                self._aims.pop(drone, None)

    def take(self, now: float, allowance: float) -> int:
        """Work until the allowance is used up or nothing is left to do, and return the work done."""
        self._now, router = now, self._router
        needy = {me for me in self._members.values() if self._is_needy(me)}
        while router.work < allowance:
            if self._joint:
                router.work += (work := next(self._joint, 0))
                if not work:
                    self._joint, needy = None, set(filter(self._is_needy, needy))
            elif hopeful := sorted((me for me in needy if not me.is_stuck), key=_precedence):
                self._take_turn(hopeful[0], hopeful[1].delay + _COURTESY if hopeful[1:] else math.inf)
                needy -= set() if self._is_needy(hopeful[0]) else {hopeful[0]}
                needy |= {me for me in self._members.values() if not me.stops and self._is_needy(me)}
            elif needy:
                self._joint = self._plan_jointly(sorted(needy, key=_precedence))
            else:
                break
        work, router.work = router.work, 0
        return work

    def improve(self, allowance: float) -> int:
        """Likewise, for better paths. It waits while any drone has none."""
        router, members = self._router, self._members.values()
        weight = 1 + len(members) / _CROWD
        if allowance > 0 and self._now >= self._retime_at and self._has_every_path():
            self._retime()
        while router.work * weight < allowance and not self._joint:
            if not (late := [me for me in members if _may_improve(me)]):
                break
            self._improve(max(late, key=self._urgency))
        work, router.work = router.work, 0
        return round(work * weight)

    def _has_every_path(self) -> bool:
        """Otherwise some count on the pathless to get away in time, which is no matter of order."""
        return not self._joint and all(me.stops or not me.goals for me in self._members.values())

    def _retime(self) -> None:
        self._retime_at, self._waits = self._now + _RETIMING, self._router.retime()
        for me in self._members.values():
            set_off, arrival = self._schedule.ahead_of(me.drone)[[0, -1], ENTER]
            me.delay = min(max(me.delay, self._waits[me.drone].sum()), arrival - set_off)
            me.tries = min(me.tries, _TRIES - _FRESH_TRIES)

    def _is_needy(self, me: Member) -> bool:
        return me.due <= self._now and me.lacks_path(self._schedule.ahead_of(me.drone))

    def _urgency(self, me: Member) -> tuple[bool, float]:
        """Paths along LaCAM's lattice come first."""
        return me.delay == math.inf, self._schedule.ahead_of(me.drone)[-1, ENTER] - _FAIRNESS * me.tries

    def _next_stop(self, me: Member) -> Stop:
        goal = me.next_goal(self._schedule.ahead_of(me.drone))
        stays = len(me.stops) == len(me.goals) - 1 and not me.refuge
        taken = {drone: box for drone, box in self._aims.items() if stays and drone != me.drone}
        return stop_for(me, goal, taken | self.standing, self._schedule)

    def _reach(self, me: Member, stop: Stop, delay: float) -> None:
        me.stops.append(stop)
        me.delay, me.tries, me.due = delay, 0, self._now + _AGAIN * (stop.blocker >= 0)
        me.repairs = 0
        self._take_aim(me, stop)

    def _take_aim(self, me: Member, stop: Stop) -> None:
        half = self._schedule.table.halves[me.drone]
        if stop.goal == me.goals[-1]:
            self._aims[me.drone] = np.append(stop.aim - half, stop.aim + half)
        else:
            self._aims.pop(me.drone, None)

    def _guide(self, me: Member, start: Vec, aim: Vec) -> Array | None:
        navigator = me.pilot.navigator
        if navigator.find_guide(start, aim):
            return navigator.guide
        self._router.work += _GUIDE_WORK
        me.due = self._now + (1e-3 if navigator.is_searching else _AGAIN)
        return None

    def _take_turn(self, me: Member, most_delay: float) -> None:
        """A new itinerary from where it is or, failing that, a sequel to the one that it has."""
        schedule, drone, stop = self._schedule, me.drone, self._next_stop(me)
        pathless = [
            other.drone
            for other in self._members.values()
            if not (other.stops or other.is_stuck or other is me)
        ]
        is_sequel = bool(me.stops) or me.repairs == _REPAIRS
        if is_sequel:
            self.cancel(schedule.secure(drone))
        start = as_vec(schedule.ahead_of(drone)[-1]) if is_sequel else me.position
        if (guide := self._guide(me, start, stop.aim)) is None:
            return
        request = Request(drone, guide, None if is_sequel else me.velocity)
        if me.repairs and not is_sequel:
            self._repair(me, request, stop, pathless)
        elif (proposal := self._router.propose(request, pathless)) is None:
            me.is_stuck, me.repairs = is_sequel, int(not is_sequel)
        elif proposal.delay > max(most_delay, me.delay):
            me.delay = proposal.delay
        else:
            (schedule.extend if is_sequel else schedule.write)(drone, proposal.itinerary)
            self._reach(me, stop, proposal.delay)

    def _repair(self, me: Member, request: Request, stop: Stop, pathless: list[int]) -> None:
        """One try a turn, so that no round is long. If another is stuck, LaCAM will be needed anyway."""
        is_in_vain = any(other.is_stuck for other in self._members.values())
        rivals = [] if is_in_vain else self._rivals(request, math.inf)
        if rivals and self._note(
            self._router.repair([request, *self._requests(rivals[: _GROUP + 1])], pathless)
        ):
            self._reach(me, stop, me.delay)
        else:
            me.repairs = me.repairs + 1 if len(rivals) > 1 else _REPAIRS

    def _improve(self, me: Member) -> None:
        """Large neighbourhood search."""
        me.tries, me.delay = me.tries + 1, min(me.delay, 1e3)
        self._router.work += 50
        for request in self._requests([me]):
            size = int(self._dice.integers(_GROUP + 1)) if me.tries > 1 else 0
            rivals = self._rivals(request, self._schedule.ahead_of(me.drone)[-1, ENTER]) if size else []
            self._note(self._router.improve([request, *self._requests(rivals[:size])]))

    def _rivals(self, request: Request, arrival: float) -> list[Member]:
        """Those that it would meet on its guide, were it to arrive at any time up to `arrival`.

        Their order is random, but those that it waits for longest tend to come first.
        """
        way = subdivide(request.guide, 4 * SPACING)[0]
        way[:, 3] = (
            self._schedule.clock()
            + (way[0, 3] - way[:, 3]) / self._members[request.drone].pilot.optimiser.speed
        )
        met = np.flatnonzero(in_the_way(self._schedule.table, request.drone, way, arrival - way[-1, 3]))
        odds = _ANY_RIVAL + self._waits[request.drone, met]
        drawn = met[np.argsort(self._dice.exponential(1 / odds))]
        return [me for drone in drawn.tolist() if len((me := self._members[drone]).stops) == 1]

    def _requests(self, members: list[Member]) -> list[Request]:
        """Requests for new paths to their stops."""
        guides = ((me, self._guide(me, me.position, me.stops[0].aim)) for me in members)
        return [
            Request(me.drone, guide, me.velocity, self._path_of(me))
            for me, guide in guides
            if guide is not None
        ]

    def _path_of(self, me: Member) -> Array:
        ahead = self._schedule.ahead_of(me.drone)
        is_corner = ahead[:, CORNER] > 0
        is_corner[0], is_corner[-1] = False, True
        return me.pilot.navigator.join(me.position, ahead[:, :3], is_corner)

    def _note(self, delays: dict[int, float]) -> bool:
        for drone, delay in delays.items():
            self._members[drone].delay, self._members[drone].tries = delay, 0
        return bool(delays)

    def _plan_jointly(self, stuck: list[Member]) -> Iterator[int]:
        schedule, guides, stops = self._schedule, {}, {}
        for me in [me for me in self._members.values() if not me.stops]:
            for drone in schedule.secure(me.drone):
                self._members[drone].forget_path()
        for me in stuck:
            stop = self._next_stop(me)
            if (guide := self._guide(me, as_vec(schedule.ahead_of(me.drone)[-1]), stop.aim)) is not None:
                guides[me.drone], stops[me] = guide, stop
                self._take_aim(me, stop)
            yield 30
        if guides:
            yield from plan_jointly(schedule, self._router, guides, self._effort, self._dice)
        for me in self._members.values():
            rest, me.is_stuck = schedule.ahead_of(me.drone)[-1, :3], False
            if me in stops and math.dist(rest, stops[me].aim) < 1e-3:
                self._reach(me, stops.pop(me), math.inf)
            elif me in stops:
                me.due = self._now + _AGAIN
            if me.stops and math.dist(rest, me.stops[-1].aim) > 1e-3:  # it has made way
                me.forget_path()
        self._effort = min(self._effort + 1, _MOST_EFFORT) if stops else 0


def _precedence(me: Member) -> tuple[int, float, float, int]:
    return -me.repairs, me.delay, -math.dist(me.position, me.goals[0]), me.drone


def _may_improve(me: Member) -> bool:
    return me.delay > _LATE and len(me.stops) == 1 and me.tries < _TRIES
