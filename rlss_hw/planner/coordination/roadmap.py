"""The graph that LaCAM searches: a lattice round the guides, the starts and goals, and narrow ways."""

import itertools
from collections.abc import Generator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.space import TIGHT, Space, scratch, segment_clear
from rlss_hw.geometry.vector import row
from rlss_hw.planner.coordination.nodes import subdivide
from rlss_hw.planner.coordination.pibt import Instance

_GAP = 0.1  # m between the largest bodies on neighbouring nodes
_REACH = 1.45  # pitches that an edge may span
_WALL_GAP = 0.02  # m
_OUTSIDE = 0.05  # m by which a start may be beyond a wall


def pitch_for(spaces: Sequence[Space]) -> Array:
    return 2 * np.max([space.half for space in spaces], axis=0) + _GAP


def lattice_round(guides: Sequence[Array], spaces: Sequence[Space], pitch: Array, cells: int) -> Array:
    """The nodes within so many cells of a guide, for bodies in these spaces."""
    along = np.concatenate([subdivide(guide, pitch[0])[0][:, :3] for guide in guides])
    around = np.array(list(itertools.product(*(range(-n, n + 1) for n in (cells, cells, (cells + 1) // 2)))))
    low, high = (
        np.min([space.low for space in spaces], axis=0),
        np.max([space.high for space in spaces], axis=0),
    )
    counts = np.floor((high - low) / pitch)
    pitch = np.where(
        counts > 0, np.minimum((high - low - 2 * _WALL_GAP) / np.maximum(counts, 1), 1.3 * pitch), pitch
    )
    origin = (low + high - counts * pitch) / 2
    centres = np.unique(np.round((along - origin) / pitch), axis=0)
    indices = (centres[:, None] + around).reshape(-1, 3)
    indices = indices[((indices >= 0) & (indices <= counts)).all(axis=1)].astype(np.int64)
    shape = counts.astype(int) + 1
    points = origin + pitch * np.column_stack(
        np.unravel_index(np.unique(np.ravel_multi_index(indices.T, shape)), shape)
    )
    levels = {space.low[2] for space in spaces if space.low[2] == space.high[2]} - {origin[2]}
    return np.concatenate(
        [points, *(np.unique(points * (1, 1, 0) + (0, 0, z), axis=0) for z in sorted(levels))]
    )


def build(
    lattice: Array,
    spaces: Sequence[Space],
    starts: Array,
    goals: Array,
    guides: dict[int, Array],
    pitch: Array,
) -> Generator[int, None, tuple[Instance, Indices, Indices]]:
    """The instance, and the nodes of the starts and goals. It yields the work of each part.

    A drone that the lattice does not get to its goal adds its guide, so no opening is too narrow. One that
    has no way at all keeps its start as its goal.
    """
    bodies = {(space.half, space.low, space.high): space for space in spaces}
    kinds = np.array([list(bodies).index((space.half, space.low, space.high)) for space in spaces])
    points, unused = np.concatenate([starts, goals, lattice]), dict(guides)
    while True:
        nodes, places = np.unique(points.round(6), axis=0, return_inverse=True)
        first, last = places[: len(starts)].copy(), places[len(starts) : 2 * len(starts)].copy()
        pairs = KDTree(nodes / pitch).query_pairs(_REACH, output_type="ndarray")
        graphs = [_graph(nodes, pairs[_are_clear(space, nodes, pairs) > 0]) for space in bodies.values()]
        parts = np.array([connected_components(graph)[1] for graph in graphs])
        is_cut_off = parts[kinds, first] != parts[kinds, last]
        yield len(pairs) // 10
        drone = next((drone for drone in unused if is_cut_off[drone]), None)
        if drone is None:
            break
        points = np.concatenate([points, subdivide(unused.pop(drone), pitch[:2].min())[0][:, :3]])
    last[is_cut_off] = first[is_cut_off]

    distances = np.empty((len(starts), len(nodes)))
    for drone, (kind, goal) in enumerate(zip(kinds, last)):
        distances[drone] = dijkstra(graphs[kind], indices=goal)
        yield 10 + len(nodes) // 30
    neighbours = np.full((len(graphs), len(nodes), 1 + max(np.diff(g.indptr).max() for g in graphs)), -1)
    neighbours[:, :, 0] = np.arange(len(nodes))
    for table, graph in zip(neighbours, graphs):
        rows = np.repeat(np.arange(len(nodes)), np.diff(graph.indptr))
        table[rows, 1 + np.arange(len(rows)) - graph.indptr[rows]] = graph.indices
    return (
        Instance(nodes, neighbours, kinds, np.array([space.half for space in spaces]), distances),
        first,
        last,
    )


def _graph(nodes: Array, pairs: Indices) -> csr_array:
    pairs = np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int32)
    lengths = np.linalg.norm(nodes[pairs[:, 0]] - nodes[pairs[:, 1]], axis=1)
    return csr_array((lengths, (pairs[:, 0], pairs[:, 1])), shape=(len(nodes), len(nodes)))


@kernel
def _are_clear(space: Space, nodes: Array, pairs: Indices) -> Array:
    nearby, clear = scratch(space), np.zeros(len(pairs))
    for k in range(len(pairs)):
        a, b = row(nodes, pairs[k, 0]), row(nodes, pairs[k, 1])
        is_inside = True
        for axis in range(3):
            least, most = min(a[axis], b[axis]), max(a[axis], b[axis])
            is_inside &= most > space.low[axis] - 1e-5 and least < space.high[axis] + 1e-5
            is_inside &= least > space.low[axis] - _OUTSIDE and most < space.high[axis] + _OUTSIDE
        clear[k] = (
            is_inside
            and segment_clear(space, nearby, a, b, TIGHT)
            and segment_clear(space, nearby, b, a, TIGHT)
        )
    return clear
