"""The pose filter over a recorded cloud, where no legs and no estimates bear witness."""

from collections.abc import Iterable, Iterator

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap import tracks
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.identity import Whereabouts
from rlss_hw.mocap.tracking import Tracking

_FARTHEST = 2.0  # m from where a drone was lost; beyond it, a marker could be anything's
_COASTING = 0.3  # s for which it is taken to keep its velocity


def believed_positions(
    config: Config, frames: Iterable[tuple[float, Array]]
) -> Iterator[tuple[float, Array]]:
    """For each frame its time, and the position of each drone, or NaN."""

    def witness(drone: int, t: float) -> list[Whereabouts]:
        track = tracking.tracks[drone]
        if not tracking.guarded[drone]:
            return [Whereabouts(np.array(config.drones[drone].start), config.mocap.start_radius)]
        age, velocity = t - track[tracks.TAKEN_AT], track[tracks.VELOCITY : tracks.VELOCITY + 3]
        centre = track[tracks.MEASURED : tracks.MEASURED + 3] + min(age, _COASTING) * velocity
        return [Whereabouts(centre, min(tracks.unforeseen(age), _FARTHEST))]

    # A file's rounded numbers repeat, which says nothing about the tracker.
    safety = config.safety.model_copy(update={"detect_frozen": False})
    tracking = Tracking(config.model_copy(update={"safety": safety}), witness)
    drones = tracking.tracks[: len(config.drones)]
    for t, markers in frames:
        tracking.update(Frame(t, (), np.empty((0, 3)), np.empty((0, 4)), markers=markers))
        is_believed = drones[:, tracks.VERDICT] <= tracks.Verdict.SWAPPED
        tracking.guarded[: len(drones)] |= is_believed
        yield t, np.where(is_believed[:, None], drones[:, tracks.MEASURED : tracks.MEASURED + 3], np.nan)
