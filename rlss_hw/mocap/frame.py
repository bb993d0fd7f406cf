"""What a tracker delivers."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Frame:
    """The bodies and unlabelled markers in view, in the tracker's own axes and units."""

    t: float  # arrival, on the station's clock
    names: tuple[str, ...]
    positions: NDArray[np.float64]  # (n, 3)
    quaternions: NDArray[np.float64]  # (n, 4) as x y z w
    age: float = 0.0  # s from the exposure to the arrival, as far as the tracker's stamps tell
    markers: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 3)))


@dataclass(frozen=True, slots=True)
class TrackerTrouble:
    """The source failed to connect or broke off, and is trying again."""

    reason: str  # what failed, and the fix
