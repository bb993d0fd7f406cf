"""Piecewise Bézier curves."""

import math
from dataclasses import dataclass

import numpy as np

from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.vector import between, norm, put, row, scale, sub

_BOUND_SLICES = 8  # the bound's excess falls with the square of this


@dataclass(frozen=True, slots=True)
class Curve:
    """Bézier pieces of one degree, flown one after another. It rests at its last point afterwards."""

    points: Array  # (pieces, degree + 1, 3)
    durations: Array  # (pieces,)

    @classmethod
    def rest_to_rest(cls, start: Array, end: Array, duration: float) -> "Curve":
        """The straight degree-7 move with no velocity, acceleration or jerk at either end."""
        return cls(np.array([[start] * 4 + [end] * 4], dtype=float), np.array([float(duration)]))

    @property
    def duration(self) -> float:
        return sum(self.durations.tolist())

    @property
    def end(self) -> Array:
        return self.points[-1, -1]

    def state(self, t: float) -> Array:
        """Position, velocity and acceleration at time `t`, as rows."""
        return _state(self.points, self.durations, t)

    def remaining(self, t: float) -> Array:
        """Control points whose hull holds the curve from time `t` on."""
        return _remaining(self.points, self.durations, t)

    def peak(self, order: int) -> float:
        """An upper bound on the magnitude of a derivative over the whole curve."""
        return derivative_bound(self.points, self.durations, order)


def halved(curve: Curve) -> Curve:
    """Return the same curve in twice as many pieces, whose control points lie closer to it."""
    firsts: list[Array] = []
    seconds: list[Array] = []
    level = curve.points
    while level.shape[1]:  # de Casteljau's algorithm
        firsts.append(level[:, 0])
        seconds.insert(0, level[:, -1])
        level = (level[:, 1:] + level[:, :-1]) / 2
    halves = np.stack(firsts + seconds, axis=1).reshape(-1, *curve.points.shape[1:])
    return Curve(halves, np.repeat(curve.durations / 2, 2))


def bernstein(degree: int, shares: Array) -> Array:
    """The basis polynomials at each share of a piece, as (shares, degree + 1)."""
    k = np.arange(degree + 1)
    binomials = np.array([math.comb(degree, i) for i in k])
    return binomials * shares[:, None] ** k * (1 - shares[:, None]) ** (degree - k)


def energy_matrix(degree: int, order: int) -> Array:
    """Q such that ∫|f⁽ᵒʳᵈᵉʳ⁾|² dt = T^(1 − 2·order) · pᵀQp for each axis p of a piece that lasts T."""
    if order > degree:
        return np.zeros((degree + 1, degree + 1))
    n = degree - order
    differences = math.perm(degree, order) * np.diff(np.eye(degree + 1), order, axis=0)
    products = [
        [math.comb(n, i) * math.comb(n, j) / math.comb(2 * n, i + j) for j in range(n + 1)]
        for i in range(n + 1)
    ]
    return differences.T @ np.array(products) @ differences / (2 * n + 1)


@inner
def _locate(durations: Array, t: float) -> tuple[int, float]:
    """The piece that plays at `t` and the share of it that has passed; one past the last when over."""
    t = max(t, 0.0)
    for piece in range(len(durations)):
        if t < durations[piece]:
            return piece, t / durations[piece]
        t -= durations[piece]
    return len(durations), 0.0


@inner
def _keep_after(points: Array, count: int, share: float) -> None:
    """De Casteljau's split in place: the first `count` points become those of the part after `share`."""
    for size in range(count - 1, 0, -1):
        for k in range(size):
            put(points, k, between(row(points, k), row(points, k + 1), share))


@inner
def _differentiate(points: Array, count: int, duration: float) -> None:
    for k in range(count - 1):
        put(points, k, scale(sub(row(points, k + 1), row(points, k)), (count - 1) / duration))


@inner
def _copy(source: Array, target: Array, count: int) -> None:
    for k in range(count):
        put(target, k, row(source, k))


@kernel
def _state(points: Array, durations: Array, t: float) -> Array:
    state = np.zeros((3, 3))
    piece, share = _locate(durations, t)
    count = points.shape[1]
    if piece == len(durations):
        put(state, 0, row(points[piece - 1], count - 1))
        return state
    derivative, work = np.empty((count, 3)), np.empty((count, 3))
    _copy(points[piece], derivative, count)
    for order in range(min(3, count)):
        _copy(derivative, work, count - order)
        _keep_after(work, count - order, share)
        put(state, order, row(work, 0))
        _differentiate(derivative, count - order, durations[piece])
    return state


@kernel
def _remaining(points: Array, durations: Array, t: float) -> Array:
    first, share = _locate(durations, t)
    pieces, count = points.shape[0], points.shape[1]
    left = np.empty((1 + (pieces - first) * (count - 1), 3))
    put(left, len(left) - 1, row(points[pieces - 1], count - 1))
    for piece in range(first, pieces):
        _copy(points[piece], left[(piece - first) * (count - 1) :], count)
    if first < pieces:
        _keep_after(left, count, share)
    return left


@kernel
def derivative_bound(points: Array, durations: Array, order: int) -> float:
    """Each slice of the derivative lies in the hull of its own control points, so none is longer."""
    count = points.shape[1]
    size = count - order
    rest, piece_slice = np.empty((count, 3)), np.empty((count, 3))
    bound = 0.0
    for piece in range(len(durations) if size > 0 else 0):
        _copy(points[piece], rest, count)
        for taken in range(order):
            _differentiate(rest, count - taken, durations[piece])
        for slices_left in range(_BOUND_SLICES, 0, -1):
            for k in range(size):  # reversed, so that the part after the split is the first slice
                put(piece_slice, k, row(rest, size - 1 - k))
            _keep_after(piece_slice, size, 1.0 - 1.0 / slices_left)
            _keep_after(rest, size, 1.0 / slices_left)
            for k in range(size):
                bound = max(bound, norm(row(piece_slice, k)))
    return bound
