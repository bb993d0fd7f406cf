"""The search of last resort, which is complete: a decomposition of the free space into boxes.

Cells are cut along the faces of box obstacles until each is free or blocked, which is exact. Those that a
round obstacle crosses are halved, but only along the best way so far. So "no way" is a proof that no opening
has more than about a centimetre to spare.
"""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rlss_hw.geometry.index import ShapeIndex, member, query
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.separation import separate
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import TIGHT, Space, gather, scratch
from rlss_hw.geometry.vector import ZERO, Vec, as_vec, row, second
from rlss_hw.planner.path import NO_PATH

_GAP = 1.25 * TIGHT
_FINEST = 0.01  # m; a cell this small that is not free counts as blocked
_SPELL = 1500  # cuts or cells between two pauses
_DOUBT = 3.0  # cost of a metre through a cell that may not be free
_SQUEEZE = 0.02  # m²; a face of width w costs this over w
_FLAT = 1e-4  # m of thickness for a fixed height


class Cells:
    """Shared by all drones of one size."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._uncut = np.append(space.low, np.maximum(space.high, np.add(space.low, _FLAT)))[None]
        self._cells: list[tuple[Array, list[int]]] = []  # each with the round obstacles that cross it
        self._graph: tuple[Array, Array, csr_array] | None = None
        self._work = self._decompose()

    @property
    def is_ready(self) -> bool:
        return self._graph is not None

    def find_way(self, start: Vec, goal: Vec) -> Generator[None, None, Array]:
        """A path, or none if there is none. It yields whenever it has worked for a spell."""
        while True:
            while next(self._work, False):
                yield
            if self._graph is None:
                return NO_PATH
            boxes, centres, graph = self._graph
            first, last = (
                int(np.maximum(boxes[:, :3] - p, p - boxes[:, 3:]).max(axis=1).argmin())
                for p in (start, goal)
            )
            costs, parents = dijkstra(graph, indices=last, return_predecessors=True)
            if costs[first] == np.inf:
                return NO_PATH
            way = [first]
            while way[-1] != last:
                way.append(int(parents[way[-1]]))
            if not (doubtful := [cell for cell in way if self._cells[cell][1]]):
                faces = _shared(boxes[way[:-1]], boxes[way[1:]])
                points = np.stack([(faces[:, :3] + faces[:, 3:]) / 2, centres[way[1:]]], axis=1).reshape(
                    -1, 3
                )
                return np.vstack([start, np.clip(points[:-1], self._space.low, self._space.high), goal])
            halves = [_halves(self._cells.pop(cell)[0]) for cell in sorted(doubtful, reverse=True)]
            self._uncut, self._graph, self._work = np.concatenate(halves), None, self._decompose()
            yield

    def _decompose(self) -> Iterator[bool]:
        nearby = scratch(self._space)
        while len(self._uncut):
            leaves, self._uncut = _cut(self._space, self._uncut)
            for cell, may_be_crossed in zip(leaves[:, :6], leaves[:, 6].tolist()):
                count = (
                    gather(self._space, as_vec(cell), as_vec(cell[3:]), _GAP, nearby) if may_be_crossed else 0
                )
                crossing = [k for k in nearby.shapes[:count].tolist() if k >= 0 and self._gap(cell, k) < _GAP]
                if not any(self._is_inside(cell, k) for k in crossing):
                    self._cells.append((cell, crossing))
            yield True
        if self._cells:
            yield from self._connect()

    def _gap(self, cell: Array, obstacle: int) -> float:
        half = as_vec((cell[3:] - cell[:3]) / 2 + self._space.half)
        _, near, far = separate(
            (((cell[:3] + cell[3:]) / 2)[None], 0, 1, half, ZERO), member(self._space.obstacles, obstacle)
        )
        return far - near

    def _is_inside(self, cell: Array, obstacle: int) -> bool:
        """The obstacle is convex, so the corners tell."""
        corners = itertools.product(*zip(cell[:3].tolist(), cell[3:].tolist()))
        return all(self._gap(np.array(corner * 2), obstacle) < _GAP for corner in corners)

    def _connect(self) -> Iterator[bool]:
        boxes = np.array([cell for cell, _ in self._cells])
        centres, halves = (boxes[:, :3] + boxes[:, 3:]) / 2, (boxes[:, 3:] - boxes[:, :3]) / 2 + 1e-7
        tree = ShapeIndex.of(
            [Shape(centre[None], tuple(half)) for centre, half in zip(centres, halves.tolist())]
        ).tree
        found = np.empty(len(boxes), np.int64)
        touching = []
        for k, box in enumerate(boxes.tolist(), 1):
            touching.append(found[: query(tree, tuple(box[:3]), tuple(box[3:]), found)].copy())
            if k % _SPELL == 0:
                yield True
        a, b = np.repeat(np.arange(len(boxes)), [len(cells) for cells in touching]), np.concatenate(touching)
        faces = _shared(boxes[a], boxes[b])
        widths = np.sort(faces[:, 3:] - faces[:, :3], axis=1)
        middles, doubts = (
            (faces[:, :3] + faces[:, 3:]) / 2,
            np.array([_DOUBT if near else 1 for _, near in self._cells]),
        )
        costs = sum(doubts[end] * np.linalg.norm(middles - centres[end], axis=1) for end in (a, b))
        width = widths[:, 2 if self._space.low[2] == self._space.high[2] else 1]
        costs, is_face = costs + _SQUEEZE / np.maximum(width, _FINEST), (a != b) & (widths[:, 1] > 1e-6)
        ends = a[is_face].astype(np.int32), b[is_face].astype(np.int32)
        self._graph = boxes, centres, csr_array((costs[is_face], ends), shape=(len(boxes), len(boxes)))


@kernel
def _cut(space: Space, uncut: Array) -> tuple[Array, Array]:
    """The cells that no box enters, each with whether something round may; and those left after a spell."""
    nearby, stack, leaves = scratch(space), np.empty((len(uncut) + _SPELL, 6)), np.empty((_SPELL, 7))
    boxes, shapes, size, count = nearby.boxes, nearby.shapes, len(uncut), 0
    for k in range(6 * size):
        stack[k // 6, k % 6] = uncut[k // 6, k % 6]
    for _ in range(_SPELL):
        if not size:
            break
        top, has_round, best, cut_axis, cut_at = size - 1, False, 0.0, -1, 0.0
        for k in range(gather(space, row(stack, top), second(stack, top), _GAP - 1e-9, nearby)):
            has_round |= shapes[k] >= 0
            deepest = 0.0  # the face that is deepest inside the cell divides it most evenly
            for side in range(6 if shapes[k] < 0 else 0):
                face = boxes[k, side] + (_GAP if side > 2 else -_GAP)
                depth = min(face - stack[top, side % 3], stack[top, 3 + side % 3] - face)
                deepest = max(deepest, depth)
                if depth > best:
                    best, cut_axis, cut_at = depth, side % 3, face
            if shapes[k] < 0 and deepest < 1e-9:  # it covers the cell
                best = math.inf
                break
        size += 1 if 0.0 < best < math.inf else -1
        for side in range(6 if best < math.inf else 0):
            if best:
                stack[top + 1, side] = cut_at if side == cut_axis else stack[top, side]
                stack[top, side] = cut_at if side == 3 + cut_axis else stack[top, side]
            else:
                leaves[count, side], leaves[count, 6] = stack[top, side], has_round
        count += best == 0.0
    return leaves[:count], stack[:size]


def _halves(cell: Array) -> Array:
    axis, halves = int((cell[3:] - cell[:3]).argmax()), np.array([cell, cell])
    halves[0, 3 + axis] = halves[1, axis] = (cell[axis] + cell[3 + axis]) / 2
    return halves[: 2 * (cell[3 + axis] - cell[axis] > _FINEST)]


def _shared(boxes: Array, others: Array) -> Array:
    return np.hstack([np.maximum(boxes[:, :3], others[:, :3]), np.minimum(boxes[:, 3:], others[:, 3:])])
