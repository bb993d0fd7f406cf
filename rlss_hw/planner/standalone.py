"""One robot's planner, for use without a station."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.errors import InputError
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.planner.coordination.evasion import NO_FORECAST
from rlss_hw.planner.optimiser import Plan, PlanningError
from rlss_hw.planner.robot import Robot
from rlss_hw.planner.swarm import Desire, Snapshot, SwarmPlanner, Task


class Planner:
    """RLSS for one robot inside a box-shaped workspace. It remembers its path from call to call."""

    def __init__(
        self, robot: Robot, low: ArrayLike, high: ArrayLike, obstacles: Sequence[Shape] = ()
    ) -> None:
        self._robot = robot
        self._swarm = SwarmPlanner([robot], as_vec(_points(low, "low")[0]), as_vec(_points(high, "high")[0]))
        self._swarm.set_obstacles(obstacles)

    def claim(self, points: ArrayLike) -> Shape:
        """The space that this robot takes anywhere in the hull of `points`, such as `leg.remaining(t)`."""
        return Shape(_points(points, "points"), self._robot.half)

    def plan(
        self, state: ArrayLike, desired: ArrayLike, others: Sequence[Shape] = (), claim: Shape | None = None
    ) -> Plan:
        """Plan one leg, or raise `PlanningError`.

        `state` is the position, or rows of position, velocity and acceleration. `desired` is a goal, or the
        desired trajectory from now on with a row every 0.05 s. `others` are the other robots' claims, and
        `claim` is this one's; robots that plan from the same claims get legs that cannot meet.
        """
        rows = np.vstack([_points(state, "state"), np.zeros((2, 3))])[:3]
        # A claim's last point stands for a measurement, which these have none of.
        claims = [
            Shape(np.concatenate([shape.points, shape.points[-1:]]), shape.half, shape.radii)
            for shape in (claim or self.claim(rows[0]), *others)
        ]
        still, exact, task = (
            np.zeros((len(claims), 3)),
            np.zeros(len(claims)),
            Task(0, rows, Desire(_points(desired, "desired"))),
        )
        snapshot = Snapshot(0, 0.0, claims, still, exact, (), [task], NO_FORECAST)
        (outcome,) = self._swarm.plan(snapshot).outcomes
        navigator = self._swarm.pilots[0].navigator
        while navigator.is_searching:  # a station would spread it over its rounds
            (outcome,) = self._swarm.plan(snapshot).outcomes
        if not len(navigator.guide):  # the verdict
            (outcome,) = self._swarm.plan(snapshot).outcomes
        if outcome.plan is None or outcome.failure:
            raise PlanningError(*outcome.failure.split(": ", 1))
        return outcome.plan


def _points(values: ArrayLike, name: str) -> Array:
    points = np.array(values, dtype=float, ndmin=2, order="C")
    if points.ndim != 2 or points.shape[1] != 3 or not len(points) or not np.isfinite(points).all():
        raise InputError(f"`{name}` must be finite x, y, z, or rows of them")
    return points
