"""Finds one drone's path round everyone else's itinerary, and enters it in the schedule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, Mask
from rlss_hw.geometry.space import NO_BOXES, Space
from rlss_hw.geometry.vector import ZERO, Vec, as_vec
from rlss_hw.planner.coordination import sipp
from rlss_hw.planner.coordination.evasion import covers
from rlss_hw.planner.coordination.nodes import lanes, lattice_along, subdivide
from rlss_hw.planner.coordination.retiming import retime
from rlss_hw.planner.coordination.schedule import (
    BERTH,
    COLUMNS,
    CORNER,
    ENTER,
    KEPT,
    LEAVE,
    SPACING,
    Schedule,
)
from rlss_hw.planner.navigator import Navigator
from rlss_hw.planner.optimiser import Optimiser
from rlss_hw.planner.path import NO_PATH, path_length
from rlss_hw.planner.pilot import Pilot

_MOST_NODES = 2000  # expansions in one search
_MOST_WORK = 6000  # on one group, since the round must wait for it
_WIDE_BERTH = 1.4 * BERTH  # at a search's nodes, so that its edges keep the usual one
_PROMPT = 0.3  # s of delay on the guide itself, below which no other path is sought
_HELD_UP = 2.0  # s, from which a lane above or below it is tried too
_LONGEST_DETOUR = 5.0  # s
_EXPOSURE = 2.0  # s that a metre counts for where a moving obstacle is expected
_SQUEEZE = 1.5  # s that a path counts for if it has no room for the headway or the berth
_HEADWAY = 0.8  # of the time that a leg takes to stop
_LEAST_HEADWAY = 0.05  # s
# A drone without a path is given notice to get away. Long notice traps fewer, but in a crowd those who wait
# for it are in the way. So all drones share this much, within bounds.
_SHARED_NOTICE, _LEAST_NOTICE, _MOST_NOTICE = 75.0, 2.5, 8.0  # s
# Times are only an order, so a trapped drone may plan to get away faster than it can. The others will wait.
_HASTE = 3.0
_NORM = 6  # of the arrival times, by which two schedules are compared; mostly the latest counts
_GAIN = 0.2  # s


class Request(NamedTuple):
    drone: int
    guide: Array
    velocity: Vec | None  # None if the guide begins at its rest, and not where it is
    former: Array = NO_PATH  # the path that it has had so far


class Proposal(NamedTuple):
    cost: float  # s
    delay: float  # s more than it would take alone
    itinerary: Array


class Router:
    def __init__(self, schedule: Schedule, pilots: list[Pilot]) -> None:
        self.work = 0  # nodes expanded, or as much time spent otherwise
        self.solids = NO_BOXES  # what stands about, and cannot be asked to move
        self.hazards = NO_BOXES  # where moving obstacles are expected
        self._schedule, self._pilots = schedule, pilots

    def space_of(self, drone: int) -> Space:
        return self._pilots[drone].navigator.among(self.solids)

    def navigator_of(self, drone: int) -> Navigator:
        return self._pilots[drone].navigator

    def propose(self, request: Request, pathless: list[int]) -> Proposal | None:
        """A path like the guide. It counts on the pathless to make way only as far as it must."""
        goal = as_vec(request.guide[-1])
        rests = self._schedule.rest_boxes(request.drone, goal, goal)[pathless]
        on_goal = np.array(pathless, int)[_hold(rests, goal)].tolist()
        terms = [(on_goal, 1.0)] * (on_goal != pathless) + [(pathless, 1.0), (pathless, _HASTE)]
        return next(filter(None, (self._search(request, leaving, haste) for leaving, haste in terms)), None)

    def append(self, drone: int, point: Array) -> bool:
        """Add one straight move to an itinerary, as early as the others allow."""
        ahead = self._schedule.ahead_of(drone)[:, :3]
        who = self._traveller(Request(drone, np.array([ahead[-1], point]), None), (), 1.0)
        if len(ahead) > 1 and (last := math.dist(ahead[-1], ahead[-2])):
            who = who._replace(velocity=as_vec((ahead[-1] - ahead[-2]) / last))
        who.rests[:] = 0.0  # PIBT has checked those
        itinerary = self._time(who, np.array([who.start, who.goal]))
        if len(itinerary):
            self._schedule.extend(drone, itinerary)
        return len(itinerary) > 0

    def repair(self, requests: list[Request], pathless: list[int]) -> dict[int, float]:
        """Give these drones new paths in this order, all or none. Return their delays."""
        schedule, delays, drones = self._schedule, {}, [request.drone for request in requests]
        most_work = self.work + _MOST_WORK
        with schedule.trial() as trial:
            for drone in drones[1:]:
                schedule.lift(drone)
            for k, request in enumerate(requests):
                proposal = self.work < most_work and self.propose(request, drones[k + 1 :] + pathless)
                if not proposal:
                    return {}
                schedule.write(request.drone, proposal.itinerary)
                delays[request.drone] = proposal.delay
            trial.keep()
        return delays

    def improve(self, requests: list[Request]) -> dict[int, float]:
        """The same, but only if they then arrive sooner."""
        schedule, delays, drones = self._schedule, {}, [request.drone for request in requests]
        clock, most_work = schedule.clock(), self.work + _MOST_WORK
        to_beat = np.linalg.norm([self._time_left(drone, clock) for drone in drones], _NORM) - _GAIN
        times = [path_length(guide) / self._pilots[drone].optimiser.speed for drone, guide, *_ in requests]
        with schedule.trial() as trial:
            for drone in drones[1:]:
                schedule.lift(drone)
            for k, request in enumerate(requests):
                has_hope = np.linalg.norm(times, _NORM) <= to_beat and self.work < most_work
                if not has_hope or not (proposal := self._search(request, drones[k + 1 :], 1.0)):
                    return {}
                schedule.write(request.drone, proposal.itinerary)
                times[k], delays[request.drone] = self._time_left(request.drone, clock), proposal.delay
            if np.linalg.norm(times, _NORM) > to_beat:
                return {}
            trial.keep()
        return delays

    def retime(self) -> Array:
        """Bring the times up to date. Return how long each drone will wait for each other one."""
        paces = np.array([_pace(pilot.optimiser) for pilot in self._pilots])
        waits, work = retime(self._schedule.table, paces, self._schedule.clock())
        self.work += work
        return waits

    def _time_left(self, drone: int, clock: float) -> float:
        ahead = self._schedule.ahead_of(drone)
        return max(0.0, ahead[-1, ENTER] - clock) + self._discomfort(drone, ahead)

    def _discomfort(self, drone: int, itinerary: Array) -> float:
        """In seconds: of squeezing past others, and of being where a moving obstacle is expected."""
        squeeze = _SQUEEZE if len(itinerary) > 3 and itinerary[:, KEPT].max() <= BERTH / 4 else 0.0
        if not len(self.hazards):
            return squeeze
        is_exposed = covers(self.hazards, itinerary[::3], self._schedule.table.halves[drone]).any(axis=1)
        return squeeze + _EXPOSURE * 3 * SPACING * np.count_nonzero(is_exposed)

    def _search(self, request: Request, leaving: Sequence[int], haste: float) -> Proposal | None:
        who, space, table = (
            self._traveller(request, leaving, haste),
            self.space_of(request.drone),
            self._schedule.table,
        )
        self.work += 30
        if (_hold(who.rests, who.goal) & (who.vacated == math.inf)).any():
            return None
        alone = who.since + path_length(request.guide) / who.speed + who.turning
        best = self._rate(who, request.guide, alone)
        if best.cost > _PROMPT and len(request.former):  # it may pass where no path of the lattice does
            best = min(best, self._rate(who, request.former, alone), key=lambda proposal: proposal.cost)
        for lane in lanes(request.guide, space) if best.cost > _HELD_UP else ():
            best = min(best, self._rate(who, lane, alone), key=lambda proposal: proposal.cost)
        if best.cost > _PROMPT:
            nodes, first, last = lattice_along(
                request.guide, space, min(best.cost, _LONGEST_DETOUR) * who.speed
            )
            found, work = sipp.search(
                table, who, space, self.hazards, nodes, first, last, _WIDE_BERTH, _MOST_NODES
            )
            self.work += 100 + work
            if len(found):
                path, work = sipp.straighten(table, who, space, self.hazards, found)
                self.work += work
                best = min(best, self._rate(who, path, alone), key=lambda proposal: proposal.cost)
        return best if best.cost < math.inf else None

    def _rate(self, who: sipp.Traveller, path: Array, alone: float) -> Proposal:
        itinerary = self._time(who, path)
        if not len(itinerary) or not self._pilots[who.drone].navigator.is_clear_of(self.solids, path):
            return Proposal(math.inf, math.inf, itinerary)
        delay = itinerary[-1, ENTER] - alone
        return Proposal(delay + self._discomfort(who.drone, itinerary), delay, itinerary)

    def _time(self, who: sipp.Traveller, path: Array) -> Array:
        """The earliest itinerary along a path; where there is no room for the headway, without it."""
        points, corners = subdivide(path, SPACING)
        nodes, last, space = (
            points.reshape(-1, 1, 1, 4),
            len(points) - 1,
            self._pilots[who.drone].navigator.space,
        )
        squeezing = who._replace(headway=_LEAST_HEADWAY, turning=who.turning / 2)
        for terms, berth in ((who, BERTH), (squeezing, BERTH / 4)):
            timed, work = sipp.search(
                self._schedule.table, terms, space, NO_BOXES, nodes, 0, last, berth, 8 * len(points)
            )
            self.work += 20 + work // 4
            if len(timed):
                return _itinerary(timed, corners, berth)
        return np.empty((0, COLUMNS))

    def _traveller(self, request: Request, leaving: Sequence[int], haste: float) -> sipp.Traveller:
        drone, guide, velocity, _ = request
        optimiser, clock = self._pilots[drone].optimiser, self._schedule.clock()
        start, goal, point = (
            as_vec(guide[0]),
            as_vec(guide[-1]),
            self._schedule.ahead_of(drone)[-1 if velocity is None else 0],
        )
        speed, vertical_share, turning, headway = _pace(optimiser)
        rests = self._schedule.rest_boxes(drone, start, goal)
        vacated = np.full(len(rests), math.inf)
        notice = min(max(_SHARED_NOTICE / len(rests), _LEAST_NOTICE), _MOST_NOTICE)
        vacated[list(leaving)] = np.maximum(rests[list(leaving), 6], clock) + notice
        return sipp.Traveller(
            drone,
            start,
            goal,
            velocity=as_vec(np.divide(velocity or ZERO, optimiser.speed)),
            since=float(max(point[ENTER], min(clock, point[LEAVE] - SPACING / optimiser.speed))),
            speed=speed,
            vertical_share=vertical_share,
            turning=turning,
            headway=headway,
            haste=haste,
            comfort=self._pilots[drone].navigator.comfort,
            rests=rests,
            vacated=vacated,
        )


def _pace(optimiser: Optimiser) -> tuple[float, float, float, float]:
    """Speed, vertical share, the time lost to a right angle, and headway."""
    braking = optimiser.speed / optimiser.acceleration
    return optimiser.speed, optimiser.vertical_share, braking, _HEADWAY * (optimiser.head + braking)


def _itinerary(timed: Array, corners: Indices, berth: float) -> Array:
    itinerary = np.zeros((len(timed), COLUMNS))
    itinerary[:, :LEAVE], itinerary[:, LEAVE] = timed, np.append(timed[1:, ENTER], math.inf)
    itinerary[corners, CORNER] = 1.0
    from_ends = np.linalg.norm(timed[:, None, :3] - timed[[0, -1], :3], axis=2).min(axis=1)
    itinerary[:, KEPT] = np.clip(from_ends / 2, BERTH / 4, berth)  # as `sipp` has it
    return itinerary


def _hold(boxes: Array, point: Vec) -> Mask:
    return np.asarray(((boxes[:, :3] < point) & (point < boxes[:, 3:6])).all(axis=1))
