"""What a drone would come to rest on: the floor, or the top of a box or a cylinder under its centre."""

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.surfaces import STANDING_SLACK, Pad, ground_at_start, pad_of, resting_height
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.kernel import kernel

_UNLISTED_PAD = 0.15  # m to each side, of a pad that only a `rest_height` tells of


class Ground:
    def __init__(self, config: Config) -> None:
        self._floor = float(config.workspace.min[2])
        self._stances = np.array(
            [resting_height(config, d) - ground_at_start(config, d) for d in config.drones]
        )
        pads = [pad for obstacle in config.obstacles if not obstacle.body and (pad := pad_of(obstacle))]
        for drone in config.drones:
            if drone.start and (top := ground_at_start(config, drone)) > self._floor:
                x, y, _ = drone.start
                pads.append(
                    Pad((x - _UNLISTED_PAD, y - _UNLISTED_PAD), (x + _UNLISTED_PAD, y + _UNLISTED_PAD), top)
                )
        self._pads = np.array([(*pad.low, *pad.high, pad.top) for pad in pads], dtype=float).reshape(-1, 5)

    def update(self, states: s.State) -> None:
        _update(states, self._pads, self._stances, self._floor, STANDING_SLACK)


@kernel
def _update(states: s.State, pads: s.State, stances: s.Row, floor: float, slack: float) -> None:
    for i in range(len(states)):
        x, y, z = states[i, s.POSITION], states[i, s.POSITION + 1], states[i, s.POSITION + 2]
        ground = floor
        for k in range(len(pads)):
            if pads[k, 0] <= x <= pads[k, 2] and pads[k, 1] <= y <= pads[k, 3] and pads[k, 4] <= z + slack:
                ground = max(ground, pads[k, 4])
        states[i, s.FLOOR] = ground + stances[i]
