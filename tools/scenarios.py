"""Seeded generators of places where distributed planners deadlock.

python tools/scenarios.py KIND SEED > mission.yaml
"""

import itertools
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import yaml

SIZE = np.array([0.2, 0.2, 0.4])
Random = np.random.Generator
Mission = dict[str, Any]


def mission(low: Sequence, high: Sequence, starts: Any, goals: Any, boxes: Sequence = ()) -> Mission:
    def plain(point: Any) -> list[float]:
        return np.round(np.array(point, dtype=float), 3).tolist()

    return {
        "version": 1,
        "workspace": {"min": plain(low), "max": plain(high)},
        "vehicles": {"lab": {"size": plain(SIZE), "max_velocity": 1.0, "max_acceleration": 2.5}},
        "mission": {"goal_tolerance": 0.1, "timeout": 120},
        "sim": {"model": "ideal", "airborne": True},
        "drones": [
            {"name": f"cf{k + 1}", "vehicle": "lab", "start": plain(start), "goal": plain(goal)}
            for k, (start, goal) in enumerate(zip(starts, goals))
        ],
        "obstacles": [{"box": {"min": plain(a), "max": plain(b)}} for a, b in boxes],
    }


def scatter(random: Random, count: int, low: Sequence, high: Sequence, apart: float = 0.55) -> np.ndarray:
    """Points no two of which are near each other, seen from above."""
    points: list[np.ndarray] = []
    while len(points) < count:
        point = random.uniform(low, high)
        if all(np.abs(point - other)[:2].max() > apart for other in points):
            points.append(point)
    return np.array(points)


def _ring(random: Random, count: int, radius: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    angles = 2 * np.pi * (np.arange(count) + random.integers(2) * random.random()) / count
    starts = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(count, height)])
    return starts, starts * (-1, -1, 1)


def circle(random: Random, ceiling: float = 2.5, height: float = 1.0) -> Mission:
    """Everyone crosses one point."""
    count = 2 * int(random.integers(4, 11))
    radius = max(1.2, 0.11 * count)
    side = radius + random.uniform(0.6, 1.0)
    return mission((-side, -side, 0), (side, side, ceiling), *_ring(random, count, radius, height))


def flat(random: Random) -> Mission:
    """The circle, with no room to pass above one another."""
    return circle(random, ceiling=0.75, height=0.4)


def forest(random: Random) -> Mission:
    trunks = scatter(random, 24, (-2.9, -2.9), (2.9, 2.9), apart=0.4)  # clear of the ring
    boxes = [((x - 0.12, y - 0.12, 0), (x + 0.12, y + 0.12, 2.5)) for x, y in trunks]
    return mission((-5.5, -5.5, 0), (5.5, 5.5, 2.5), *_ring(random, 16, 4.5, 1.0), boxes)


def shuffle(random: Random, count: int = 48) -> Mission:
    """Random starts and goals, at the same density whatever the count."""
    side = 3.2 * np.sqrt(count / 48)
    starts, goals = (scatter(random, count, (-side, -side, 0.6), (side, side, 2.0)) for _ in range(2))
    return mission((-side - 0.5, -side - 0.5, 0), (side + 0.5, side + 0.5, 2.6), starts, goals)


def tunnel(random: Random, length: float = 2.0, team: int = 3) -> Mission:
    """Two teams trade sides through an opening that fits one drone, with 4 to 18 cm to spare."""
    x = length / 2
    centre = random.uniform((-1, 0.7), (1, 1.5))
    half = (SIZE[1:] + random.uniform(0.04, 0.18)) / 2
    (y0, z0), (y1, z1) = centre - half, centre + half
    walls = [
        ((-x, -2, 0), (x, y0, 2.2)),
        ((-x, y1, 0), (x, 2, 2.2)),
        ((-x, y0, 0), (x, y1, z0)),
        ((-x, y0, z1), (x, y1, 2.2)),
    ]
    east = scatter(random, team, (x + 1, -1.6, 0.6), (x + 2.5, 1.6, 1.6))
    starts = np.vstack([east, east * (-1, 1, 1)])
    return mission((-x - 3, -2, 0), (x + 3, 2, 2.2), starts, starts * (-1, 1, 1), walls)


