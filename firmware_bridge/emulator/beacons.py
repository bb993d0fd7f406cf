"""What a Lighthouse or a Loco deck tells of its stations or anchors, in its memory and its log variables."""

import struct
from dataclasses import dataclass

LIGHTHOUSE, LOCO = 0x14, 0x13  # types of memory
PAGE = 0x100
STATION, MOST_STATIONS = struct.Struct("<12f?"), 4
ANCHOR, ACTIVE_LIST, FIRST_ANCHOR = struct.Struct("<3f?"), 0x1000, 0x2000
TWO_WAY, TDOA3 = 1, 3
# In the dark a deck sends two frames a second, and each refreshes the list from the one before.
STALE_STATIONS = 1.0  # s
UNTURNED = (1, 0, 0, 0, 1, 0, 0, 0, 1)


@dataclass(eq=False, slots=True)
class Beacons:
    kind: int
    places: list[tuple[float, float, float]]
    has_geometry: bool = True
    in_view: bool = True
    is_listed: bool = True  # as in view, by a Lighthouse deck's log variables
    mode: int = TDOA3

    def stations(self, if_in_view: bool = False, if_known: bool = False) -> int:
        """A bit for each."""
        counts = self.kind == LIGHTHOUSE and self.is_listed >= if_in_view and self.has_geometry >= if_known
        return (1 << len(self.places)) - 1 if counts else 0

    def read(self, address: int, length: int) -> bytes | None:
        return self._station(address, length) if self.kind == LIGHTHOUSE else self._anchor(address, length)

    def _station(self, address: int, length: int) -> bytes | None:
        index, at = divmod(address, PAGE)
        if index >= MOST_STATIONS or at + length > STATION.size:
            return None
        is_known = self.has_geometry and index < len(self.places)
        page = STATION.pack(*self.places[index], *UNTURNED, True) if is_known else bytes(STATION.size)
        return page[at : at + length]

    def _anchor(self, address: int, length: int) -> bytes | None:
        if address < FIRST_ANCHOR:
            count = len(self.places) * (self.in_view or address < ACTIVE_LIST)
            return bytes((count, *range(count)))[address % ACTIVE_LIST :].ljust(length, b"\0")[:length]
        index, at = divmod(address - FIRST_ANCHOR, PAGE)
        if at or length != ANCHOR.size:
            return None
        is_known = self.has_geometry and index < len(self.places)
        return ANCHOR.pack(*self.places[index], True) if is_known else bytes(ANCHOR.size)
