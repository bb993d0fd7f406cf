"""Scenes drawn at random: a net, a fleet, furniture, goals, a firmware release and planner options."""

import itertools
import math

import numpy as np

from firmware_bridge.emulator.releases import RELEASES
from firmware_bridge.release import parse_release
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Vehicle

VEHICLES = [
    {},
    {"size": [0.2, 0.2, 0.4]},
    {"max_velocity": 0.6, "max_acceleration": 1.5},
    {"max_velocity": 1.8, "max_acceleration": 3.5},
    {"airframe": "cf21plus", "size": [0.22, 0.22, 0.5]},
    {"airframe": "cf21bl", "size": [0.28, 0.28, 0.6], "mass": 0.043},
]
FLEETS = [2, 2, 3, 3, 3, 4, 4, 4, 4, 5, 6, 6, 9]
MARKERS = [
    [[0, 0, 0.02]],
    [[0, 0, 0.02]],
    [[0, 0, 0.02]],
    [[0.015, 0.005, 0.03]],
    [[0, 0, 0.03], [-0.04, 0.04, 0.01], [-0.04, -0.04, 0.01], [0.04, -0.04, 0.01]],
    [[0.04, 0, 0.02], [-0.02, 0.035, 0.02], [-0.03, -0.02, 0.03]],
]
ROOM_TO_TURN = 0.65  # m between starts
LEAST_GAP = 0.005  # m beyond preflight's least spacing, for the tracker's noise


def draw_scene(seed: int) -> Config:
    random = np.random.default_rng([seed, 1])
    release = str(random.choice([name for name in RELEASES if name != "crazysim"]))
    choices = [v for v in VEHICLES if RELEASES[release].brushless or v.get("airframe") != "cf21bl"]
    vehicles = {f"v{k}": choices[random.integers(len(choices))] for k in range(random.integers(1, 3))}
    drag_terms = parse_release(release).has_drag_terms
    reach = np.max(
        [
            np.divide(v.size, 2) + v.nominal_margin(drag_terms)
            for v in map(Vehicle.model_validate, vehicles.values())
        ],
        axis=0,
    )
    room = np.array([3, 3, 2]) + (random.random() < 0.6) * random.uniform(0, [2, 2, 1]).round(1)
    low, high = room * (-0.5, -0.5, 0), room * (0.5, 0.5, 1)
    inner = low + reach + 0.02, high - reach - 0.02
    count = 16 if random.random() < 0.015 and reach[0] < 0.28 else int(random.choice(FLEETS))
    starts = _starts(random, count, reach, *inner)
    goals = _goals(random, starts, reach, *inner)
    return Config.model_validate(
        {
            "version": 1,
            "workspace": {"min": low.tolist(), "max": high.tolist()},
            "vehicles": vehicles,
            "drones": [
                {
                    "name": f"cf{k + 1}",
                    "vehicle": str(random.choice(list(vehicles))),
                    "start": start,
                    "goal": goal,
                }
                for k, (start, goal) in enumerate(zip(starts.round(4).tolist(), goals.round(4).tolist()))
            ],
            "obstacles": _furniture(random, starts, goals, reach, low, high),
            "planner": {
                "period": float(random.choice([0.1, 0.1, 0.15, 0.2])),
                "pieces": int(random.choice([2, 4, 4, 6])),
                "cell_size": float(random.choice([0.3, 0.5])),
                "strategy": str(random.choice(["hard", "hard-soft", "hard-soft"])),
            },
            "mission": {"land": str(random.choice(["below", "below", "below", "home"])), "timeout": 50},
            "sim": {"firmware": release},
        }
    )


def on_markers(config: Config, seed: int) -> Config:
    """Its vehicles get one marker or a pattern. Where there is room, drones stand askew."""
    random = np.random.default_rng([seed, 2])
    written = config.model_dump(mode="json", exclude_defaults=True) | {"mocap": {"tracking": "markers"}}
    for vehicle in written["vehicles"].values():
        vehicle["markers"] = MARKERS[random.integers(len(MARKERS))]
    has_room = _spacing(np.array([drone.start for drone in config.drones])) > ROOM_TO_TURN
    written["sim"]["faults"] = [
        {"kind": "turned", "drone": drone.name, "angle": round(random.uniform(-math.pi, math.pi), 2)}
        for drone in config.drones
        if has_room and random.random() < 0.5
    ]
    return Config.model_validate(written)


def _starts(random, count, reach, low, high):
    """A grid, half the time at the least spacing that preflight allows."""
    side = math.ceil(math.sqrt(count))
    least, most = 2 * reach[0] + LEAST_GAP, min(1.2, (high - low)[:2].min() / (side - 1))
    spacing = least if random.random() < 0.5 else random.uniform(least, most)
    cells = np.array(list(itertools.product(range(side), range(side), [0])))
    corner = random.uniform(low, np.maximum(low, high - spacing * (side - 1))) * (1, 1, 0)
    return corner + spacing * cells[random.permutation(len(cells))[:count]]


def _goals(random, starts, reach, low, high):
    """Above their own starts, above one another's, anywhere, or stacked in pairs."""
    kind = random.choice(["above", "traded", "anywhere", "stacked"])
    if kind == "above" or (kind == "traded" and _spacing(starts) > 2 * reach[0] + 0.1):
        order = random.permutation(len(starts)) if kind == "traded" else slice(None)
        return starts[order] + np.array([0, 0, random.uniform(0.6, 1.2)])
    goals: list[np.ndarray] = []
    while len(goals) < len(starts):
        goal = random.uniform(low, high)
        if kind == "stacked" and goals and random.random() < 0.5:
            goal[:2] = goals[-1][:2]
        if all((np.abs(goal - other) > 2 * reach + 0.05).any() for other in goals):
            goals.append(goal)
        elif random.random() < 0.002:  # the room is full as they lie
            goals.clear()
    return np.array(goals)


def _spacing(points):
    return min(np.abs(a - b).max() for a, b in itertools.combinations(points, 2))


def _furniture(random, starts, goals, reach, low, high):
    """Tables, some with a goal above them, and pillars. None stands over a start or in a goal."""
    pieces = []
    for _ in range(random.choice([0, 0, 1, 2, 3])):
        is_table = random.random() < 0.6
        centre = (goals[random.integers(len(goals))] if is_table else random.uniform(low, high))[:2]
        half = random.uniform(0.2, 0.5, 2) if is_table else np.full(2, 0.1)
        top = random.uniform(0.3, 0.8) if is_table else high[2]
        near = [
            (np.abs(points[:, :2] - centre) < half + reach[:2] + 0.05).all(axis=1)
            for points in (starts, goals)
        ]
        if not near[0].any() and not (near[1] & (goals[:, 2] < top + reach[2] + 0.05)).any():
            corners = [*(centre - half), 0], [*(centre + half), top]
            pieces.append({"box": dict(zip(("min", "max"), np.round(corners, 3).tolist()))})
    return pieces
