"""The kernels: fit a drone's markers to some of a cloud's, and follow all drones from frame to frame.

Costs are negative log-likelihoods. A pose is a position and a quaternion, which is NaN where too few markers
are in view to give one.
"""

import math

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, inner, kernel
from rlss_hw.geometry.rotation import Quaternion, angle_between, multiply, rotate
from rlss_hw.geometry.vector import ZERO, Vec, add, cross, dot, norm, put, row, scale, sub, unit

TOLERANCE = 0.012  # m that a marker may be from its place in a pattern, since those are built by hand
GHOST_RADIUS = 0.05  # m; nearer to a drone's marker than this, another is a ghost of it
NOBODY, GHOST = -1, -2  # in place of a marker's owner
FOLLOWING, STANDING = 0.3, 3.0  # rad: how well the expected heading is known

_TILT = 0.15  # rad: how well the expected tilt is known
_UNMATCHED = 7.0  # the cost of a marker that is not in view; more than any that is
_MOST_TWIST = 0.8  # rad from the expected attitude, for a pattern of which only a part is in view
_THINNEST = 0.005  # m; a lower triangle tells no attitude
_MOST_NEAR = 24  # markers that are tried for one drone
_STRAY_STEP = 0.05  # m from one frame to the next
_NO_ATTITUDE = (math.nan, math.nan, math.nan, math.nan)


@inner
def _turned(q: Quaternion, axis: Vec, angle: float) -> Quaternion:
    x, y, z = scale(unit(axis), math.sin(angle / 2))
    return multiply((x, y, z, math.cos(angle / 2)), q)


@inner
def _along_edge(q: Quaternion, edge: Vec, seen: Vec) -> Quaternion:
    """The attitude nearest to `q` at which the body's `edge` points along `seen`."""
    now = rotate(q, edge)
    axis = cross(now, seen)
    angle = math.atan2(norm(axis), dot(now, seen))
    return _turned(q, axis if norm(axis) > 1e-10 else cross(now, (0.31, 0.53, 0.79)), angle)


@inner
def _about_edge(q: Quaternion, edge: Vec, corner: Vec, seen: Vec) -> Quaternion:
    """`q`, rolled about `edge` until the body's `corner` lies toward `seen`."""
    now, wanted = cross(edge, rotate(q, corner)), cross(edge, seen)
    return _turned(q, edge, math.atan2(dot(cross(now, wanted), unit(edge)), dot(now, wanted)))


@inner
def _match(pattern: Array, cloud: Array, near: Indices, origin: Vec, q: Quaternion, out: Indices) -> float:
    """Write the marker at each of the pattern's places, or NOBODY, and give the cost."""
    cost = 0.0
    for i in range(len(pattern)):
        place, least, out[i] = add(origin, rotate(q, row(pattern, i))), TOLERANCE, NOBODY
        for marker in near:
            miss, is_free = norm(sub(row(cloud, marker), place)), True
            for earlier in range(i):
                is_free &= out[earlier] != marker
            if is_free and miss < least:
                least, out[i] = miss, marker
        cost += _UNMATCHED if out[i] == NOBODY else (3 * least / TOLERANCE) ** 2 / 2
    return cost


