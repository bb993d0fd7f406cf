"""Shapes from walks. Both err on the safe side: the workspace is inside its walk, an obstacle round its."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from rlss_hw.calibrate.fit.track import rounded
from rlss_hw.config import limits
from rlss_hw.config.model.world import Box, Hull, Obstacle
from rlss_hw.errors import RefusedError
from rlss_hw.geometry.kernel import Array

LEAST_SIDE = 1.0  # m, of a workspace
LEAST_HEIGHT = 0.05  # m, of an obstacle
LONGEST_GAP = 0.5  # m of a walk that may go unseen
_GAP_SHARE = 0.3  # of a small walk's extent
_CELL = 0.01  # m
_MOST_CELLS = 500  # along a side
_GLITCH = 5  # frames of a median filter, which removes up to two stray ones
_ENCLOSED_SHARE = 0.4  # of its convex hull that a loop encloses at least
_SMALLEST_LOOP = 0.1  # m
_BOX_SHARE = 0.85  # an outline that fills this much of its bounding box becomes that box
_SIDES = 16
_FLOOR_SLACK = 0.15  # m
_USE_FRAME = "Run `rlss-hw calibrate frame` and list that profile first."


def clean_walk(positions: Array, floor: float) -> Array:
    """Without stray frames, and refused if it cannot be in a room's axes."""
    walk = ndimage.median_filter(positions, size=(_GLITCH, 1), mode="mirror")
    if np.abs(walk).max() > limits.COORDINATE:
        raise RefusedError(f"the body seems to be {np.abs(walk).max():.0f} m from the origin. {_USE_FRAME}")
    if (depth := floor - walk[:, 2].min()) > _FLOOR_SLACK:
        raise RefusedError(f"the body seems to go {depth:.2f} m below the floor. {_USE_FRAME}")
    return walk


def fit_area(walk: Array) -> tuple[Array, Array, float]:
    """Corners (x, y) of the largest rectangle inside the walk, and the walk's RMS distance from it."""
    inside, origin, cell = _enclosed(walk[:, :2])
    first, last = _largest_rectangle(inside)
    low, high = origin + cell * first, origin + cell * last
    if (high - low).min() < LEAST_SIDE:
        x, y = high - low
        raise RefusedError(
            f"only {x:.2f} m by {y:.2f} m fit inside the walk. Go round at least {LEAST_SIDE:g} m each way."
        )
    beyond = np.maximum(low - walk[:, :2], walk[:, :2] - high).max(axis=1)
    return low, high, math.sqrt(np.mean(beyond**2))


def fit_outline(walk: Array) -> tuple[Array, float]:
    """Corners (x, y) of a convex polygon round the walk, and the walk's RMS distance from it."""
    points = walk[:, :2]
    _enclosed(points)
    is_box = ConvexHull(points).volume >= _BOX_SHARE * np.ptp(points, axis=0).prod()
    angles = np.linspace(0, math.tau, 4 if is_box else _SIDES, endpoint=False)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = (points @ normals.T).max(axis=0)
    pairs = np.column_stack([np.arange(len(angles)), np.roll(np.arange(len(angles)), 1)])
    corners = np.linalg.solve(normals[pairs], reach[pairs][..., None])[..., 0]
    return corners, math.sqrt(np.mean((reach - points @ normals.T).min(axis=1) ** 2))


def prism(name: str, outline: Array, floor: float, top: float) -> Obstacle:
    corners = np.array([(x, y, z) for z in (floor, top) for x, y in outline])
    if len(outline) == 4:
        box = Box(min=rounded(corners.min(axis=0), 3), max=rounded(corners.max(axis=0), 3))
        return Obstacle(name=name, box=box)
    return Obstacle(name=name, hull=Hull(points=list(dict.fromkeys(rounded(c, 3) for c in corners))))


def _enclosed(points: Array) -> tuple[Array, Array, float]:
    """A grid of the cells on and inside the loop, the centre of its first cell, and a cell's edge."""
    origin, extent = points.min(axis=0), np.ptp(points, axis=0)
    if extent.min() < _SMALLEST_LOOP:
        raise RefusedError(
            "the walk encloses nothing. Carry the body all the way round before you press Enter, "
            "and check that --body names the one that you carry."
        )
    longest = min(LONGEST_GAP, _GAP_SHARE * extent.max())
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if steps.max() > longest:
        x, y = points[steps.argmax()]
        raise RefusedError(
            f"the tracker lost the body for {steps.max():.2f} m, from ({x:.2f}, {y:.2f}) on. "
            "Keep its markers in view, and stay where the cameras reach."
        )
    gap = math.dist(points[0], points[-1])
    path = np.vstack([points, points[:1]]) if gap <= longest else points
    cell = max(_CELL, extent.max() / _MOST_CELLS)
    along = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    marks = np.arange(0, along[-1] + cell, cell / 2)
    cells = np.array([np.interp(marks, along, axis) for axis in (path - origin).T / cell]).round().astype(int)
    drawn = np.zeros(cells.max(axis=1) + 1, dtype=bool)
    drawn[tuple(cells)] = True
    inside = ndimage.binary_fill_holes(drawn)
    hull_share = ConvexHull(points, qhull_options="QJ").volume / extent.prod()
    if (inside & ~drawn).mean() <= _ENCLOSED_SHARE * hull_share:
        raise RefusedError(
            f"the walk is not a loop round anything; it ends {gap:.2f} m from its beginning. "
            "Go all the way round, and end where you began."
        )
    return inside, origin, cell


def _largest_rectangle(inside: Array) -> tuple[Array, Array]:
    """Its first and last cell. Each row is the base of a histogram, which one pass with a stack solves."""
    best, first, last = 0, (0, 0), (0, 0)
    depths = np.zeros(inside.shape[1], dtype=int)
    for row, cells in enumerate(inside):
        depths = np.where(cells, depths + 1, 0)
        rising: list[tuple[int, int]] = []
        for column, depth in enumerate([*depths.tolist(), 0]):
            start = column
            while rising and rising[-1][1] >= depth:
                start, deep = rising.pop()
                if deep * (column - start) > best:
                    best, first, last = deep * (column - start), (row - deep + 1, start), (row, column - 1)
            rising.append((start, depth))
    return np.array(first), np.array(last)
