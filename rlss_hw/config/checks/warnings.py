"""What can be flown, but is probably not what the user meant."""

import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.config.checks.addresses import address_warnings
from rlss_hw.config.checks.overlap import Bodies
from rlss_hw.config.checks.placement import FLOOR_ROUTE, stays_on_floor
from rlss_hw.config.checks.thresholds import threshold_warnings
from rlss_hw.config.curves import SAMPLES, sample
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone

NOTABLE_JUMP = 0.02  # m
NOTABLE_EXCESS = 1.02  # of a speed over its limit
NOTABLE_MISS = 0.8  # of the goal tolerance


@np.errstate(all="ignore")  # an absurd but valid size may overflow
def config_warnings(config: Config) -> list[str]:
    """Sentences to show before a flight. They quote the user's text, so print them as plain text."""
    routes = [f"{drone.name}: {text}" for drone in config.drones for text in _route(config, drone)]
    uris = {drone.name: drone.uri for drone in config.drones if drone.uri and not drone.virtual}
    return [
        *config.notes,
        *routes,
        *_goals(config),
        *_edges(config),
        *address_warnings(uris),
        *threshold_warnings(config),
    ]


def _route(config: Config, drone: Drone) -> Iterator[str]:
    if len(drone.yaws) == 1 and abs(drone.yaws[0]) > math.tau:
        (yaw,) = drone.yaws
        yield f"its yaw of {yaw:g} is taken as radians. For degrees, write {math.radians(yaw):.3g}."
    if not drone.bezier:
        return
    samples = sample(drone.bezier)
    if stays_on_floor(config, drone, samples):
        yield FLOOR_ROUTE
    jumps = np.linalg.norm(samples[1:, 0] - samples[:-1, -1], axis=1)
    if jumps.max(initial=0) > NOTABLE_JUMP:
        yield f"the route jumps {jumps.max():.2f} m after piece {jumps.argmax() + 1}. Is a piece missing?"
    steps = np.linalg.norm(np.diff(samples, axis=1), axis=2).max(axis=1)
    speed = max(float(step) * (SAMPLES - 1) / piece.duration for step, piece in zip(steps, drone.bezier))
    limit = config.vehicle_of(drone).max_velocity
    if speed > limit * NOTABLE_EXCESS:
        yield (
            f"the route reaches {speed:.3g} m/s and the limit is {limit:g} m/s, so it will be slowed. "
            "To fly it as given, raise max_velocity a little above that."
        )


def _goals(config: Config) -> Iterator[str]:
    names = [drone.name for drone in config.drones]
    ends = {i: drone.last_point for i, drone in enumerate(config.drones) if drone.last_point}
    for index, other in Bodies(config, ends, padding=_padding(config)).overlapping():
        pair = [config.drones[k] for k in (other, index)]
        x, _, z = np.sum(
            [np.divide(config.vehicle_of(d).size, 2) + config.margin_of(d, True) for d in pair], axis=0
        )
        yield (
            f"The goals of {names[other]} and {names[index]} are too near for both to arrive. "
            f"With their margins they need {x:.2f} m sideways or {z:.2f} m in height. Move one."
        )
    for index, obstacle in Bodies(config, ends).obstructed():
        yield f"The goal of {names[index]} is inside {obstacle}, so it cannot arrive. Move one of them."


def _padding(config: Config) -> list[float]:
    """Each drone's margin, less its share of the tolerance by which one may stop short."""
    slack = NOTABLE_MISS * config.mission.goal_tolerance / 2
    is_exact = config.sim.model == "ideal"
    return [0.0 if is_exact else max(0.0, config.margin_of(drone, True) - slack) for drone in config.drones]


def _edges(config: Config) -> Iterator[str]:
    for drone in config.drones if config.sim.model != "ideal" else ():
        vehicle = config.vehicle_of(drone)
        reach = np.divide(vehicle.size, 2) + config.margin_of(drone)
        points = np.array(drone.stops, float).reshape(-1, 3)
        nearest = np.clip(points, config.workspace.min + reach, config.workspace.max - reach)
        miss = np.linalg.norm(points - nearest, axis=1).max(initial=0)
        if miss > NOTABLE_MISS * config.mission.goal_tolerance:
            yield (
                f"{drone.name}: its {config.margin_of(drone):.2f} m margin must stay in the workspace, so "
                f"it may not reach a goal that near the edge. Move the goal {miss:.2f} m inwards."
            )
