"""Unit quaternions as x, y, z, w."""

import math

from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.vector import Vec, add, cross, dot, scale

Quaternion = tuple[float, float, float, float]


def from_rotation_vector(vector: Vec) -> Quaternion:
    angle = math.hypot(*vector)
    k = math.sin(angle / 2) / angle if angle else 0.0
    return vector[0] * k, vector[1] * k, vector[2] * k, math.cos(angle / 2)


def tilt(q: Array) -> float:
    """The angle between the body's z axis and the vertical."""
    return math.acos(max(-1.0, 1 - 2 * (q[0] * q[0] + q[1] * q[1])))


def heading(q: Array) -> float:
    x, y, z, w = q.tolist()
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


@kernel
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    u, v = (a[0], a[1], a[2]), (b[0], b[1], b[2])
    x, y, z = add(add(scale(v, a[3]), scale(u, b[3])), cross(u, v))
    return x, y, z, a[3] * b[3] - dot(u, v)


@inner
def inverse(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@inner
def rotate(q: Quaternion, v: Vec) -> Vec:
    x, y, z, _ = multiply(multiply(q, (v[0], v[1], v[2], 0.0)), inverse(q))
    return x, y, z


@inner
def angle_between(a: Quaternion, b: Quaternion) -> float:
    """q and -q are the same rotation."""
    return 2 * math.acos(min(1.0, abs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3])))
