"""`uav_trajectory`: polynomial pieces in x, y, z and yaw, from Crazyswarm's CSV files."""

from dataclasses import dataclass
from math import comb
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from rlss_hw.geometry.kernel import Array

_GRAVITY = np.array([0.0, 0.0, 9.81])
_ORDER = 8  # coefficients of each axis


class Polynomial:
    def __init__(self, p: ArrayLike) -> None:
        self.p = np.asarray(p, dtype=float)  # in rising powers

    def eval(self, t: float) -> float:
        return float(polynomial.polyval(t, self.p))

    def derivative(self) -> "Polynomial":
        return Polynomial(polynomial.polyder(self.p))


@dataclass
class TrajectoryOutput:
    pos: Any = None
    vel: Any = None
    acc: Any = None
    omega: Any = None  # body rates
    yaw: Any = None


class Polynomial4D:
    def __init__(self, duration: float, px: ArrayLike, py: ArrayLike, pz: ArrayLike, pyaw: ArrayLike) -> None:
        self.duration = duration
        self.px, self.py, self.pz, self.pyaw = map(Polynomial, (px, py, pz, pyaw))

    def eval(self, t: float) -> TrajectoryOutput:
        """The body rates follow from differential flatness (Mellinger and Kumar, 2011)."""
        axes = _coefficients(self)
        derivatives = [polynomial.polyval(t, polynomial.polyder(axes, k)) for k in range(4)]
        place, velocity, acceleration, jerk = np.array(derivatives)
        thrust = acceleration[:3] + _GRAVITY
        up = thrust / np.linalg.norm(thrust)
        left = np.cross(up, (np.cos(place[3]), np.sin(place[3]), 0.0))
        left /= np.linalg.norm(left)
        tipping = jerk[:3] / np.linalg.norm(thrust)
        omega = np.array([-tipping @ left, tipping @ np.cross(left, up), velocity[3] * up[2]])
        return TrajectoryOutput(place[:3], velocity[:3], acceleration[:3], omega, float(place[3]))


class Trajectory:
    def __init__(self) -> None:
        self.polynomials: list[Polynomial4D] = []
        self.duration = 0.0

    def n_pieces(self) -> int:
        return len(self.polynomials)

    def loadcsv(self, filename: str | Path) -> None:
        rows = np.loadtxt(filename, delimiter=",", skiprows=1, usecols=range(1 + 4 * _ORDER), ndmin=2)
        self.polynomials = [Polynomial4D(float(row[0]), *row[1:].reshape(4, _ORDER)) for row in rows]
        self.duration = float(rows[:, 0].sum())

    def eval(self, t: float) -> TrajectoryOutput:
        """Outside its time it stays at its ends."""
        for piece in self.polynomials[:-1]:
            if t < piece.duration:
                return piece.eval(max(t, 0.0))
            t -= piece.duration
        return self.polynomials[-1].eval(min(max(t, 0.0), self.polynomials[-1].duration))


def bezier_of(trajectory: Trajectory) -> list[tuple[float, Array]]:
    """Each piece's duration and control points in x, y, z and yaw. A lab's own copy of the class will do."""
    pieces = []
    for piece in trajectory.polynomials:
        axes = _coefficients(piece)
        degree, powers = len(axes) - 1, range(len(axes))
        to_bezier = np.array([[comb(k, j) / comb(degree, j) for j in powers] for k in powers])
        pieces.append(
            (float(piece.duration), to_bezier @ (axes * piece.duration ** np.array(powers)[:, None]))
        )
    return pieces


def _coefficients(piece: Polynomial4D) -> Array:
    axes = [np.asarray(axis.p, dtype=float) for axis in (piece.px, piece.py, piece.pz, piece.pyaw)]
    return np.column_stack([np.pad(axis, (0, max(map(len, axes)) - len(axis))) for axis in axes])
