"""Which faults a campaign draws."""

from typing import Any

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import FAULT_KINDS, Fault

# For each kind of fault, the range of each key that is drawn.
Menu = dict[str, dict[str, tuple[float, float]]]
COST_ONLY_TIME: Menu = {  # however long they last
    "planner_failure": {"duration": (0.2, 4)},
    "planner_exception": {"duration": (0.2, 4)},
    "planner_stuck": {"duration": (0.2, 2)},
    "upload_loss": {"duration": (1, 10), "share": (0.1, 1)},
    "start_loss": {"duration": (0.5, 5), "share": (0.1, 1)},
    "start_delay": {"duration": (0.2, 4), "delay": (0.02, 2)},
}
PASSING: Menu = {
    "link_loss": {"duration": (0.05, 0.5)},
    "mocap_dropout": {"duration": (0.03, 0.4)},
    "mocap_freeze": {"duration": (0.03, 0.4)},
    "mocap_zero": {"duration": (0.03, 0.4)},
    "mocap_twin": {"duration": (0.03, 0.4)},
    "mocap_clone": {"duration": (0.03, 0.4)},
    "mocap_swap": {"duration": (0.03, 0.4)},
    "mocap_jump": {"duration": (0.01, 0.4)},
    "mocap_flip": {"duration": (0.01, 0.4)},
}
CLOUD: Menu = {  # where drones are tracked by unlabelled markers
    "mocap_dropout": PASSING["mocap_dropout"],
    "marker_hidden": {"duration": (0.03, 0.4)},
    "marker_flicker": {"duration": (0.5, 5), "share": (0.1, 0.6)},
    "marker_ghost": {"duration": (0.1, 10)},
    "marker_reflection": {"duration": (1, 20)},
    "marker_merge": {"duration": (0.03, 0.4), "distance": (0.6, 3)},
    "marker_stray": {"duration": (1, 20)},
    "marker_clutter": {"duration": (1, 20), "rate": (20, 500)},
}
SEVERE: Menu = {  # the drone falls, is pushed or drifts blind, so no ground station can promise separation
    kind: {} for kind in ("mocap_dropout", "link_loss", "motor_failure", "reboot", "push", "battery_low")
}
MENUS = {"none": {}, "recoverable": COST_ONLY_TIME | PASSING | CLOUD, "cloud": CLOUD, "severe": SEVERE}
_NEED_NAMES = ("mocap_zero", "mocap_twin", "mocap_swap", "mocap_flip")
_GHOST_DISTANCE = 0.01, 0.3  # m
_HITS_ALL, _LASTS = 0.2, 0.25  # chances
_MOST = 4  # faults in a flight
_TOGETHER = 0.3  # the chance that one begins within a second of the one before


def with_faults(config: Config, menu: str, seed: int, span: float) -> Config:
    """Add faults that begin within `span` seconds of takeoff: one if severe, else several."""
    random, faults = np.random.default_rng(seed), []
    names = [drone.name for drone in config.drones]
    kinds = [kind for kind in MENUS[menu] if _can_show(config, kind)]
    at = random.uniform(0, span)
    for _ in range(0 if not kinds else 1 if menu == "severe" else random.integers(_MOST) + 1):
        kind = str(random.choice(kinds))
        keys: dict[str, Any] = {
            key: round(random.uniform(*ends), 2) for key, ends in MENUS[menu][kind].items()
        }
        pair = [str(name) for name in random.permutation(names)[:2]]
        if "other" in FAULT_KINDS[kind].keys:
            keys["drone"], keys["other"] = pair
        elif FAULT_KINDS[kind].per_drone and (menu == "severe" or random.random() > _HITS_ALL):
            keys["drone"] = pair[0]
        if "offset" in FAULT_KINDS[kind].keys:
            keys["offset"] = _offset(config, kind, random).round(2).tolist()
        if kind in COST_ONLY_TIME and random.random() < _LASTS:
            del keys["duration"]
        faults.append(Fault(kind=kind, at=round(at, 2), **keys))
        at = at + random.random() if random.random() < _TOGETHER else random.uniform(0, span)
    return config.model_copy(
        update={"sim": config.sim.model_copy(update={"faults": config.sim.faults + faults})}
    )


def _offset(config: Config, kind: str, random: np.random.Generator) -> np.ndarray:
    if kind == "marker_stray":
        return random.uniform(config.workspace.min, config.workspace.max)
    if kind == "marker_ghost":
        direction = random.normal(size=3)
        return direction / np.linalg.norm(direction) * np.exp(random.uniform(*np.log(_GHOST_DISTANCE)))
    return random.uniform(-1, 1, 3) * (1, 1, 0.3)


def _can_show(config: Config, kind: str) -> bool:
    lacks_physics = config.sim.model == "ideal" and FAULT_KINDS[kind].needs_physics
    lacks_partner = "other" in FAULT_KINDS[kind].keys and len(config.drones) < 2
    by_markers = [bool(config.markers_of(drone)) for drone in config.drones]
    lacks_cloud = kind.startswith("marker_") and not any(by_markers)
    lacks_names = kind in _NEED_NAMES and all(by_markers)
    return not (lacks_physics or lacks_partner or lacks_cloud or lacks_names)
