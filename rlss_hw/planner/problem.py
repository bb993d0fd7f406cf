"""Stage 3, optimisation: the variables and constraints of the quadratic programme.

Continuity is eliminated by substitution, so there are no equalities. The variables are u (see `leg`) and
the control points that continuity leaves free, each as x, y, z, measured from the handover position.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.index import shielding_planes
from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.space import Space
from rlss_hw.geometry.vector import ZERO, add, cross, dot, put, row, sample, scale, sub, unit
from rlss_hw.planner.cost import Cost, Objective
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.planes import LIMIT

_CORRIDOR_REACH = 0.4  # m
_CORRIDOR_PLANES = 6  # a piece
_SWEPT_SAMPLES = 5
_UNBOUNDED = 1e30


def _ball_faces() -> Array:
    """Rows f for which |f·x| ≤ 1 is a polytope inside the unit ball, with a corner at (1, 0, 0)."""
    faces = np.array([f for f in itertools.product((-1, 0, 1), repeat=3) if f > (0, 0, 0)], dtype=float)
    corner = np.array([1, math.sqrt(2) - 1, math.sqrt(3) - math.sqrt(2)])
    frame = np.linalg.qr(np.column_stack([corner, np.eye(3)[:, 1:]]))[0]
    return np.linalg.norm(corner) * faces / np.linalg.norm(faces, axis=1, keepdims=True) @ frame


_BALL = _ball_faces()
BALL_LOSS = 1.13  # the unit ball's radius over that of the polytope's faces


Constraints = tuple[Array, Array, Array]  # rows, and their lower and upper bounds


class LegLimits(NamedTuple):
    speed: float  # m/s
    acceleration: float  # m/s²
    vertical_share: float  # of both, along z
    rounding: float  # m by which the wire may move a control point


class Problem(NamedTuple):
    """Minimise ½xᵀHx + fᵀx subject to lower ≤ Ax ≤ upper. The first `leg_rows` keep the leg safe."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array
    leg_rows: int


@inner
def _orthonormalise(terms: Array, used: int) -> None:
    """Change the free variables' basis. With high continuity, gains would grow with each piece."""
    for column in range(4, used):
        length = 0.0
        for k in range(len(terms)):
            length += terms[k, column] ** 2
        for k in range(len(terms)):
            terms[k, column] /= math.sqrt(length)
        for other in range(used):
            if other < 4 or other > column:
                overlap = 0.0
                for k in range(len(terms)):
                    overlap += terms[k, column] * terms[k, other]
                for k in range(len(terms)):
                    terms[k, other] -= overlap * terms[k, column]


@kernel
def plan_map(objective: Objective, leg: Array, durations: Array) -> Array:
    """The plan's control points as (pieces, degree + 1, 3 + n): a fixed x, y, z, then a gain per variable."""
    size, joined = len(objective.elevation), objective.continuity + 1
    columns = 4 + (len(durations) - 1) * (size - joined)
    terms, work = np.zeros((len(durations), size, columns)), np.empty(joined)
    for k in range(size):
        for column in range(4):
            origin = leg[0, 0, column]
            for j in range(4):
                terms[0, k, column] += objective.elevation[k, j] * (leg[0, j, column] - origin)
    for piece in range(1, len(durations)):
        used = 4 + (piece - 1) * (size - joined)
        onward = 1 + durations[piece] / durations[piece - 1]
        for column in range(used):  # de Casteljau, carried past the end of the previous piece
            for k in range(joined):
                work[k] = terms[piece - 1, size - 1 - k, column]
            for k in range(joined):
                terms[piece, k, column] = work[0]
                for j in range(joined - 1 - k):
                    work[j] = work[j + 1] + onward * (work[j] - work[j + 1])
        for k in range(joined, size):
            terms[piece, k, used + k - joined] = 1.0
        if 2 * joined > size:
            _orthonormalise(terms.reshape(-1, columns), used + size - joined)
    return terms


@kernel
def _corridors(space: Space, durations: Array, reference: Array) -> Array:
    """SVM planes between obstacles and the volume that each later piece sweeps: (normal, bound, piece)."""
    planes, count = np.empty((len(durations) * (_CORRIDOR_PLANES + 6), 5)), 0
    swept, elapsed = np.empty((_SWEPT_SAMPLES, 3)), durations[0]
    for piece in range(1, len(durations)):
        for k in range(_SWEPT_SAMPLES):
            put(swept, k, sample(reference, STEP, elapsed + durations[piece] * k / (_SWEPT_SAMPLES - 1)))
        elapsed += durations[piece]
        shields = shielding_planes(space.obstacles, (swept, 0, len(swept), space.half, ZERO), _CORRIDOR_REACH)
        for k in range(min(len(shields), _CORRIDOR_PLANES)):
            normal, near, far = row(shields, k), shields[k, 3], shields[k, 4]
            if far > near:
                body = dot(space.half, (abs(normal[0]), abs(normal[1]), abs(normal[2])))
                put(planes, count, normal)
                planes[count, 3], planes[count, 4] = (near + far) / 2 - body, piece
                count += 1
        for side in range(6):
            sign = 1.0 if side < 3 else -1.0
            normal = (sign * (side % 3 == 0), sign * (side % 3 == 1), sign * (side % 3 == 2))
            wall, farthest = dot(normal, space.high if side < 3 else space.low), -math.inf
            for k in range(_SWEPT_SAMPLES):
                farthest = max(farthest, dot(normal, row(swept, k)))
            if farthest > wall - _CORRIDOR_REACH:
                put(planes, count, normal)
                planes[count, 3], planes[count, 4] = max(wall, farthest), piece
                count += 1
    return planes[:count]


