"""Finds one drone's way, at two scales: round the obstacles to its goal, then round the drones nearby."""

from collections.abc import Generator

import numpy as np

from rlss_hw.geometry.kernel import Array, Mask
from rlss_hw.geometry.space import NO_BOXES, TIGHT, Space, point_clearance, scratch
from rlss_hw.geometry.vector import ZERO, Vec, as_vec
from rlss_hw.planner.forecast import where_met
from rlss_hw.planner.lattice import build_lattice
from rlss_hw.planner.path import NO_PATH, is_clear, repair, split, straighten
from rlss_hw.planner.portals import NO_PORTALS
from rlss_hw.planner.search import EXHAUSTED, FOUND, search
from rlss_hw.planner.terrain import Terrain

LOOKAHEAD = 1.6  # m; drones farther along the way than this will have moved by then
_DETOUR_CAP = 120  # expansions in one period
_GUIDE_CAP = 2500  # expansions in one search for a guide
_USUAL_STEP = 0.5  # m


class Navigator:
    def __init__(self, terrain: Terrain, step: float, comfort: float) -> None:
        self.space = space = terrain.space
        self.guide = NO_PATH  # to the goal, as if there were no other drones
        self._terrain = terrain
        self._step = step
        self.comfort = max(comfort, 2 * TIGHT)
        self._body_step = min(step, max(0.15, 2.5 * min(space.half)))
        self._detour = NO_PATH
        self._out_of_reach: Vec | None = None
        self._long_search: tuple[Vec, Vec, Generator[None, None, Array]] | None = None  # start, goal, search

    def among(self, boxes: Array) -> Space:
        obstacles, _, half, low, high = self.space
        return Space(obstacles, boxes, half, low, high)

    def find_guide(self, start: Vec, goal: Vec) -> bool:
        """Bring `guide` up to date, and say whether it reaches the goal. A long search takes many calls."""
        guide = repair(self.space, self.guide, start, goal, self.comfort)
        if len(guide) or goal == self._out_of_reach:
            self._long_search = None
        else:
            guide = self._search_on(start, goal)
        self.guide = guide
        return len(guide) > 0

    @property
    def is_searching(self) -> bool:
        return self._long_search is not None

    def has_room_at(self, point: Vec, boxes: Array = NO_BOXES) -> bool:
        space = self.among(boxes)
        is_inside = all(low <= value <= high for low, value, high in zip(space.low, point, space.high))
        return is_inside and point_clearance(space, scratch(space), point, TIGHT) >= 0

    def is_clear_of(self, boxes: Array, path: Array) -> bool:
        return not len(boxes) or is_clear(self.among(boxes), path, TIGHT)

    def join(self, start: Vec, points: Array, is_corner: Mask) -> Array:
        """From `start` onto a row of points and along their corners: at the first, if that is in sight."""
        corners = np.flatnonzero(is_corner)
        path = np.concatenate([[start], points[corners]])
        for place in range(corners[0] - 1, -1, -1):
            if is_clear(self.space, path[:2], TIGHT):
                break
            path = np.concatenate([[start], points[place : place + 1], points[corners]])
        return path

    def dodge(self, guide: Array, boxes: Array, velocities: Array, velocity: Vec, speed: float) -> Array:
        """A path, led round moving boxes. Where there is no way round, it ends as near as it can get."""
        if not len(boxes):
            return guide
        space = self.among(where_met(boxes, velocities, guide, speed))
        start = as_vec(guide[0])
        rejoin, rest = split(space, guide, LOOKAHEAD)
        direct = np.concatenate([guide[:rest], [rejoin]]) if rest < len(guide) else guide
        if is_clear(space, direct, self.comfort / 2):
            self._detour = NO_PATH
            return guide
        detour = repair(space, self._detour, start, rejoin, self.comfort)
        if not len(detour):
            found, outcome = self._search(
                space, start, rejoin, self._body_step, _DETOUR_CAP, velocity=velocity
            )
            detour = straighten(space, found, self.comfort)
            if outcome != FOUND:
                self._detour = NO_PATH
                return detour
        self._detour = detour
        return np.concatenate([detour, guide[rest:]])

    def _search_on(self, start: Vec, goal: Vec) -> Array:
        self._long_search = self._long_search or (start, goal, self.search_thoroughly(start, goal))
        first, last, spells = self._long_search
        try:
            next(spells)
            return NO_PATH
        except StopIteration as end:
            found, self._long_search = end.value, None
        self._out_of_reach = None if len(found) else last
        if len(found) and (first, last) != (start, goal):  # both may have moved meanwhile
            return repair(self.space, np.vstack([start, found, goal]), start, goal, self.comfort)
        return found

    def is_out_of_reach(self, goal: Vec) -> bool:
        return goal == self._out_of_reach

    def search_thoroughly(self, start: Vec, goal: Vec) -> Generator[None, None, Array]:
        """On a lattice while that is quick, else through the cells, which can also prove there is none."""
        terrain, found, outcome = self._terrain, NO_PATH, EXHAUSTED
        for step in () if terrain.cells.is_ready else sorted({self._step, max(self._step, _USUAL_STEP)}):
            if outcome != FOUND:
                found, outcome = self._search(self.space, start, goal, step, _GUIDE_CAP)
        if outcome != FOUND:
            yield
            if len(terrain.portals):
                found, outcome = self._search(
                    self.space, start, goal, _USUAL_STEP, 4 * _GUIDE_CAP, terrain.portals
                )
        if outcome != FOUND:
            found = yield from terrain.cells.find_way(start, goal)
        for _ in range(3 if len(found) else 0):
            found = straighten(self.space, found, self.comfort)
        return found

    def _search(
        self,
        space: Space,
        start: Vec,
        goal: Vec,
        step: float,
        cap: int,
        portals: Array = NO_PORTALS,
        velocity: Vec = ZERO,
    ) -> tuple[Array, int]:
        axes = build_lattice(start, goal, space.low, space.high, step, self._terrain.openings, portals)
        return search(space, axes, portals, start, goal, velocity, self.comfort, cap)
