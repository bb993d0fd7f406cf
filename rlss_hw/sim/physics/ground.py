"""What a drone would come to rest on: the floor, or the top of a box or a cylinder under its centre."""

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.world import Obstacle
from rlss_hw.config.surfaces import STANDING_SLACK, Pad, ground_at_start, pad_of, pad_under, resting_height
from rlss_hw.sim.bodies import Bodies
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.kernel import kernel

_UNLISTED_PAD = 0.15  # m to each side, of a pad that only a `rest_height` tells of


class Ground:
    def __init__(self, config: Config, bodies: Bodies) -> None:
        self._floor = float(config.workspace.min[2])
        self._bodies = bodies
        self._stances = np.array(
            [resting_height(config, d) - ground_at_start(config, d) for d in config.drones]
        )
        self._obstacles = {obstacle.name or k: obstacle for k, obstacle in enumerate(config.obstacles)}
        self._unlisted = []
        for drone in config.drones:
            if (
                drone.start
                and not pad_under(config, drone)
                and (top := ground_at_start(config, drone)) > self._floor
            ):
                x, y, _ = drone.start
                self._unlisted.append(
                    Pad((x - _UNLISTED_PAD, y - _UNLISTED_PAD), (x + _UNLISTED_PAD, y + _UNLISTED_PAD), top)
                )
        self._tabulate()

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        """Add or replace an obstacle or, with None, take it away from under whatever stands on it."""
        self._obstacles.pop(name, None)
        if obstacle:
            self._obstacles[name] = obstacle
        self._tabulate()

    def update(self, states: s.State) -> None:
        pads = self._fixed
        for body, pad in self._carried:
            pads = np.vstack([pads, pad + self._bodies.poses[body, [0, 1, 0, 1, 2]]])
        _update(states, pads, self._stances, self._floor, STANDING_SLACK)

    def _tabulate(self) -> None:
        pads = [(obstacle, pad) for obstacle in self._obstacles.values() if (pad := pad_of(obstacle))]
        names = self._bodies.names
        self._fixed = _rows([pad for obstacle, pad in pads if not obstacle.body] + self._unlisted)
        self._carried = [
            (names.index(o.body), _rows([pad])) for o, pad in pads if o.surface and o.body in names
        ]


def _rows(pads: list[Pad]) -> s.State:
    return np.array([(*pad.low, *pad.high, pad.top) for pad in pads], dtype=float).reshape(-1, 5)


@kernel
def _update(states: s.State, pads: s.State, stances: s.Row, floor: float, slack: float) -> None:
    for i in range(len(states)):
        x, y, z = states[i, s.POSITION], states[i, s.POSITION + 1], states[i, s.POSITION + 2]
        ground = floor
        for k in range(len(pads)):
            if pads[k, 0] <= x <= pads[k, 2] and pads[k, 1] <= y <= pads[k, 3] and pads[k, 4] <= z + slack:
                ground = max(ground, pads[k, 4])
        states[i, s.FLOOR] = ground + stances[i]
