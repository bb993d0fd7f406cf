"""Vectors and quaternions as tuples, which kernels keep in registers."""

import math

from rlss_hw.sim.physics.kernel import inner
from rlss_hw.sim.physics.state import Row

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


@inner
def vector(row: Row, column: int) -> Vector:
    return row[column], row[column + 1], row[column + 2]


@inner
def attitude(row: Row, column: int) -> Quaternion:
    return row[column], row[column + 1], row[column + 2], row[column + 3]


@inner
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def unit(a: Vector) -> Vector:
    length = math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]) + 1e-12
    return a[0] / length, a[1] / length, a[2] / length


@inner
def rotate(q: Quaternion, v: Vector, sense: float) -> Vector:
    """From body to world axes with a `sense` of 1, and back with -1."""
    axis, w = (q[0], q[1], q[2]), q[3] * sense
    t = cross(axis, v)
    u = cross(axis, t)
    return v[0] + 2 * (w * t[0] + u[0]), v[1] + 2 * (w * t[1] + u[1]), v[2] + 2 * (w * t[2] + u[2])


@inner
def turn(row: Row, column: int, angle: Vector) -> None:
    """Turn the quaternion at `column` by a small rotation vector in body axes."""
    x, y, z, w = row[column], row[column + 1], row[column + 2], row[column + 3]
    a, b, c = angle[0] / 2, angle[1] / 2, angle[2] / 2
    x, y, z, w = (
        x + w * a + y * c - z * b,
        y + w * b + z * a - x * c,
        z + w * c + x * b - y * a,
        w - x * a - y * b - z * c,
    )
    length = math.sqrt(x * x + y * y + z * z + w * w)
    row[column], row[column + 1], row[column + 2], row[column + 3] = (
        x / length,
        y / length,
        z / length,
        w / length,
    )
