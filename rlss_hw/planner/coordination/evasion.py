"""What a drone does about moving obstacles, whose forecasts are rows of a box and when it is there."""

import numpy as np

from rlss_hw.geometry.kernel import Array, Mask
from rlss_hw.geometry.space import TIGHT
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.navigator import Navigator
from rlss_hw.planner.path import is_clear

NO_FORECAST = np.empty((0, 8))
_FROM, _UNTIL = 6, 7
_SOON = 3.0  # s; later boxes only shape paths and refuges
_SLACK = 0.6  # s by which either may be early or late
_ASIDE = 0.05  # m beyond a forecast
_CLIMBING = (1, 1, 1.5)  # cost of a metre along each axis
_BATCH, _MOST_SPOTS = 100, 400  # spots that are compared at once, nearest first, and in all
_TRIES = 24  # of the best spots in a batch, which are checked against the fixed obstacles
_DETOUR = 8.0  # m further that a drone goes, to get a metre less deep into something on the way
_WAY_SHARES = np.linspace(0.15, 1, 6)
_STEPS = np.array([-2.2, -1.7, -1.3, -1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1, 1.3, 1.7, 2.2])  # m
_AROUND = np.stack(np.meshgrid(_STEPS, _STEPS, _STEPS[3:-3:2]), axis=-1).reshape(-1, 3)


def imminent(forecast: Array) -> Array:
    return forecast[forecast[:, _FROM] <= _SOON]


def covers(boxes: Array, points: Array, half: Array) -> Mask:
    """(points, boxes): whether a body there reaches into the box."""
    centres = points[:, None, :3]
    return np.asarray(((centres + half > boxes[:, :3]) & (centres - half < boxes[:, 3:6])).all(axis=2))


def last_safe_place(forecast: Array, points: Array, half: Array, step: float, stays: bool) -> int:
    """How far along points that are `step` seconds apart it may fly; -1 if it must get out of the way."""
    inside = covers(forecast, points, half)
    times = step * np.arange(len(points))[:, None]
    is_there = forecast[:, _FROM] - _SLACK < times
    is_there[-1] |= stays
    met = np.flatnonzero((inside & is_there & (times < forecast[:, _UNTIL] + _SLACK)).any(axis=1))
    if not len(met):
        return len(points) - 1
    return int(np.flatnonzero(~inside[: met[0]].any(axis=1)).max(initial=-1))


def find_refuge(
    forecast: Array, position: Vec, speed: float, navigator: Navigator, taken: Array, drones: Array
) -> Vec | None:
    """Return a free point in sight that no moving obstacle is heading for, and that is easy to get to.

    Aside, not ahead: the nearest way off a walker's next steps leads on before them, until a wall ends it.
    `taken` are (n, 6) boxes where other drones will stop, and `drones` are (m, 6) boxes where they are now.
    """
    space = navigator.space
    half = np.array(space.half)
    spots = np.unique(np.clip(position + _AROUND, space.low, space.high), axis=0)
    lengths = np.linalg.norm((spots - position) * _CLIMBING, axis=1)
    order = np.argsort(lengths, kind="stable")
    traffic = np.vstack([forecast, np.column_stack([drones, np.tile((0, np.inf), (len(drones), 1))])])
    for zone in (forecast, imminent(forecast)):
        boxes = np.concatenate([zone[:, :6] + _ASIDE * np.repeat([-1, 1], 3), taken])
        is_near = (np.abs(boxes[:, :2] + boxes[:, 3:5] - 2 * np.array(position[:2])) < 10).all(axis=1)
        free = order[~covers(boxes[is_near], spots[order], half).any(axis=1)]
        for some in np.split(free, range(_BATCH, min(len(free), _MOST_SPOTS), _BATCH))[
            : _MOST_SPOTS // _BATCH
        ]:
            costs = lengths[some] + _DETOUR * _intrusions(traffic, position, spots[some], speed, half)
            for spot in spots[some[np.argsort(costs, kind="stable")[:_TRIES]]]:
                if navigator.has_room_at(as_vec(spot)) and is_clear(space, np.array([position, spot]), TIGHT):
                    return as_vec(spot)
    return None


def _intrusions(traffic: Array, position: Vec, spots: Array, speed: float, half: Array) -> Array:
    """Return, for each of (n, 3) spots, the deepest (m) that the straight way there gets into timed boxes."""
    offsets = _WAY_SHARES[:, None] * (spots - position)[:, None]  # (spots, samples, 3)
    times = (_SLACK + np.linalg.norm(offsets, axis=2) / speed)[..., None]
    points = (position + offsets)[:, :, None]
    depths = np.minimum(points + half - traffic[:, :3], traffic[:, 3:6] - points + half).min(axis=3)
    is_there = (traffic[:, _FROM] <= times) & (times < traffic[:, _UNTIL])
    return np.asarray((depths * is_there).max(axis=(1, 2), initial=0.0))
