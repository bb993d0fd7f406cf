"""Rigid bodies other than drones, on their scripted paths."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.config.model.simulation import ScriptedBody


class Bodies:
    def __init__(self, scripts: Sequence[ScriptedBody]) -> None:
        self.names = [script.name for script in scripts]
        self.poses = np.array([(*script.path[0], 0, 0, 0, 1) for script in scripts], float).reshape(-1, 7)
        self._paths = {}
        for index, script in enumerate(scripts):
            points = np.array(script.path, float)
            lengths = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
            self._paths[index] = (script.at + np.cumsum(lengths) / script.speed, points.T)

    def step(self, trace_time: float) -> None:
        for index, (times, axes) in self._paths.items():
            self.poses[index, :3] = [np.interp(trace_time, times, axis) for axis in axes]

    def place(self, name: str, position: ArrayLike) -> None:
        """Take a body off its script and put it somewhere."""
        index = self.names.index(name)
        self._paths.pop(index, None)
        self.poses[index, :3] = position
