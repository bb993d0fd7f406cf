"""The tracker's timing, and the handover lead that the radios need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_bridge.budget import LEAD_SLACK, UPLOAD_TRANSFERS
from firmware_bridge.messages import Connected
from rlss_hw.errors import RefusedError

FEWEST_FRAMES = 20
POSE_ALLOWANCE = 2.0  # in flight, poses and retries may take half of a radio's time


@dataclass(frozen=True)
class Stream:
    rate: float  # frames a second
    jitter: float  # s, the standard deviation of the gaps
    longest_gap: float  # s


def fit_stream(times: Sequence[float]) -> Stream:
    if len(times) < FEWEST_FRAMES or times[-1] <= times[0]:
        raise RefusedError(
            f"only {len(times)} frames arrived, and timing takes {FEWEST_FRAMES}. "
            "Have the tracker stream at 100 Hz or more, or lengthen --duration."
        )
    gaps = np.diff(times)
    return Stream(float(1 / gaps.mean()), float(gaps.std()), float(gaps.max()))


def upload_time(link: Connected) -> float:
    """From a leg's first write to its last reply, on a radio that has nothing else to do."""
    return max(link.round_trip, UPLOAD_TRANSFERS / link.throughput)


def fit_lead(links: Sequence[Connected], budgeted: float) -> tuple[float, float]:
    """One lead for all, so the slowest link's, and the RMS spread of the links' upload times.

    It replaces the budget's lead, which knows how crowded each radio will be, so it is never below that.
    """
    uploads = np.array([upload_time(link) for link in links])
    return max(budgeted, POSE_ALLOWANCE * float(uploads.max()) + LEAD_SLACK), float(uploads.std())
