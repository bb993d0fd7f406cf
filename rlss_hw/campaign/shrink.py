"""Takes from a failing config whatever the failure does not need."""

from collections.abc import Callable, Iterator

import yaml

from rlss_hw.campaign.runs import Run
from rlss_hw.config.model import Config


def shrink_breach(config: Config, run: Run) -> Config:
    return shrink(config, lambda smaller: Run.of(smaller, run.seed).breach == run.breach)


def as_yaml(config: Config) -> str:
    written = config.model_dump(mode="json", exclude_defaults=True)
    return yaml.safe_dump(written, default_flow_style=None, sort_keys=False)


def shrink(config: Config, fails: Callable[[Config], bool]) -> Config:
    """It still fails, and would not without any one of its faults, obstacles or drones."""
    while smaller := next((candidate for candidate in _smaller(config) if fails(candidate)), None):
        config = smaller
    return config


def _smaller(config: Config) -> Iterator[Config]:
    faults = config.sim.faults
    for fault in faults:
        sim = config.sim.model_copy(update={"faults": [other for other in faults if other is not fault]})
        yield config.model_copy(update={"sim": sim})
    for obstacle in config.obstacles:
        yield config.model_copy(
            update={"obstacles": [other for other in config.obstacles if other is not obstacle]}
        )
    named = {name for fault in faults for name in (fault.drone, fault.other)}
    for drone in reversed(config.drones) if len(config.drones) > 1 else ():
        if drone.name not in named:
            yield config.model_copy(
                update={"drones": [other for other in config.drones if other is not drone]}
            )
