"""The nodes of a search along a path."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices
from rlss_hw.geometry.space import TIGHT, Space
from rlss_hw.planner.path import is_clear

_NARROWEST, _WIDEST, _UP = 4, 14, 3  # nodes beyond the guide's bounds
_MOST_LINES = 48  # along an axis
_GREED = 1.08  # the weight of the way that is left
_ROOM = 0.15  # m between bodies that are two nodes apart


def subdivide(path: Array, spacing: float) -> tuple[Array, Indices]:
    """Points at most `spacing` apart with their distance to the end, and which of them are corners."""
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    path, lengths = path[np.append(True, lengths > 1e-9)], lengths[lengths > 1e-9]
    corners = np.append(0, np.cumsum(np.ceil(lengths / spacing)))
    every, left = np.arange(corners[-1] + 1), np.append(np.cumsum(lengths[::-1])[::-1], 0.0)
    points = np.column_stack([np.interp(every, corners, values) for values in (*path.T, left)])
    return points, corners.astype(int)


def lanes(guide: Array, space: Space) -> Iterator[Array]:
    """The guide one body higher and lower, where there is room. That is how long streams pass each other."""
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(guide, axis=0), axis=1)))
    step = 2 * space.half[2] + _ROOM
    if along[-1] < 4 * step:
        return
    ramps = np.array([0, 1.5 * step, along[-1] - 1.5 * step, along[-1]])
    stations = np.union1d(along, ramps)
    level = np.column_stack([np.interp(stations, along, values) for values in guide.T])
    for rise in (step, -step):
        lane = level + np.outer(np.interp(stations, ramps, (0, rise, rise, 0)), (0, 0, 1))
        if (
            space.low[2] <= lane[1:-1, 2].min()
            and lane[1:-1, 2].max() <= space.high[2]
            and is_clear(space, lane, TIGHT)
        ):
            yield lane


def lattice_along(guide: Array, space: Space, detour: float) -> tuple[Array, int, int]:
    """Nodes as (x, y, z, 4), a point and a guess of its way to the end; and the flat places of both ends.

    The lines are along the axes, as the gaps between boxes are, and pass through the guide's corners. They
    reach as far aside as a way that is `detour` longer could: the minor semi-axis of that ellipse.
    """
    left = np.append(np.cumsum(np.linalg.norm(np.diff(guide, axis=0), axis=1)[::-1])[::-1], 0.0)
    pitch = np.add(space.half, _ROOM / 2)
    aside = np.clip(math.sqrt(detour * (2 * left[0] + detour)) / 2 / pitch[0], _NARROWEST, _WIDEST)
    axes = [
        _lines(guide[:, k].tolist(), pitch[k], pitch[k] * beyond, space.low[k], space.high[k])
        for k, beyond in enumerate((aside, aside, _UP))
    ]
    nodes = np.empty((*map(len, axes), 4))
    nodes[..., 0], nodes[..., 1], nodes[..., 2] = spread = np.ix_(*axes)
    weight = _GREED * left[0] / max(math.dist(guide[0], guide[-1]), left[0] / 2, 1e-9) if left[0] else _GREED
    nodes[..., 3] = math.inf
    for corner, rest in zip(guide[1:], left[1:]):
        away = np.sqrt(sum((line - at) ** 2 for line, at in zip(spread, corner)))
        np.minimum(nodes[..., 3], weight * away + _GREED * rest, out=nodes[..., 3])
    first, last = (
        int(np.ravel_multi_index([np.abs(axes[k] - end[k]).argmin() for k in range(3)], nodes.shape[:3]))
        for end in guide[[0, -1]]
    )
    flat = nodes.reshape(-1, 4)
    flat[first, :3], flat[last, :3] = guide[0], guide[-1]
    return nodes, first, last


def _lines(corners: list[float], pitch: float, beyond: float, low: float, high: float) -> Array:
    """Through the ends, through the other corners where they are not too near those, and evenly between."""
    kept = [corners[0]] + [corners[-1]] * (abs(corners[0] - corners[-1]) > 1e-3)
    slack = min(0.03, (high - low) / 2)
    for value in (
        *corners[1:-1],
        max(min(corners) - beyond, low + slack),
        min(max(corners) + beyond, high - slack),
    ):
        if min(abs(value - other) for other in kept) > pitch / 5:
            kept.append(value)
    kept.sort()
    pitch = max(pitch, (kept[-1] - kept[0]) / _MOST_LINES)
    lines = kept[:1]
    for a, b in itertools.pairwise(kept):
        count = max(1, round((b - a) / pitch))
        lines += [a + (b - a) * k / count for k in range(1, count + 1)]
    return np.array(lines)
