"""Three-vectors as tuples, which kernels keep in registers."""

import math

from rlss_hw.geometry.kernel import Array, inner

Vec = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


def as_vec(values: Array | tuple[float, ...]) -> Vec:
    return float(values[0]), float(values[1]), float(values[2])


@inner
def row(table: Array, i: int) -> Vec:
    return table[i, 0], table[i, 1], table[i, 2]


@inner
def row_of(tables: Array, table: int, i: int) -> Vec:
    """`row(tables[table], i)`, without the cost of a slice."""
    return tables[table, i, 0], tables[table, i, 1], tables[table, i, 2]


@inner
def second(table: Array, i: int) -> Vec:
    """A row's next three columns, such as a box's upper corner."""
    return table[i, 3], table[i, 4], table[i, 5]


@inner
def put(table: Array, i: int, v: Vec) -> None:
    table[i, 0], table[i, 1], table[i, 2] = v


@inner
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inner
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scale(a: Vec, k: float) -> Vec:
    return a[0] * k, a[1] * k, a[2] * k


@inner
def grow(a: Vec, k: float) -> Vec:
    return a[0] + k, a[1] + k, a[2] + k


@inner
def between(a: Vec, b: Vec, share: float) -> Vec:
    return add(a, scale(sub(b, a), share))


@inner
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@inner
def unit(a: Vec) -> Vec:
    """Along +x where `a` has no direction."""
    length = norm(a)
    return scale(a, 1.0 / length) if length > 1e-12 else (1.0, 0.0, 0.0)


@inner
def lower(a: Vec, b: Vec) -> Vec:
    return min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2])


@inner
def upper(a: Vec, b: Vec) -> Vec:
    return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])


@inner
def box_gap(low: Vec, high: Vec, other_low: Vec, other_high: Vec) -> float:
    """The widest gap between two boxes along any axis; negative where they overlap."""
    gaps = upper(sub(low, other_high), sub(other_low, high))
    return max(gaps[0], gaps[1], gaps[2])


@inner
def body_gap(a: Vec, b: Vec, reach: Vec) -> float:
    """The same for boxes round `a` and `b`, whose half extents add up to `reach`."""
    return max(abs(a[0] - b[0]) - reach[0], abs(a[1] - b[1]) - reach[1], abs(a[2] - b[2]) - reach[2])


@inner
def sample(points: Array, step: float, t: float) -> Vec:
    """Interpolate points that are `step` apart in time, and rest at the last."""
    k = min(int(t / step), len(points) - 1)
    return between(row(points, k), row(points, min(k + 1, len(points) - 1)), t / step - k)