def window(random: Random) -> Mission:
    return tunnel(random, length=0.2, team=4)


def maze(random: Random, cells: int = 4, pitch: float = 0.7) -> Mission:
    """Two teams trade sides through a maze that has dead ends, and doors that fit one drone."""
    walls = {
        ((i, j), (i + a, j + b)) for i in range(cells) for j in range(cells) for a, b in ((1, 0), (0, 1))
    }
    walls |= {((-1, k), (0, k)) for k in range(cells)}
    visited, trail = {(0, 0)}, [(0, 0)]
    while trail:
        i, j = trail[-1]
        around = [(i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)]
        fresh = [cell for cell in around if cell not in visited and min(cell) >= 0 and max(cell) < cells]
        if not fresh:
            trail.pop()
            continue
        cell = fresh[random.integers(len(fresh))]
        walls.discard((min(cell, (i, j)), max(cell, (i, j))))
        visited.add(cell)
        trail.append(cell)
    entry, way_out = random.integers(cells, size=2).tolist()
    walls -= {((-1, entry), (0, entry)), ((cells - 1, way_out), (cells, way_out))}
    boxes = []
    for first, second in sorted(walls):
        along = np.subtract(second, first)[::-1]
        corner = np.array(second) * pitch
        boxes.append(((*(corner - 0.15), 0), (*(corner + along * pitch + 0.15), 0.75)))
    side = cells * pitch
    west = scatter(random, 2, (-1.3, 0.3, 0.4), (-0.6, side - 0.3, 0.4))
    east = west * (-1, 1, 1) + (side, 0, 0)
    return mission((-1.8, 0, 0), (side + 1.8, side, 0.75), [*west, *east], [*east, *west], boxes)


def packed(random: Random) -> Mission:
    """A tight formation is reshuffled: a sheet under a low ceiling, a sheet with headroom, or a block."""
    shape, ceiling = [((4, 4, 1), 0.75), ((5, 5, 1), 2.5), ((3, 3, 3), 2.8)][random.integers(3)]
    pitch = SIZE + random.uniform(0.08, 0.2)
    places = (np.array(list(itertools.product(*map(range, shape)))) - (np.array(shape) - 1) / 2) * pitch
    places[:, 2] += ceiling / 2
    return mission((-2, -2, 0), (2, 2, ceiling), places, random.permutation(places))


def walker(random: Random) -> Mission:
    """A person walks at 1 m/s through eight hovering drones."""
    places = scatter(random, 8, (-1.2, -1.2, 0.8), (1.2, 1.2, 1.6), apart=0.6)
    angle = random.uniform(0, 2 * np.pi)
    way = np.array([np.cos(angle), np.sin(angle), 0])
    aim = places[random.integers(8)] * (1, 1, 0)
    config = mission((-4, -4, 0), (4, 4, 2.5), places, places)
    person = {
        "cylinder": {"base": [0, 0, 0], "radius": 0.3, "height": 1.9},
        "body": "person",
        "max_speed": 1.0,
    }
    path = [(aim - 4.5 * way).round(3).tolist(), (aim + 4.5 * way).round(3).tolist()]
    sim = {"model": "quadrotor", "airborne": True, "bodies": [{"name": "person", "path": path, "speed": 1.0}]}
    return config | {"obstacles": [person], "sim": sim, "mission": {"min_duration": 9, "timeout": 60}}


HARD: dict[str, Callable[[Random], Mission]] = {
    kind.__name__: kind for kind in (circle, flat, forest, shuffle, tunnel, window, maze, packed)
}


def generate(kind: str, seed: int) -> Mission:
    return (HARD | {"walker": walker})[kind](np.random.default_rng(seed))


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in (*HARD, "walker"):
        sys.exit(f"{__doc__}\nKinds: {', '.join(HARD)}, walker")
    print(yaml.safe_dump(generate(sys.argv[1], int(sys.argv[2])), default_flow_style=None, sort_keys=False))
