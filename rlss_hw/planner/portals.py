"""Ways through slanting slots, which no lattice along the axes could follow."""

import itertools

import numpy as np

from rlss_hw.geometry.index import is_box, member, query
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.separation import separate
from rlss_hw.geometry.space import TIGHT, Space, point_clearance, scratch
from rlss_hw.geometry.vector import as_vec

NO_PORTALS = np.empty((0, 3))
_NARROW = 0.3  # m to spare
_OPEN = 0.08  # m of clearance more than in the slot, where it has ended
_STRIDES = 0.05 * np.arange(1, 80)  # m
_MOST_SLOTS = 24


def find_portals(space: Space, openings: Array) -> Array:
    """Points before and behind each narrow slot between two obstacles, in line with it."""
    nearby, portals = scratch(space), [NO_PORTALS]
    heights = openings[openings[:, 0] == 2, 1:].mean(axis=1)[:_MOST_SLOTS]

    def clearance(point: Array) -> float:
        inside = (space.low <= point).all() and (point <= space.high).all()
        return point_clearance(space, nearby, as_vec(point), _NARROW) if inside else -1.0

    for _, middle, normal in sorted(_slots(space), key=lambda slot: slot[0])[:_MOST_SLOTS]:
        centres = (np.append(middle[:2], height) for height in (middle[2], *heights))
        centre = max((c - normal * (normal @ (c - middle)) for c in centres), key=clearance)
        if (gap := clearance(centre)) < TIGHT:
            continue
        level = np.cross(normal, (0, 0, 1))
        level /= np.linalg.norm(level)
        for along in (level, np.cross(normal, level)):
            ends = []
            for direction in (along, -along):
                free = itertools.takewhile(
                    lambda p: clearance(p) >= TIGHT, centre + _STRIDES[:, None] * direction
                )
                ends += list(itertools.islice((p for p in free if clearance(p) >= gap + _OPEN), 1))
            portals += [np.array(ends)] if len(ends) == 2 else []
    return np.concatenate(portals)


def _slots(space: Space) -> list[tuple[float, Array, Array]]:
    """(room to spare, a point midway, normal) for close pairs that no axis parts squarely."""
    obstacles, half, slots = space.obstacles, np.array(space.half), []
    table, found = obstacles.table, np.empty(len(obstacles.table), np.int64)
    for i in (i for i in range(len(table)) if not is_box(table, i)):
        points, first, last, sweep, radii = member(obstacles, i)
        grown = (points, first, last, as_vec(sweep + 2 * half), radii)
        low, high = table[i, :3] - 2 * half - _NARROW, table[i, 3:6] + 2 * half + _NARROW
        for j in found[: query(obstacles.tree, as_vec(low), as_vec(high), found)].tolist():
            direction, near, far = separate(grown, member(obstacles, j))
            normal = np.array(direction)
            if (
                (j > i or is_box(table, j))
                and 2 * TIGHT < far - near < _NARROW
                and np.abs(normal).max() < 0.9999
            ):
                shared = (
                    np.maximum(table[i, :3], table[j, :3]) + np.minimum(table[i, 3:6], table[j, 3:6])
                ) / 2
                shared = np.clip(shared, space.low, space.high)
                midway = (near + far) / 2 - half @ np.abs(normal)
                slots.append((far - near, shared + normal * (midway - normal @ shared), normal))
    return slots
