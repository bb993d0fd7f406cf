"""Just enough of Bézier curves to check routes, without the start-up cost of the compiled geometry."""

from collections.abc import Sequence
from functools import cache
from math import comb

import numpy as np

from rlss_hw.config.model.fleet import BezierPiece

SAMPLES = 33


def sample(pieces: Sequence[BezierPiece]) -> np.ndarray:
    """Positions at evenly spaced times of each piece, ends included: (pieces, SAMPLES, 3)."""
    return np.array([_basis(len(piece.points) - 1) @ np.array(piece.points) for piece in pieces])


@cache
def _basis(degree: int) -> np.ndarray:
    s = np.linspace(0, 1, SAMPLES)
    return np.column_stack([comb(degree, k) * s**k * (1 - s) ** (degree - k) for k in range(degree + 1)])
