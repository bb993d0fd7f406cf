"""Stage 1, goal selection: where on the desired trajectory to aim."""

from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.space import TIGHT, Space, point_clearance, scratch, segment_clear
from rlss_hw.geometry.vector import Vec, add, norm, row, scale, sub

STEP = 0.05  # s between the samples of a desired trajectory

_LEAVE = 24  # samples; the route is left this long before something blocks it
_REJOIN = 15  # samples; and rejoined this long after
_WATCHED = 60  # samples in which other drones count
_ON_ROUTE = 0.3  # m
_DRONE_GAP = 0.05  # m
_FORECAST = 1.0  # s; how long another drone is taken to keep its velocity


@inner
def _meets_drone(space: Space, velocities: Array, p: Vec, t: float) -> bool:
    boxes = space.boxes
    for k in range(len(boxes)):
        relative = add(p, scale(row(velocities, k), -min(t, _FORECAST)))
        apart = False
        for axis in range(3):
            reach = space.half[axis] + _DRONE_GAP
            apart |= relative[axis] + reach < boxes[k, axis] or relative[axis] - reach > boxes[k, 3 + axis]
        if not apart:
            return True
    return False


@kernel
def select_goal(
    fixed: Space, crowded: Space, velocities: Array, start: Vec, desired: Array, horizon: int
) -> tuple[int, int, bool]:
    """Return (join, goal, blocked), the first two as places in `desired`.

    The goal is the clear sample nearest in time to the horizon, or -1 if obstacles cover them all. The
    desired trajectory can be flown as it is from `join` to the goal; from 0, the drone needs no search.
    `blocked` says that something stands on the part just ahead.
    """
    nearby = scratch(crowded)
    last = len(desired) - 1
    join, goal, blocked = -1, -1, False  # the stretch of clear samples being followed
    fallback = -1
    for k in range(len(desired)):
        p = row(desired, k)
        before = row(desired, k - 1) if join >= 0 and goal == k - 1 else p
        clear = point_clearance(fixed, nearby, p, 2 * TIGHT) >= (TIGHT if k < last else 0.0)
        if clear and norm(sub(p, before)) > 2 * min(fixed.half):  # fast enough to jump a thin wall
            clear = segment_clear(fixed, nearby, before, p, TIGHT)
        if clear and (fallback < 0 or abs(k - horizon) < abs(fallback - horizon)):
            fallback = k
        if clear and not (k <= _WATCHED and _meets_drone(crowded, velocities, p, k * STEP)):
            join, goal = (k if join < 0 else join), k
            if k >= horizon and k - join >= _LEAVE:
                break
        elif join >= 0 and goal - join >= _LEAVE:
            break
        else:
            join, blocked = -1, True
    if join < 0:  # only drones are in the way at the far end, and they can be waited for
        return fallback, fallback, blocked
    ahead = row(desired, min(_REJOIN // 2, goal))
    near = norm(sub(row(desired, 0), start)) < _ON_ROUTE
    if not blocked and goal > 0 and near and segment_clear(fixed, nearby, start, ahead, TIGHT):
        return 0, goal, False
    return min(join + _REJOIN, goal), goal, blocked
