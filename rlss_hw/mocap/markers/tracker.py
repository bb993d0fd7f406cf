"""The marker tracker.

A drone that was seen a moment ago is followed. The markers that this leaves over are grouped, and the groups
are assigned to all other drones together: by their `start`s before a flight, and by their witnesses in it.

A marker can be a drone's only if it could be when it came into view. So neither one that was there while the
drone was seen elsewhere, nor a ghost that the growing doubt has reached, is taken for it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from rlss_hw.config.model import Config
from rlss_hw.geometry.kernel import Array, Indices
from rlss_hw.geometry.vector import as_vec
from rlss_hw.mocap import tracks as t
from rlss_hw.mocap.identity import Whereabouts, Witness
from rlss_hw.mocap.markers import fitting
from rlss_hw.mocap.markers.assignment import assign
from rlss_hw.mocap.markers.fitting import GHOST, GHOST_RADIUS, NOBODY, TOLERANCE
from rlss_hw.mocap.markers.ghosts import Ghosts
from rlss_hw.mocap.markers.groups import Groups, group
from rlss_hw.mocap.markers.reflections import without_reflections

_START_INTERVAL = 0.1  # s between looks at how the drones stand, since hands may move them
_START_DEVIATION = 0.1  # m
_DEVIATIONS = 4  # in a witness's radius
_STRAY_MEMORY, _MOST_STRAYS = 2.0, 512  # s
# Where this many markers have lately been seen only once, a new one must stay this long before it is taken.
_CLUTTER, _STAYING = 3, 0.015  # s
_ROUNDS = 8  # of assigning afresh, when patterns do not fit the groups that they were given
_LEVEL = (0.0, 0.0, 0.0, 1.0)


class _Fit(NamedTuple):
    pose: tuple[float, ...]
    markers: Indices


class MarkerTracker:
    """Its drones are numbered as `rows`, which gives each one's place in the config."""

    def __init__(self, config: Config, witness: Witness) -> None:
        self.rows = np.array([k for k, drone in enumerate(config.drones) if config.markers_of(drone)])
        self.cloud = np.empty((0, 3))  # the newest
        self.owners = np.empty(0, np.int64)  # of each marker: a drone, NOBODY or GHOST
        drones = [config.drones[k] for k in self.rows]
        patterns = [np.array(config.markers_of(drone), float) for drone in drones]
        self._sizes = np.array([len(pattern) for pattern in patterns])
        self._patterns = np.zeros((len(drones), self._sizes.max(), 3))
        for padded, pattern in zip(self._patterns, patterns):
            padded[: len(pattern)] = pattern
        self._extents = np.linalg.norm(self._patterns, axis=2).max(axis=1)
        self._middles = self._patterns.sum(axis=1) / self._sizes[:, None]
        # How far a group's centre may be from that: the drone may have turned, and markers may be hidden.
        self._lopsidedness = 2 * np.hypot(*self._middles.T[:2]) + (self._sizes > 1) * self._extents / 2
        self._link = max(GHOST_RADIUS, *(pdist(pattern).max(initial=0) + TOLERANCE for pattern in patterns))
        self._starts = np.array([drone.start for drone in drones], float)
        self._start_radius, self._witness = config.mocap.start_radius, witness
        self._floor = config.workspace.min[2]
        self._gap, self._slack = config.safety.pose_gap, config.safety.pose_jump / 2
        self._expected = np.tile([0.0, 0.0, 0.0, *_LEVEL], (len(drones), 1))
        self._oriented_at = np.full(len(drones), -math.inf)
        self._is_known = np.zeros(len(drones), bool)
        self._poses = np.full((len(drones), 7), math.nan)
        self._detects_frozen = config.safety.detect_frozen
        self._last_sums, self._last_poses = np.full(len(drones), math.nan), self._poses.copy()
        self._strays = np.empty((0, 5))
        self._ghosts = Ghosts((self._sizes == 1).tolist())
        self._placed_at = self._taken = -math.inf
        self._fit(0, np.empty(0, np.int64), 1, fitting.STANDING)  # compile it now, and not in the air

    def take_attitude(self, drone: int, attitude: tuple[float, ...]) -> None:
        """The drone's own estimate stands in while its markers give none."""
        if self._taken - self._oriented_at[drone] > self._gap:
            self._expected[drone, 3:] = attitude

    def locate(self, cloud: Array, tracks: Array, taken: float, has_begun: bool) -> Array:
        """A pose for each drone, whose x is NaN if it has none. `tracks` are these drones' own."""
        cloud = without_reflections(cloud, self._floor)
        self.cloud, self._taken = cloud[np.argsort(cloud[:, 0], kind="stable")], taken
        seen_at = tracks[:, t.TAKEN_AT].copy()
        if not has_begun and taken - self._placed_at >= _START_INTERVAL:
            self._place()
        else:
            self._follow(tracks, seen_at)
        if len(spare := np.flatnonzero(self.owners == NOBODY)) or len(self._strays):
            strays = fitting.carry_strays(self.cloud, spare, self._strays, taken, _STRAY_MEMORY)
            if has_begun and len(spare) and math.isnan(self._poses[:, 0].sum()):
                self._find(spare, strays[: len(spare), 3], seen_at)
                strays = np.delete(strays, np.flatnonzero(self.owners[spare] != NOBODY), axis=0)
            self._strays = strays[:_MOST_STRAYS]
        self._ghosts.correct(self._poses, self._expected, self.cloud, self.owners, taken)
        if self._detects_frozen:
            self._repeat_frozen()
        is_oriented = np.isfinite(self._poses[:, 0] + self._poses[:, 6])
        self._expected[is_oriented, 3:], self._oriented_at[is_oriented] = self._poses[is_oriented, 3:], taken
        return self._poses

    def labelled(self) -> Array:
        """The newest markers, as rows of x, y, z and their drone's place in the config, NOBODY or GHOST."""
        owners = np.where(self.owners < 0, self.owners, self.rows[np.maximum(self.owners, 0)])
        return np.column_stack([self.cloud, owners])

    def _follow(self, tracks: Array, seen_at: Array) -> None:
        ages = np.maximum(self._taken - seen_at, 0)
        is_followed = self._is_known & (ages <= self._gap)
        ages[~is_followed] = 0
        centres = self._expected[:, :3]
        centres[:] = (
            tracks[:, t.MEASURED : t.MEASURED + 3] + ages[:, None] * tracks[:, t.VELOCITY : t.VELOCITY + 3]
        )
        radii = self._slack + t.unforeseen(ages)
        reach = (radii + self._extents) * is_followed
        windows = np.searchsorted(self.cloud[:, 0], (centres[:, 0] - reach, centres[:, 0] + reach))
        self._poses, self.owners = fitting.follow(
            self._patterns,
            self._sizes,
            self._extents,
            self._expected,
            radii,
            seen_at,
            self._slack,
            self.cloud,
            windows,
            self._strays,
            self._taken,
        )

    def _repeat_frozen(self) -> None:
        """Markers that repeat to the last digit must give the same pose, so that the freeze shows."""
        sums = np.bincount(self.owners - GHOST, self.cloud.sum(axis=1), len(self.rows) - GHOST)[-GHOST:]
        is_located = np.isfinite(self._poses[:, 0])
        is_frozen = is_located & (sums == self._last_sums)
        self._poses[is_frozen] = self._last_poses[is_frozen]
        self._last_sums[is_located], self._last_poses[is_located] = sums[is_located], self._poses[is_located]

    def _place(self) -> None:
        """Identities from how the drones stand now, whatever they were before."""
        self._poses, self.owners = np.full_like(self._poses, math.nan), np.full(len(self.cloud), NOBODY)
        self._is_known[:] = False
        if not len(self.cloud):
            return
        self._placed_at = self._taken
        groups = group(self.cloud, np.arange(len(self.cloud)), self._link)
        hints = self._starts + self._middles
        misses = cdist(hints, groups.centres)
        if len(hints) == len(groups.centres):  # then the whole fleet may stand off to one side
            shifted = cdist(hints + (groups.centres - hints).mean(axis=0), groups.centres)
            misses = min(misses, shifted, key=lambda m: np.minimum(m.min(axis=1), self._start_radius).sum())
        self._expected[:, :3] = self._starts
        self._expected[self._sizes > 1, 3:] = _LEVEL
        costs, allowed = (misses / _START_DEVIATION) ** 2 / 2, misses <= self._start_radius
        self._settle(np.arange(len(hints)), groups, costs, allowed, self._sizes, fitting.STANDING)

    def _find(self, spare: Indices, since: Array, seen_at: Array) -> None:
        """Put the markers that are left over, and in view `since` then, to the lost drones' witnesses."""
        ages, unlocated = self._taken - seen_at, np.flatnonzero(np.isnan(self._poses[:, 0])).tolist()
        witnessed = {drone: own for drone in unlocated if (own := self._whereabouts(drone, ages[drone]))}
        lost, balls = np.array(list(witnessed), int), witnessed.values()
        if not (ages[lost] > self._gap).any():
            return
        which = np.repeat(lost, [len(own) for own in balls])
        centres = np.array([ball.centre for own in balls for ball in own]) + self._middles[which]
        radii = np.array([[ball.radius] for own in balls for ball in own])
        if not (cdist(centres, self.cloud[spare]) <= radii + self._link).any():
            return
        groups = group(self.cloud, spare, self._link)
        came_at = np.array([since[np.searchsorted(spare, members)].max() for members in groups.members])
        unseen_for = np.clip(self._taken - seen_at[which, None], 1e-9, 1e9)
        shares = np.maximum(1 - (self._taken - came_at) / unseen_for, 0)
        misses, firsts = cdist(centres, groups.centres), np.searchsorted(which, lost)
        reach = self._slack + (radii - self._slack) * shares**2 + self._lopsidedness[which, None]
        allowed = np.logical_or.reduceat(misses <= reach, firsts)
        if np.count_nonzero(self._strays[:, 3] == self._strays[:, 4]) >= _CLUTTER + len(lost):
            allowed &= self._taken - came_at >= _STAYING
        costs = np.minimum.reduceat((_DEVIATIONS * misses / radii) ** 2 / 2 + 3 * np.log(radii), firsts)
        self._expected[lost, :3] = centres[firsts] - self._middles[lost]
        allowed[ages[lost] <= self._gap] = False  # those are only rivals: following has had their markers
        self._settle(lost, groups, costs, allowed, np.minimum(self._sizes, 3), fitting.FOLLOWING)

    def _whereabouts(self, drone: int, age: float) -> list[Whereabouts]:
        if age <= self._gap:
            return [Whereabouts(self._expected[drone, :3].copy(), self._slack + t.unforeseen(age))]
        witnesses = self._witness(int(self.rows[drone]), self._taken)
        return [Whereabouts(centre, 2 * self._slack + radius) for centre, radius in witnesses]

    def _settle(
        self,
        drones: Indices,
        groups: Groups,
        costs: Array,
        allowed: NDArray[np.bool_],
        fewest: Indices,
        heading_known_to: float,
    ) -> None:
        """Give the drones the groups that can only be theirs, and that `fewest` of their markers fit."""
        allowed &= groups.sizes >= fewest[drones, None]
        fits: dict[tuple[int, int], _Fit | None] = {}
        for _ in range(_ROUNDS):
            pairs = list(zip(*(side.tolist() for side in assign(costs, allowed))))
            for k, column in (pair for pair in pairs if pair not in fits):
                drone = int(drones[k])
                fits[k, column] = self._fit(drone, groups.members[column], fewest[drone], heading_known_to)
            if not (misfits := [pair for pair in pairs if not fits[pair]]):
                break
            for k, column in misfits:
                allowed[k, column], costs[k, column] = False, math.inf
        for k, column in pairs:
            if fit := fits[k, column]:
                self._poses[drones[k]], self._is_known[drones[k]] = fit.pose, True
                self.owners[groups.members[column]] = GHOST
                self.owners[fit.markers] = drones[k]

    def _fit(self, drone: int, members: Indices, fewest: int, heading_known_to: float) -> _Fit | None:
        size, expected = self._sizes[drone], self._expected[drone].tolist()
        if size == 1 and len(members) > 1 and pdist(self.cloud[members]).max() > GHOST_RADIUS:
            return None
        matches = np.empty(size, np.int64)
        found, position, attitude = fitting.fit(
            self._patterns[drone, :size],
            self.cloud,
            members,
            as_vec(expected),
            tuple(expected[3:]),
            heading_known_to,
            matches,
        )
        return _Fit((*position, *attitude), matches[matches != NOBODY]) if found >= fewest else None
