"""What is known of the obstacles for one size of body. Drones of that size share it."""

from functools import cached_property

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.space import Space
from rlss_hw.planner.cells import Cells
from rlss_hw.planner.lattice import find_openings
from rlss_hw.planner.portals import find_portals


class Terrain:
    def __init__(self, space: Space) -> None:
        self.space, self.openings, self.cells = space, find_openings(space), Cells(space)

    @cached_property
    def portals(self) -> Array:
        """They slow every search, so they wait until they are needed."""
        return find_portals(self.space, self.openings)
