"""Obstacles as triangles and boxes as edges, for anything that draws."""

import itertools

import numpy as np

from rlss_hw.record.log.stored import Solid

_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_SIDES = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
_TRIANGLES = np.vstack([_SIDES[:, [0, 1, 2]], _SIDES[:, [0, 2, 3]]])
_EDGES = np.array([(a, b) for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1])
_MERIDIANS, _PARALLELS = 24, 11


def mesh_of(solids: list[Solid]) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and the triangles of them all."""
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), int)], 0
    for solid in solids:
        points, triangles = _mesh(solid)
        vertices.append(points)
        faces.append(triangles + count)
        count += len(points)
    return np.vstack(vertices), np.vstack(faces)


def edges_of(boxes: np.ndarray) -> np.ndarray:
    """Rows of low and high corners, as (edges, 2, 3)."""
    corners = np.where(_CORNERS < 0, boxes[:, None, :3], boxes[:, None, 3:])
    return corners[:, _EDGES].reshape(-1, 2, 3)


def _mesh(solid: Solid) -> tuple[np.ndarray, np.ndarray]:
    if len(solid.points) == 1 and not any(solid.radii):
        return solid.points + _CORNERS * solid.half, _TRIANGLES
    from scipy.spatial import ConvexHull  # slow to import, and most rooms hold only boxes

    turn, tilt = np.meshgrid(
        np.linspace(0, 2 * np.pi, _MERIDIANS, endpoint=False),
        np.linspace(0, np.pi, _PARALLELS) if solid.radii[2] else [np.pi / 2],
    )
    ball = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], axis=-1)
    points = np.array(solid.points)
    for sweep in _CORNERS * solid.half, ball.reshape(-1, 3) * solid.radii:
        points = np.unique((points[:, None] + sweep).reshape(-1, 3).round(6), axis=0)
    points = np.resize(points, (max(4, len(points)), 3))
    hull = ConvexHull(points, qhull_options="QJ")  # joggled, as a hull may be flat
    a, b, c = points[hull.simplices].transpose(1, 0, 2)
    faces_out = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1, keepdims=True) >= 0
    return points, np.where(faces_out, hull.simplices, hull.simplices[:, ::-1])
