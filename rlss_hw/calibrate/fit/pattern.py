"""The test pattern: dashes, hard stops and shakes along straight runs that the room has space for.

Dashes alone would flatter a drone. In a crowd it is pushed to and fro, and that is when it lags most.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.shapes import shapes_of
from rlss_hw.errors import RefusedError
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.planner.robot import Robot

DIRECTIONS = {"x": (1, 0, 0), "y": (0, 1, 0), "vertical": (0, 0, 1), "slanted": (1, 1, 1)}
_CRUISE = (2.0, 0.4)  # s at top speed that a run allows: gladly, and at least
_SHAKES = (0.3, 0.4, 0.5, 0.7)  # s between reversals; the simulated 2.1 resonates vertically near 0.4
_SWINGS = 6  # reversals at each pace, for a resonance to build up
_SHORTEST = 0.5  # m
_CLEARANCE = 0.05  # m
_LENGTHS, _PLACES = 6, 13  # that are tried; places along each axis


@dataclass(frozen=True)
class Move:
    run: str
    goal: Array
    until: float = 0.0  # m from the goal at which the next move takes over; 0 waits for the arrival
    lasts: float = math.inf  # s after which the next one takes over anyway


def plan_pattern(config: Config, robot: Robot, start: Array) -> list[Move]:
    obstacles = ShapeIndex.of([shape for o in config.obstacles if not o.body for shape in shapes_of(o)])
    half = np.add(robot.half, _CLEARANCE)
    low, high = config.workspace.min + half, config.workspace.max - half
    moves = []
    for name, direction in DIRECTIONS.items():
        speed = robot.max_velocity * (robot.vertical_share if name == "vertical" else 1)
        speeding = speed**2 / robot.max_acceleration  # m to reach that speed and to stop again
        longest, shortest = (max(_SHORTEST, speeding + time * speed) for time in _CRUISE)
        runs = _runs(np.divide(direction, math.hypot(*direction)), longest, shortest, low, high, start)
        clear = (r for r in runs if obstacles.distance(Shape(r, robot.half), 2 * _CLEARANCE) >= _CLEARANCE)
        if (ends := next(clear, None)) is None:
            raise RefusedError(
                f"there is no room for the pattern's {name} run, which needs {shortest:.2f} m beside the "
                f"drone's box and a margin of {robot.margin:.2f} m. Clear some space, lower the vehicle's "
                "max_velocity, or give a smaller --margin."
            )
        moves += _moves(name, *ends)
    return moves


def _runs(
    way: Array, longest: float, shortest: float, low: Array, high: Array, near: Array
) -> Iterator[Array]:
    """Pairs of ends within the bounds: the longest first and, of those, the nearest."""
    longest = min(longest, ((high - low)[way > 0] / way[way > 0]).min())
    if longest < shortest or (low > high).any():
        return
    for length in np.linspace(longest, shortest, _LENGTHS):
        reach = way * length / 2
        centres = np.array(list(itertools.product(*np.linspace(low + reach, high - reach, _PLACES).T)))
        for centre in centres[np.linalg.norm(centres - near, axis=1).argsort()]:
            yield np.array([centre - reach, centre + reach])


def _moves(run: str, a: Array, b: Array) -> list[Move]:
    """A dash each way, one cut short by a reversal, one cut short by a stop, and shakes about the middle."""
    middle, half = (a + b) / 2, math.dist(a, b) / 2
    moves = [Move(run, a), Move(run, b), Move(run, a)]
    moves += [Move(run, b, half), Move(run, a), Move(run, b, half), Move(run, middle)]
    moves += [Move(run, end, lasts=pace) for pace in _SHAKES for end in (a, b) * (_SWINGS // 2)]
    return [*moves, Move(run, middle)]
