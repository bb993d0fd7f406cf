"""The planes that a drone's next leg must stay inside, from one snapshot of all claims."""

import numpy as np

from rlss_hw.geometry.index import ShapeIndex, bounds, member, query, shielding_planes
from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.separation import Convex, extent, separate_exactly
from rlss_hw.geometry.vector import ZERO, Vec, add, dot, grow, put, row, scale, sub

# A plane's row is its normal n, then bounds on n·x for the drone's centre x:
LIMIT = 3  # never to be passed; where separation is lost, as deep as the leg that is playing goes
CONTACT = 4  # where the two claims would touch
BREACHED = 5  # 1 if the invariant is broken here
IS_CLAIM = 6  # 1 if the other side is a claim, and not something fixed

_ROUNDING = 0.001  # m that a leg may still gain on a neighbour's, so that it can fly along their plane
_LAST_GAP = 0.03  # m, of which each gets a quarter: one that flies along a plane needs some room too
_STANDING = 0.05  # m/s; v₀, which leaves one that stands room to set off


@kernel
def _without_measurement(claim: Convex) -> Convex:
    """A claim's last point is the measured position."""
    points, first, last, half, radii = claim
    return points, first, max(first + 1, last - 1), half, radii


@inner
def _between(mine: Convex, other: Convex, first: bool) -> tuple[Vec, float, float]:
    """Both drones of a pair must arrive at the very same plane, so they ask in the same order."""
    if first:
        return separate_exactly(mine, other)
    normal, near, far = separate_exactly(other, mine)
    return scale(normal, -1.0), -far, -near


@inner
def _share(closing: float, other_closing: float) -> float:
    """Of the gap between two claims: (v + v₀) / (v + v₀ + w + v₀), for speeds v and w toward each other."""
    mine, others = max(closing, 0.0) + _STANDING, max(other_closing, 0.0) + _STANDING
    return mine / (mine + others)


@inner
def _write(
    planes: Array, k: int, half: Vec, normal: Vec, limit: float, contact: float, breached: bool
) -> None:
    body = dot(half, (abs(normal[0]), abs(normal[1]), abs(normal[2])))
    put(planes, k, normal)
    planes[k, LIMIT], planes[k, CONTACT], planes[k, BREACHED] = limit - body, contact - body, breached


@inner
def _write_overlap(
    planes: Array, k: int, mine: Convex, other: Convex, other_legs: Convex, first: bool, strayed: bool
) -> None:
    """Claims overlap. If only tracking error inside the margins did that, it is enough to come no nearer."""
    normal, near, far = _between(_without_measurement(mine), other_legs, first)
    intrusion = extent(mine, normal) - near
    contact = -extent(other, scale(normal, -1.0)) - intrusion
    limit = near + min(_ROUNDING, (far - near) / 2) if far > near else near + _ROUNDING
    _write(planes, k, mine[3], normal, limit, contact, strayed or far <= near)


@kernel
def leg_planes(
    claims: ShapeIndex,
    velocities: Array,
    strayed: Array,
    me: int,
    obstacles: ShapeIndex,
    low: Vec,
    high: Vec,
    reach: float,
) -> Array:
    """SVM planes against nearby claims and obstacles, then the six sides of the reach and the workspace."""
    mine = member(claims, me)
    half = mine[3]
    claim_low, claim_high = bounds(mine)
    found = np.empty(len(claims.table), np.int64)
    neighbours = query(claims.tree, grow(claim_low, -2 * reach), grow(claim_high, 2 * reach), found)
    shields = shielding_planes(obstacles, mine, reach)
    planes, count = np.zeros((neighbours + len(shields) + 6, 7)), 0

    for k in range(neighbours):
        j = found[k]
        if j == me:
            continue
        other = member(claims, j)
        normal, near, far = _between(mine, other, me < j)
        if far > near:
            share = _share(dot(row(velocities, me), normal), -dot(row(velocities, j), normal))
            last = min(far - near, _LAST_GAP)
            _write(planes, count, half, normal, near + share * (far - near - last) + last / 4, far, False)
        else:
            lost = strayed[me] + strayed[j] > 0
            _write_overlap(planes, count, mine, other, _without_measurement(other), me < j, lost)
        planes[count, IS_CLAIM] = 1
        count += 1

    for k in range(len(shields)):
        near, far = shields[k, 3], shields[k, 4]
        if far > near:
            _write(planes, count, half, row(shields, k), (near + far) / 2, far, False)
        else:
            other = member(obstacles, int(shields[k, 5]))
            _write_overlap(planes, count, mine, other, other, True, strayed[me] > 0)
        count += 1

    # Takeoff ends, and a landing begins, with part of the claim below the floor: it may not sink further.
    legs_low, legs_high = bounds(_without_measurement(mine))
    for side in range(6):
        axis, sign = side % 3, 1.0 if side < 3 else -1.0
        normal = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2))
        wall = dot(normal, high if side < 3 else low)
        held = dot(normal, sub(legs_high, half) if side < 3 else add(legs_low, half))
        limit = min(
            max(wall, held), dot(normal, sub(claim_high, half) if side < 3 else add(claim_low, half)) + reach
        )
        _write(planes, count, ZERO, normal, limit, wall, False)
        count += 1
    return planes[:count]