@inner
def _refine(pattern: Array, cloud: Array, matches: Indices, q: Quaternion) -> tuple[Vec, Quaternion]:
    """Least squares. With arms r and residuals e, each step turns by w, where Σ(|r|² - r rᵀ) w = Σ r × e."""
    own, seen, count = ZERO, ZERO, 0
    for i in range(len(pattern)):
        if matches[i] != NOBODY:
            own, seen, count = add(own, row(pattern, i)), add(seen, row(cloud, matches[i])), count + 1
    own, seen = scale(own, 1 / count), scale(seen, 1 / count)
    for _ in range(2):
        a, b, c, torque = (
            (1e-8, 0.0, 0.0),
            (0.0, 1e-8, 0.0),
            (0.0, 0.0, 1e-8),
            ZERO,
        )  # two markers are singular
        for i in range(len(pattern)):
            if matches[i] != NOBODY:
                r = rotate(q, sub(row(pattern, i), own))
                torque = add(torque, cross(r, sub(row(cloud, matches[i]), seen)))
                a = add(a, sub((dot(r, r), 0.0, 0.0), scale(r, r[0])))
                b = add(b, sub((0.0, dot(r, r), 0.0), scale(r, r[1])))
                c = add(c, sub((0.0, 0.0, dot(r, r)), scale(r, r[2])))
        cofactors = dot(cross(b, c), torque), dot(cross(c, a), torque), dot(cross(a, b), torque)
        step = scale(cofactors, 1 / dot(a, cross(b, c)))
        q = _turned(q, step, norm(step))
    return sub(seen, rotate(q, own)), multiply(q, (0.0, 0.0, 0.0, 1 / math.hypot(norm(q[:3]), q[3])))


@inner
def _surprise(q: Quaternion, expected: Quaternion, heading_known_to: float) -> float:
    up = 0.0, 0.0, 1.0
    tilt = norm(sub(rotate(q, up), rotate(expected, up)))
    return ((tilt / _TILT) ** 2 + (angle_between(q, expected) / heading_known_to) ** 2) / 2


@kernel
def fit(
    pattern: Array,
    cloud: Array,
    near: Indices,
    centre: Vec,
    attitude: Quaternion,
    heading_known_to: float,
    matches: Indices,
) -> tuple[int, Vec, Quaternion]:
    """How many of a pattern's markers are among the `near` ones, and its pose. It writes `matches`.

    Of the ways in which they fit, it takes the likeliest for a drone that is expected at `centre` and
    `attitude`. Every edge of the pattern is tried on every pair of markers, and every corner on a third.
    """
    size, trial = len(pattern), np.empty(len(pattern), np.int64)
    least, best, count = math.inf, attitude, 0
    for a in near[:_MOST_NEAR]:
        if size == 1:
            miss = norm(sub(sub(row(cloud, a), rotate(attitude, row(pattern, 0))), centre))
            if miss < least:
                least, count, matches[0] = miss, 1, a
        for b in near[: _MOST_NEAR * (size > 1)]:
            seen = sub(row(cloud, b), row(cloud, a))
            for pair in range(size * size):
                i, j = divmod(pair, size)
                edge = sub(row(pattern, j), row(pattern, i))
                if i >= j or a == b or abs(norm(edge) - norm(seen)) > TOLERANCE:
                    continue
                aligned = _along_edge(attitude, edge, seen)
                for third in range(-1, (size - j - 1) * min(len(near), _MOST_NEAR)):  # -1: the edge alone
                    q = aligned
                    if third >= 0:
                        which, k = divmod(third, size - j - 1)
                        corner = sub(row(pattern, j + 1 + k), row(pattern, i))
                        other = sub(row(cloud, near[which]), row(cloud, a))
                        misfit = max(
                            abs(norm(corner) - norm(other)),
                            abs(norm(sub(corner, edge)) - norm(sub(other, seen))),
                        )
                        if misfit > TOLERANCE or norm(cross(unit(edge), corner)) < _THINNEST:
                            continue
                        q = _about_edge(aligned, seen, corner, other)
                    cost = _surprise(q, attitude, heading_known_to)
                    if count > 2 and cost > least:
                        continue
                    origin = sub(row(cloud, a), rotate(q, row(pattern, i)))
                    cost += _match(pattern, cloud, near, origin, q, trial)
                    found = 0
                    for marker in trial:
                        found += marker != NOBODY
                    if found < size and angle_between(q, attitude) > _MOST_TWIST:
                        continue
                    if found == 2:  # edges of one length may differ only in where they put it
                        cost += (norm(sub(origin, centre)) / TOLERANCE) ** 2 / 2
                    if min(found, 3) > min(count, 3) or (min(found, 3) == min(count, 3) and cost < least):
                        least, best, count = cost, q, found
                        for place in range(size):
                            matches[place] = trial[place]
    if count == 0:
        return 0, centre, _NO_ATTITUDE
    position, best = _refine(pattern, cloud, matches, best)
    return count, position, best if count > 2 else _NO_ATTITUDE


