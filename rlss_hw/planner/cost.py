"""Stage 3, optimisation: the cost of a plan, as ½xᵀHx + fᵀx over the variables of `problem`."""

from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.bezier import bernstein, energy_matrix
from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.vector import Vec, dot, row, sample, sub
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.planes import BREACHED, CONTACT, IS_CLAIM
from rlss_hw.planner.settings import PlannerSettings

Cost = tuple[Array, Array]  # H and f

_NODES = 8  # Gauss-Legendre nodes a piece: exact for the square of a degree-7 polynomial
_RETREAT_WEIGHT = 300.0
_RETREAT_GAP = 0.1  # m


class Objective(NamedTuple):
    """The settings, and the tables that follow from them."""

    energy: Array  # (orders, degree + 1, degree + 1), weighted, from the first derivative on
    quadrature: Array  # rows of share, weight, Bernstein values
    elevation: Array  # from a cubic's control points to those of the plan's degree
    continuity: int
    vertical: float
    endpoint: float
    tracking: float

    @classmethod
    def of(cls, settings: PlannerSettings) -> "Objective":
        degree = settings.degree
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        shares = (nodes + 1) / 2
        basis = bernstein(degree, shares)
        return cls(
            np.array([w * energy_matrix(degree, k + 1) for k, w in enumerate(settings.energy_weights)]),
            np.column_stack([shares, weights / 2, basis]),
            np.ascontiguousarray(np.linalg.lstsq(basis, bernstein(3, shares), rcond=None)[0]),
            settings.continuity,
            float(settings.vertical_weight),
            float(settings.endpoint_weight),
            float(settings.tracking_weight),
        )


@kernel
def _piece_cost(objective: Objective, duration: float, begins: float, reference: Array, origin: Vec) -> Array:
    """A piece's cost per axis as pᵀWp − 2tᵀp: (2, size, size + 3) holds W and t for x and y, then for z."""
    energy, quadrature = objective.energy, objective.quadrature
    size = energy.shape[1]
    cost = np.zeros((2, size, size + 3))
    for node in range(len(quadrature) + 1):  # the last stands for the endpoint
        is_end = node == len(quadrature)
        target = sub(
            sample(reference, STEP, begins + duration * (1.0 if is_end else quadrature[node, 0])), origin
        )
        weight = objective.endpoint if is_end else objective.tracking * duration * quadrature[node, 1]
        for i in range(size - 1 if is_end else 0, size):
            share = weight if is_end else weight * quadrature[node, 2 + i]
            for j in range(size):
                cost[0, i, j] += share * (1.0 * (j == i) if is_end else quadrature[node, 2 + j])
            for axis in range(3):
                cost[0, i, size + axis] += share * target[axis]
    for i in range(size):
        for j in range(size + 3):
            effort, factor = 0.0, 1 / duration
            for order in range(len(energy) if j < size else 0):
                effort, factor = effort + factor * energy[order, i, j], factor / (duration * duration)
            cost[1, i, j] = cost[0, i, j] + objective.vertical * effort
            cost[0, i, j] += effort
    return cost


@kernel
def plan_cost(objective: Objective, terms: Array, durations: Array, reference: Array, origin: Vec) -> Cost:
    """Weighted squared derivatives and distance from the reference along pieces and at their ends."""
    size, n = terms.shape[1], terms.shape[2] - 3
    hessian, gradient, weighted = np.zeros((3 * n, 3 * n)), np.zeros(3 * n), np.empty(3 + n)
    begins = 0.0
    for piece in range(len(durations)):
        cost = _piece_cost(objective, durations[piece], begins, reference, origin)
        begins += durations[piece]
        for kind in range(2):
            for i in range(size):
                weighted[:] = 0.0
                for j in range(size):
                    for column in range(3 + n):
                        weighted[column] += cost[kind, i, j] * terms[piece, j, column]
                for a in range(n):
                    gain = 2 * terms[piece, i, 3 + a]
                    for axis in range(2 * kind, 2 + kind if gain != 0.0 else 0):
                        gradient[3 * a + axis] += gain * (weighted[axis] - cost[kind, i, size + axis])
                        for b in range(n):
                            hessian[3 * a + axis, 3 * b + axis] += gain * weighted[3 + b]
    return hessian, gradient


@inner
def _pull(hessian: Array, gradient: Array, leg: Array, normal: Vec, target: float, weight: float) -> None:
    """Add weight · (n·rest − target)², where the leg comes to rest."""
    gain, miss = leg[2, 3, 3], dot(normal, row(leg[2], 3)) - target
    for a in range(3):
        gradient[a] += 2 * weight * gain * miss * normal[a]
        for b in range(3):
            hessian[a, b] += 2 * weight * gain * gain * normal[a] * normal[b]


@kernel
def add_distance_cost(cost: Cost, leg: Array, planes: Array, comfort: Vec, soft: bool) -> None:
    """Draw the leg back from what is near: gently for comfort, and hard where a soft plane is breached.

    `comfort` is the gap wanted to fixed things, the gap wanted to claims, and their weight.
    """
    for k in range(len(planes)):
        normal, contact = row(planes, k), planes[k, CONTACT]
        wanted = comfort[1] if planes[k, IS_CLAIM] else comfort[0]
        if soft and planes[k, BREACHED]:
            _pull(cost[0], cost[1], leg, normal, contact - _RETREAT_GAP, _RETREAT_WEIGHT)
        elif wanted > 0.0:
            shortfall = min(1.0, 1.0 - (contact - dot(normal, row(leg[2], 3))) / wanted)
            if shortfall > 0.0:
                _pull(cost[0], cost[1], leg, normal, contact - wanted, comfort[2] * shortfall)


@kernel
def add_rest_cost(cost: Cost, leg: Array, target: Vec, weight: float) -> None:
    """A first piece that no later one holds back would not slow down in time, unless its tail counts too."""
    for axis in range(3):
        normal = (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2))
        _pull(cost[0], cost[1], leg, normal, target[axis], weight)