@kernel
def leg_constraints(
    leg: Array, durations: Array, state: Array, planes: Array, reference: Array, limits: LegLimits
) -> Constraints:
    """On u alone: the leg stays inside its separating planes and its limits.

    A plane n·x ≤ d holds each control point f + g·u, where g > 0, if n·u ≤ min (d − n·f) / g.
    With c = v + a·T₁/2 and l = (T₁ + T₂)/2, the limits are |u| ≤ a_max and |c + l·u| ≤ speed. Both norms
    stretch z by the vertical share, and are replaced by the faces of `_BALL`, turned a corner forward.
    """
    speed, acceleration, vertical_share, rounding = limits
    head, onset, most = durations[0], durations[1], len(planes) + len(_BALL)
    rows, lower, upper, count = np.empty((most, 3)), np.empty(most), np.empty(most), 0
    lower[:] = -_UNBOUNDED

    for k in range(len(planes)):  # every point moves along u, so one row a plane serves them all
        normal, bound = row(planes, k), _UNBOUNDED
        limit = planes[k, LIMIT] - rounding * (abs(normal[0]) + abs(normal[1]) + abs(normal[2]))
        for piece in range(1, 3):
            for j in range(4):
                bound = min(bound, (limit - dot(normal, row(leg[piece], j))) / leg[piece, j, 3])
        if bound < acceleration:
            put(rows, count, normal)
            upper[count] = bound
            count += 1

    # The leg's speed peaks below |coasting + lever · u|, which also sets how hard its tail must brake.
    coasting, lever = add(row(state, 1), scale(row(state, 2), head / 2)), (head + onset) / 2
    x, y, z = sub(sample(reference, STEP, 2 * head + onset), sample(reference, STEP, head))
    forward = unit((x, y, z / vertical_share))
    side = unit(cross(forward, (0.0, 0.0, 1.0)))
    up = cross(forward, side)
    for k in range(len(_BALL)):
        x, y, z = add(add(scale(forward, _BALL[k, 0]), scale(side, _BALL[k, 1])), scale(up, _BALL[k, 2]))
        face = (x, y, z / vertical_share)
        put(rows, count, face)
        lower[count] = max(-acceleration, (-speed - dot(face, coasting)) / lever)
        upper[count] = min(acceleration, (speed - dot(face, coasting)) / lever)
        count += 1
    return rows[:count], lower[:count], upper[:count]


@kernel
def corridor_constraints(
    terms: Array, durations: Array, state: Array, space: Space, reference: Array, continuity: int
) -> Constraints:
    """On every variable: the later pieces keep clear of obstacles and walls."""
    corridors, size, gains = _corridors(space, durations, reference), terms.shape[1], terms.shape[2] - 3
    most = len(corridors) * size
    rows, lower, upper, count = np.empty((most, 3 * gains)), np.empty(most), np.empty(most), 0
    lower[:] = -_UNBOUNDED
    for k in range(len(corridors)):
        normal, piece = row(corridors, k), int(corridors[k, 4])
        for j in range(continuity + 1 if piece == 1 else 0, size):  # the leg's planes see to the rest
            for gain in range(gains):
                for axis in range(3):
                    rows[count, 3 * gain + axis] = terms[piece, j, 3 + gain] * normal[axis]
            upper[count] = corridors[k, 3] - dot(normal, add(row(state, 0), row(terms[piece], j)))
            count += 1
    return rows[:count], lower[:count], upper[:count]


def build_problem(cost: Cost, on_leg: Constraints, on_rest: Constraints) -> Problem:
    (leg_rows, leg_lower, leg_upper), (rest_rows, rest_lower, rest_upper) = on_leg, on_rest
    hessian, gradient = cost
    count = len(leg_rows)
    rows = np.zeros((count + len(rest_rows), len(gradient)))
    rows[:count, :3], rows[count:] = leg_rows, rest_rows
    lower, upper = np.concatenate((leg_lower, rest_lower)), np.concatenate((leg_upper, rest_upper))
    return Problem(hessian, gradient, rows, lower, upper, count)
