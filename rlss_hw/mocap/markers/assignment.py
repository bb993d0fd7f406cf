"""Which group of markers is which drone, decided for all of them together."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from rlss_hw.geometry.kernel import Array, Indices

_DECISIVE = math.log(20)  # odds by which a pair must beat every alternative


def assign(costs: Array, allowed: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The rows and columns of the likeliest assignment, less those that could as well be otherwise.

    Rows are drones, columns are groups, and `costs` are negative log-likelihoods. Only `allowed` pairs are
    made, but any drone is a rival for any group.
    """
    gains = np.where(allowed, costs[allowed].max(initial=0) + _DECISIVE - costs, 0)
    rows, columns = linear_sum_assignment(gains, maximize=True)
    possible, is_sure = np.where(allowed, costs, math.inf), allowed[rows, columns]
    while True:  # each pair that is given up becomes an alternative for the others
        rows, columns = rows[is_sure], columns[is_sure]
        chosen, crossed = costs[rows, columns], costs[np.ix_(rows, columns)]
        np.fill_diagonal(crossed, math.inf)
        other_group = np.delete(possible[rows], columns, axis=1).min(axis=1, initial=math.inf)
        other_drone = np.delete(costs[:, columns], rows, axis=0).min(axis=0, initial=math.inf)
        swapped = (crossed + crossed.T - chosen).min(axis=1, initial=math.inf)
        is_sure = np.minimum.reduce([other_group, other_drone, swapped]) - chosen >= _DECISIVE
        if is_sure.all():
            return rows, columns
