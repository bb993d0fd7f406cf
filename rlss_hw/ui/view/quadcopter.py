"""The mesh that stands for a drone."""

import itertools

import numpy as np

from rlss_hw.record.drawing.meshes import mesh_of
from rlss_hw.record.log.stored import Solid

_ARM, _ROTOR = 0.27, 0.22  # of its width


def quadcopter() -> tuple[np.ndarray, np.ndarray]:
    """One unit wide, with its origin at its underside and a nose along +x."""
    hubs = list(itertools.product((-_ARM, _ARM), repeat=2))
    rotors = [Solid([(x, y, 0.16)], (0, 0, 0.015), (_ROTOR, _ROTOR, 0)) for x, y in hubs]
    arms = [Solid([(0, 0, 0.08), (x, y, 0.1)], (0.03, 0.03, 0.03), (0, 0, 0)) for x, y in hubs]
    nose = Solid([(0.1, 0, 0.12), (0.42, 0, 0.12)], (0.02, 0.03, 0.03), (0, 0, 0))
    return mesh_of([nose, Solid([(0, 0, 0.09)], (0.13, 0.13, 0.09), (0, 0, 0)), *rotors, *arms])
