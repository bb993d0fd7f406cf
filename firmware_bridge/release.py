"""Which release a drone runs, and what the station must do differently for it.

The protocol version alone cannot tell: releases that share one differ in thrust and in their yaw bugs.
"""

import re
from typing import NamedTuple


class Release(NamedTuple):
    year: int
    month: int
    patch: int = 0

    def __str__(self) -> str:
        return f"{self.year}.{self.month:02d}" + f".{self.patch}" * bool(self.patch)

    @property
    def slots(self) -> int:
        """How many trajectories to keep defined. From 2024.10 it could hold 31."""
        return 20 if self >= (2024, 10) else 10

    @property
    def has_drag_terms(self) -> bool:
        """In its filter."""
        return self >= (2026, 4)

    @property
    def flies_yaw(self) -> bool:
        """Earlier releases read a compressed trajectory's yaw 5,730 times too large."""
        return self >= (2026, 8)

    @property
    def locks_if_disarmed(self) -> bool:
        """Whether a drone that is disarmed within 2 s of its last thrust locks until it is rebooted."""
        return self < (2025, 2)

    def most_thrust(self, brushless: bool) -> float | None:
        """N from one motor at full command. None if its commands are not scaled to a force."""
        if brushless:
            return 0.2 if self >= (2025, 12) else None
        return 0.12 if self >= (2025, 12, 1) else 0.1125 if self >= (2025, 9) else None


# The oldest release that each protocol can mean
FIRST_WITH_PROTOCOL = {
    6: Release(2023, 7),
    7: Release(2023, 11),
    8: Release(2024, 10),
    9: Release(2025, 2),
    10: Release(2025, 9),
    11: Release(2025, 12, 1),
    12: Release(2026, 4),
}


def parse_release(tag: str) -> Release | None:
    """From a tag such as `2025.02`, `2025.12.1-rc1` or `2026.04 +17`."""
    found = re.match(r"(20\d\d)\.(\d\d?)(?:\.(\d+))?", tag)
    return Release(*(int(part or 0) for part in found.groups())) if found else None


def identify(tag: str, protocol: int) -> Release:
    """A build with no usable tag is taken for the oldest release that it could be."""
    first = FIRST_WITH_PROTOCOL[min(protocol, max(FIRST_WITH_PROTOCOL))]
    later = [r for p, r in FIRST_WITH_PROTOCOL.items() if p > protocol and p != 11]  # no release spoke 11
    named = parse_release(tag)
    return named if named and first <= named and all(named < release for release in later) else first
