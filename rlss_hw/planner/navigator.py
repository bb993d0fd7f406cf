"""Finds one drone's way, at two scales: round the obstacles to its goal, then round the drones nearby."""

from collections.abc import Generator

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.space import NO_BOXES, TIGHT, Space
from rlss_hw.geometry.vector import ZERO, Vec, as_vec
from rlss_hw.planner.forecast import where_met
from rlss_hw.planner.lattice import build_lattice
from rlss_hw.planner.path import NO_PATH, is_clear, refit, repair, split, straighten
from rlss_hw.planner.portals import NO_PORTALS, find_portals
from rlss_hw.planner.search import CAPPED, EXHAUSTED, FOUND, PAUSED, begin, search

LOOKAHEAD = 1.6  # m; drones farther along the way than this will have moved by then
_DETOUR_CAP = 120  # expansions in one period
_REFUGE_CAP = 4000
_GUIDE_CAPS = (1500, 20_000, 150_000)
_SPELL = 2500  # expansions of a long search in one replan
_FINEST_STEP = 0.04  # m


class Navigator:
    def __init__(self, space: Space, openings: Array, step: float, comfort: float) -> None:
        self.space = space
        self.guide = NO_PATH  # to the goal, as if there were no other drones
        self._openings = openings
        self._portals, self._knows_portals = NO_PORTALS, False
        self._step = step
        self._comfort = max(comfort, 2 * TIGHT)
        self._body_step = min(step, max(0.15, 2.5 * min(space.half)))
        self._detour = NO_PATH
        self._out_of_reach: Vec | None = None
        self._long_search: tuple[Vec, Vec, Generator[None, None, Array]] | None = (
            None  # with its start and goal
        )

    def among(self, boxes: Array) -> Space:
        obstacles, _, half, low, high = self.space
        return Space(obstacles, boxes, half, low, high)

    def find_guide(self, start: Vec, goal: Vec) -> bool:
        """Bring `guide` up to date, and say whether it reaches the goal. A long search takes many calls."""
        guide = repair(self.space, self.guide, start, goal, self._comfort)
        if len(guide) or goal == self._out_of_reach:
            self._long_search = None
        else:
            guide = self._search_on(start, goal)
        self.guide = guide
        return len(guide) > 0

    def follow(self, path: Array, start: Vec) -> bool:
        """Take a path that was found elsewhere as the guide."""
        self.guide = self.advance(path, start, as_vec(path[-1]))
        return len(self.guide) > 0

    def advance(self, way: Array, start: Vec, goal: Vec) -> Array:
        """What is left of `way`, corners uncut; a new guide if the drone has lost it."""
        way = refit(self.space, way, start, goal) if len(way) else way
        if len(way):
            return way
        self.find_guide(start, goal)
        return self.guide

    def dodge(self, boxes: Array, velocities: Array, velocity: Vec, speed: float) -> Array:
        """The guide, led round moving boxes. Where there is no way round, it ends as near as it can get."""
        guide = self.guide
        if not len(boxes):
            return guide
        space = self.among(where_met(boxes, velocities, guide, speed))
        start = as_vec(guide[0])
        rejoin, rest = split(space, guide, LOOKAHEAD)
        direct = np.concatenate([guide[:rest], [rejoin]]) if rest < len(guide) else guide
        if is_clear(space, direct, TIGHT if len(self._detour) == 0 else self._comfort / 2):
            self._detour = NO_PATH
            return guide
        detour = repair(space, self._detour, start, rejoin, self._comfort)
        if not len(detour):
            found, outcome = self._search(
                space, start, rejoin, self._body_step, _DETOUR_CAP, velocity=velocity
            )
            detour = straighten(space, found, self._comfort)
            if outcome != FOUND:
                self._detour = NO_PATH
                return detour
        self._detour = detour
        return np.concatenate([detour, guide[rest:]])

    def find_way_through(self, start: Vec, goal: Vec, solid: Array, movable: Array) -> Array:
        """A path that disturbs few `movable` drones; empty if none is found."""
        found, outcome = self._search(self.among(solid), start, goal, self._body_step, _REFUGE_CAP, movable)
        if outcome != FOUND:
            return NO_PATH
        return straighten(self.among(np.concatenate([solid, movable])), found, self._comfort)

    def find_refuge(self, start: Vec, shun: Array, solid: Array, movable: Array) -> Array:
        """A path to the nearest point outside `shun`; empty if none is found."""
        space = self.among(solid)
        found, outcome = self._search(space, start, start, 0.6 * self._body_step, _REFUGE_CAP, movable, shun)
        return straighten(space, found, self._comfort) if outcome == FOUND else NO_PATH

    def _search_on(self, start: Vec, goal: Vec) -> Array:
        self._long_search = self._long_search or (start, goal, self._search_thoroughly(start, goal))
        first, last, spells = self._long_search
        try:
            next(spells)
            return NO_PATH
        except StopIteration as end:
            found, self._long_search = end.value, None
        self._out_of_reach = None if len(found) else last
        if len(found) and (first, last) != (start, goal):  # both may have moved meanwhile
            return repair(self.space, np.vstack([start, found, goal]), start, goal, self._comfort)
        return found

    def is_out_of_reach(self, goal: Vec) -> bool:
        return goal == self._out_of_reach

    def _search_thoroughly(self, start: Vec, goal: Vec) -> Generator[None, None, Array]:
        """Refine the lattice until a way appears, or one end proves to be walled in."""
        step = self._step
        while step >= min(_FINEST_STEP, self._step):
            for cap in _GUIDE_CAPS:
                found, outcome = yield from self._search_in_spells(start, goal, step, cap)
                if outcome == CAPPED:  # the smaller side of a wall is the quicker to exhaust
                    found, outcome = yield from self._search_in_spells(goal, start, step, cap)
                    found = found[::-1].copy()
                if outcome == FOUND:
                    return straighten(self.space, straighten(self.space, found, self._comfort), self._comfort)
                if outcome == EXHAUSTED:
                    break
            if not self._knows_portals:  # they slow every search, so they wait until they are needed
                self._portals, self._knows_portals = find_portals(self.space, self._openings), True
                if len(self._portals):
                    continue
            if cap == _GUIDE_CAPS[-1]:
                break
            step /= 2
        return NO_PATH

    def _search_in_spells(
        self, start: Vec, goal: Vec, step: float, cap: int
    ) -> Generator[None, None, tuple[Array, int]]:
        space, portals = self.space, self._portals
        axes = build_lattice(start, goal, space.low, space.high, step, self._openings, portals)
        frontier = begin(axes, start, cap)
        while True:
            found, outcome = search(
                space, axes, portals, start, goal, ZERO, self._comfort, NO_BOXES, NO_BOXES, frontier, _SPELL
            )
            if outcome != FOUND:
                yield
            if outcome != PAUSED:
                return found, outcome

    def _search(
        self,
        space: Space,
        start: Vec,
        goal: Vec,
        step: float,
        cap: int,
        movable: Array = NO_BOXES,
        shun: Array = NO_BOXES,
        velocity: Vec = ZERO,
    ) -> tuple[Array, int]:
        axes = build_lattice(start, goal, space.low, space.high, step, self._openings, self._portals)
        frontier = begin(axes, start, cap)
        return search(
            space, axes, self._portals, start, goal, velocity, self._comfort, movable, shun, frontier, cap + 1
        )
