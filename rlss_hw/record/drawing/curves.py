"""Plans as lines to draw."""

import functools
import math

import numpy as np

from rlss_hw.record.log import stored

_STEPS = 5  # a piece


def plans_in(tick: stored.Tick) -> dict[int, stored.Plan | None]:
    """What the planner answered in this tick, by drone number."""
    answers = [stored.OUTCOMES.decode(fields) for kind, fields in tick.inputs if kind == "Outcomes"]
    return {outcome.drone: outcome.plan for answer in answers for outcome in answer.outcomes}


def line_of(plan: stored.Plan) -> np.ndarray:
    points = stored.CURVES.decode(plan.trajectory).points
    return np.vstack([points[0, 0], *(_basis(points.shape[1] - 1) @ points)])


@functools.cache
def _basis(degree: int) -> np.ndarray:
    """As `geometry.bezier.bernstein`, whose import would load numba into every process that draws."""
    shares, k = np.linspace(0, 1, _STEPS + 1)[1:, None], np.arange(degree + 1)
    return np.array([math.comb(degree, i) for i in k]) * shares**k * (1 - shares) ** (degree - k)
