"""Starts, goals and routes against the workspace, the obstacles and one another."""

from collections.abc import Iterator

import numpy as np

from rlss_hw.config.checks.overlap import TOUCH, Bodies
from rlss_hw.config.curves import sample
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.problems import Finding, Key
from rlss_hw.config.summary import spell_point
from rlss_hw.config.surfaces import resting_height

FLOOR_SLACK = 0.05  # m; a tracker's floor is never quite level
FLOOR_ROUTE = "the route stays at floor level. Lift it with `offset: [0, 0, 1]` beside it."


def placement_problems(config: Config, indices: list[int], simulated: bool | None) -> Iterator[Finding]:
    """What is misplaced among the drones at `indices`."""
    drones = {index: config.drones[index] for index in indices}
    for index, drone in drones.items():
        for key, message in _strays(config, drone, simulated):
            yield ("drones", index, *key), message
    points = {index: drone.start for index, drone in drones.items() if drone.start}
    if simulated and not config.sim.airborne:  # the simulator stands them on what is below
        points = {index: (x, y, resting_height(config, drones[index])) for index, (x, y, _) in points.items()}
    starts = Bodies(config, points, standing=not (simulated and config.sim.airborne))
    for index, other in starts.overlapping():
        sizes = [config.vehicle_of(drones[i]).size for i in (index, other)]
        x, y, _ = np.mean(sizes, axis=0)
        yield (
            ("drones", index, "start"),
            f"{drones[index].name} overlaps {drones[other].name} at the start. "
            f"Put them more than {x:g} m apart in x or {y:g} m in y.",
        )
    for index, obstacle in starts.obstructed():
        yield ("drones", index, "start"), f"{drones[index].name} starts inside {obstacle}. Move one of them."


def stays_on_floor(config: Config, drone: Drone, samples: np.ndarray) -> bool:
    heights = samples[..., 2] - config.workspace.min[2]
    return bool(heights.max() < config.vehicle_of(drone).size[2] / 2 - TOUCH)


def _strays(config: Config, drone: Drone, simulated: bool | None) -> Iterator[Finding]:
    half = np.array(config.vehicle_of(drone).size) / 2
    low, high = config.workspace.min + half, config.workspace.max - half
    if np.any(low > high + TOUCH):
        yield ("vehicle",), f"{drone.name} is larger than the workspace. Check `size` and `workspace`."
        return

    def outside(key: Key, points: np.ndarray, grounded: np.ndarray | bool = False) -> Iterator[Finding]:
        excess = np.maximum(low - points, points - high)
        above_floor = points[:, 2] >= config.workspace.min[2] - FLOOR_SLACK
        excess[grounded & above_floor & (points[:, 2] < low[2]), 2] = 0
        row, axis = np.unravel_index(excess.argmax(), excess.shape)
        if not excess[row, axis] <= TOUCH:
            yield (
                key,
                f"at {spell_point(points[row])} the body of {drone.name} is outside the workspace. "
                f"Keep {'xyz'[axis]} between {low[axis]:g} and {high[axis]:g}, or enlarge the workspace.",
            )

    if drone.start:
        yield from outside(("start",), np.array([drone.start]), not (simulated and config.sim.airborne))
    if drone.goal:
        yield from outside(("goal",), np.array([drone.goal]))
    if drone.waypoints:
        yield from outside(("waypoints",), np.array(drone.waypoints))
    if drone.bezier:
        points = sample(drone.bezier).reshape(-1, 3)
        flying = points[:, 2] >= low[2]
        under_way = np.maximum.accumulate(flying) & np.maximum.accumulate(flying[::-1])[::-1]
        yield from outside(("bezier",), points, ~under_way)
        if simulated is not None and stays_on_floor(config, drone, points):
            yield ("bezier",), FLOOR_ROUTE
