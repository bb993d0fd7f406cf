"""The maximum-margin (SVM) plane between two convex shapes.

That plane bisects the shapes' closest points, which GJK finds without a QP. Offsets are always taken
from the shapes' supports along the normal, so a plane is valid even if GJK stopped early.
"""

import math

from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import (
    ZERO,
    Vec,
    add,
    between,
    cross,
    dot,
    grow,
    norm,
    row,
    scale,
    sub,
    unit,
    upper,
)

# A shape as kernels take it: a table of points, the rows that are its own, half extents and radii.
Convex = tuple[Array, int, int, Vec, Vec]

_TOLERANCE = 1e-7  # m
_MOST_STEPS = 48
_JUST_APART = 1e-4  # m; enough for GJK to find a direction between two shapes


def convex(shape: Shape) -> Convex:
    return shape.points, 0, len(shape.points), shape.half, shape.radii


def distance(a: Shape, b: Shape) -> float:
    """The gap between two shapes; negative where they overlap."""
    _, near, far = separate(convex(a), convex(b))
    return far - near


@inner
def support(shape: Convex, direction: Vec) -> Vec:
    """The shape's farthest point along `direction`."""
    points, first, last, half, radii = shape
    best, reach = first, -math.inf
    for i in range(first, last):
        along = points[i, 0] * direction[0] + points[i, 1] * direction[1] + points[i, 2] * direction[2]
        if along > reach:
            best, reach = i, along
    x, y, z = direction
    corner = (math.copysign(half[0], x), math.copysign(half[1], y), math.copysign(half[2], z))
    point = add(row(points, best), corner)
    stretched = (radii[0] * x, radii[1] * y, radii[2] * z)
    length = norm(stretched)
    if length > 0.0:
        bulge = (radii[0] * stretched[0], radii[1] * stretched[1], radii[2] * stretched[2])
        point = add(point, scale(bulge, 1.0 / length))
    return point


@inner
def extent(shape: Convex, direction: Vec) -> float:
    return dot(support(shape, direction), direction)


@inner
def _nearest_on_segment(a: Vec, b: Vec) -> Vec:
    along = sub(b, a)
    squared = dot(along, along)
    return between(a, b, min(1.0, max(0.0, -dot(a, along) / squared))) if squared > 0.0 else a


@inner
def _nearest_on_triangle(newest: Vec, a: Vec, b: Vec) -> tuple[Vec, Vec, Vec]:
    """The point nearest the origin, and the older corners that it needs (one twice, if it is on an edge)."""
    normal = cross(sub(a, newest), sub(b, newest))
    squared = dot(normal, normal)
    inside = min(dot(cross(newest, a), normal), dot(cross(a, b), normal), dot(cross(b, newest), normal))
    if squared > 1e-24 and inside >= 0.0:
        return scale(normal, dot(newest, normal) / squared), a, b
    on_a, on_b = _nearest_on_segment(newest, a), _nearest_on_segment(newest, b)
    return (on_a, a, a) if dot(on_a, on_a) <= dot(on_b, on_b) else (on_b, b, b)


@inner
def _closest_difference(first: Convex, second: Convex) -> Vec:
    """GJK: the shortest vector from `first` to `second`, if they are apart."""
    start = sub(row(second[0], second[1]), row(first[0], first[1]))
    nearest = a = b = c = sub(support(second, scale(start, -1.0)), support(first, start))
    for _ in range(_MOST_STEPS):
        newest = sub(support(second, scale(nearest, -1.0)), support(first, nearest))
        length = norm(nearest)
        if length < _TOLERANCE or length - dot(newest, nearest) / length < _TOLERANCE:
            break
        best = _nearest_on_triangle(newest, a, b)
        if c != b:
            for other in (a, b):
                face = _nearest_on_triangle(newest, other, c)
                if dot(face[0], face[0]) < dot(best[0], best[0]):
                    best = face
        if norm(best[0]) >= length:  # the simplex holds the origin, or rounding has the last word
            break
        nearest, a, b, c = best[0], newest, best[1], best[2]
    return nearest


@inner
def _slab(first: Convex, second: Convex, normal: Vec) -> tuple[Vec, float, float]:
    return normal, extent(first, normal), -extent(second, scale(normal, -1.0))


@kernel
def separate(first: Convex, second: Convex) -> tuple[Vec, float, float]:
    """Return (n, near, far): `first` lies in n·x ≤ near and `second` in n·x ≥ far.

    Where they overlap, far < near, and n is a direction in which they overlap little.
    """
    best = _slab(first, second, unit(_closest_difference(first, second)))
    if best[2] <= best[1]:
        for side in range(6):
            sign = 1.0 if side < 3 else -1.0
            axis = (sign * (side % 3 == 0), sign * (side % 3 == 1), sign * (side % 3 == 2))
            slab = _slab(first, second, axis)
            if slab[2] - slab[1] > best[2] - best[1]:
                best = slab
    return best


@inner
def _depth(slab: tuple[Vec, float, float]) -> float:
    """Return by how much a box must shrink on every side to undo the overlap along a slab's normal."""
    (x, y, z), near, far = slab
    return (near - far) / max(abs(x) + abs(y) + abs(z), _TOLERANCE)


@kernel
def separate_exactly(first: Convex, second: Convex) -> tuple[Vec, float, float]:
    """Return what `separate` does, but for overlapping shapes with the n at which `penetration` is found.

    The search shrinks the box of `first` until the shapes are just apart, and takes the direction between
    them as the next n. That is exact, unless the bare points of `first` are inside `second`.
    """
    best = separate(first, second)
    points, start, stop, half, radii = first
    for _ in range(_MOST_STEPS if best[2] <= best[1] else 0):
        shrunk = upper(grow(half, -_depth(best) - _JUST_APART), ZERO)
        slab = _slab(first, second, unit(_closest_difference((points, start, stop, shrunk, radii), second)))
        if _depth(slab) > _depth(best) - _TOLERANCE:
            break
        best = slab
    return best


def penetration(first: Shape, second: Shape) -> float:
    """Return by how much (m) the box of `first` must shrink on every side to be clear of `second`."""
    return _depth(separate_exactly(convex(first), convex(second)))