@inner
def _in_view_since(point: Vec, strays: Array, now: float) -> float:
    since, least = now, _STRAY_STEP
    for k in range(len(strays)):
        step = norm(sub(row(strays, k), point))
        if step < least:
            since, least = strays[k, 3], step
    return since


@kernel
def carry_strays(cloud: Array, spare: Indices, strays: Array, now: float, memory: float) -> Array:
    """Rows of x, y, z, first seen and last seen: for the `spare` markers, then for `strays` now hidden."""
    carried, count = np.empty((len(spare) + len(strays), 5)), len(spare)
    for k in range(len(spare)):
        put(carried, k, row(cloud, spare[k]))
        carried[k, 3], carried[k, 4] = _in_view_since(row(cloud, spare[k]), strays, now), now
    for k in range(len(strays)):
        is_hidden = now - strays[k, 4] < memory
        for marker in range(len(cloud)):
            step = sub(row(cloud, marker), row(strays, k))
            is_hidden &= dot(step, step) >= _STRAY_STEP**2
        for column in range(5):
            carried[count, column] = strays[k, column]
        count += is_hidden
    return carried[:count]


@kernel
def follow(
    patterns: Array,
    sizes: Indices,
    extents: Array,
    expected: Array,
    radii: Array,
    seen_at: Array,
    slack: float,
    cloud: Array,
    windows: Indices,
    strays: Array,
    now: float,
) -> tuple[Array, Indices]:
    """Each drone's pose within `radii` of the `expected` one, NaN if it has none, and each marker's owner.

    `windows` are the runs of the cloud to look in. Drones that want the same marker all go without.
    """
    poses, owners = np.full((len(sizes), 7), math.nan), np.full(len(cloud), NOBODY)
    near, matches = np.empty(len(cloud), np.int64), np.empty(patterns.shape[1], np.int64)
    for drone in range(len(sizes)):
        centre, size, count = row(expected, drone), sizes[drone], 0
        for marker in range(windows[0, drone], windows[1, drone]):
            beyond = norm(sub(row(cloud, marker), centre)) - extents[drone]
            if beyond <= radii[drone]:
                near[count], count = marker, count + 1
        if count == 0:
            continue
        attitude = expected[drone, 3], expected[drone, 4], expected[drone, 5], expected[drone, 6]
        found, position, q = fit(
            patterns[drone, :size], cloud, near[:count], centre, attitude, FOLLOWING, matches
        )
        if found < min(size, 2):
            continue
        miss = norm(sub(position, centre))
        if found == 2 and miss > slack / 2:  # a marker and any ghost make a pair
            continue
        if miss > slack:
            since = _in_view_since(row(cloud, matches[:size].max()), strays, now)
            share = max(0.0, since - seen_at[drone]) / max(now - seen_at[drone], 1e-9)
            if miss > slack + (radii[drone] - slack) * share**2:
                continue
        put(poses, drone, position)
        poses[drone, 3], poses[drone, 4], poses[drone, 5], poses[drone, 6] = q
        for marker in matches[:size]:
            if marker != NOBODY and owners[marker] >= 0:
                poses[drone, 0] = poses[owners[marker], 0] = math.nan
            elif marker != NOBODY:
                owners[marker] = drone
        for marker in near[:count]:
            if (
                owners[marker] == NOBODY
                and norm(sub(row(cloud, marker), position)) < extents[drone] + GHOST_RADIUS
            ):
                owners[marker] = GHOST
    for marker in range(len(cloud)):
        if owners[marker] >= 0 and math.isnan(poses[owners[marker], 0]):
            owners[marker] = NOBODY
    return poses, owners
