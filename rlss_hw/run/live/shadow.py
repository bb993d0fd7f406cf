"""Shadow flights: a live tracker, but no radio and no motors."""

from contextlib import closing

from rlss_hw.config.model import Config
from rlss_hw.config.model.world import Obstacle, Sphere
from rlss_hw.errors import InputError
from rlss_hw.mocap.source import MocapSource
from rlss_hw.mocap.watch import watch

_LOOK = 0.5  # s
_STRANGER = Sphere(center=(0, 0, 0), radius=0.3)


def as_shadow(config: Config) -> tuple[Config, tuple[str, ...]]:
    """The config to fly, and the drones that are carried by hand.

    A drone that the tracker sees is carried, and the rest are simulated. Any other body becomes an obstacle.
    """
    with closing(MocapSource(config.mocap)) as source:
        seen = {name for frame in watch(source, _LOOK, config.mocap.connect_timeout) for name in frame.names}
    carried = tuple(drone.name for drone in config.drones if drone.body_name in seen and not drone.virtual)
    drones = [drone.model_copy(update={"virtual": drone.name not in carried}) for drone in config.drones]
    if unplaced := [drone.name for drone in drones if drone.virtual and drone.start is None]:
        raise InputError(
            f"the tracker does not see {', '.join(unplaced)}. Give each a `start` to simulate it."
        )
    known = {drone.body_name for drone in drones} | {obstacle.body for obstacle in config.obstacles}
    strangers = [Obstacle(body=name, sphere=_STRANGER) for name in sorted(seen) if name and name not in known]
    return config.model_copy(update={"drones": drones, "obstacles": config.obstacles + strangers}), carried
