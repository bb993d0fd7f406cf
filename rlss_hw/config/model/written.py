"""A config as users write it: the loaded shape, plus the keys that name other files."""

from pydantic import ConfigDict, Field

from rlss_hw.config import limits
from rlss_hw.config.model import Config
from rlss_hw.config.model.base import Point, Positive
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.world import Box, Obstacle

ROUTE_KEYS = ("goal", "waypoints", "bezier", "trajectory")
SHAPE_KEYS = ("box", "voxels", "cylinder", "sphere", "ellipsoid", "hull", "octomap")


class WrittenDrone(Drone):
    """At most one of `goal`, `waypoints`, `bezier` and `trajectory`. With none, it hovers above its start."""

    trajectory: str | None = Field(None, description="A route file, relative to the config.")
    trajectory_id: str | None = Field(
        None, description="Whose rows to take from a file of several drones. Left out: by the drone's name."
    )
    offset: Point = Field((0, 0, 0), description="Shifts the route (m).")
    time_scale: Positive = Field(1, description="Multiplies a timed route's durations: 2 is half as fast.")
    repeats: int = Field(1, ge=1, le=limits.ROUTE_STEPS, description="How many times the route is flown.")


class WrittenObstacle(Obstacle):
    """Exactly one shape. With `body` it moves, and its coordinates are relative to that body."""

    octomap: str | None = Field(None, description="An OctoMap `.bt` file, relative to the config.")


class WrittenConfig(Config):
    """A mission for rlss-hw. Units are metres, seconds and radians; z is up."""

    model_config = ConfigDict(title="rlss-hw config")

    workspace: Box | None = Field(  # type: ignore[assignment]
        None, description="Bodies stay inside; the lowest z is the floor. Needed unless a profile gives it."
    )
    drones: list[WrittenDrone] = Field(  # type: ignore[assignment]
        min_length=1, max_length=limits.DRONES, description="The fleet."
    )
    obstacles: list[WrittenObstacle] = Field(  # type: ignore[assignment]
        [], max_length=limits.OBSTACLES, description="What to keep clear of."
    )
    calibration: list[str] = Field(
        [], max_length=limits.PROFILES, description="Profile files, relative to the config. Later ones win."
    )
