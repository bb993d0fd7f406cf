"""Plans for several drones at once, from their rests, when they stand in one another's way."""

from collections.abc import Generator

import numpy as np
from scipy.spatial import KDTree

from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.coordination import lacam, roadmap
from rlss_hw.planner.coordination.router import Router
from rlss_hw.planner.coordination.schedule import Schedule

_CELLS, _STEPS = 3, 400  # of the lattice to each side of a guide, and of LaCAM, at the least effort


def plan_jointly(
    schedule: Schedule, router: Router, guides: dict[int, Array], effort: int, dice: np.random.Generator
) -> Generator[int, None, None]:
    """Extend itineraries to the ends of these guides. Others that must make way return to their rests.

    It yields the work of each part.
    """
    needy = [router.space_of(drone) for drone in guides]
    pitch = roadmap.pitch_for(needy)
    lattice = roadmap.lattice_round(list(guides.values()), needy, pitch, _CELLS + effort)
    everyone, rests = schedule.rests()
    covered = KDTree(np.concatenate([lattice, *guides.values()]) / pitch)
    sizes = 2 + 2 * (schedule.table.halves[everyone] / pitch).max(axis=1)
    is_near = covered.query(rests[:, :3] / pitch)[0] < sizes
    drones, starts = everyone[is_near].tolist(), rests[is_near, :3]
    goals = np.array(
        [guides[drone][-1] if drone in guides else start for drone, start in zip(drones, starts)]
    )
    spaces = [router.space_of(drone) for drone in drones]
    ways = {drones.index(drone): guide for drone, guide in guides.items()}

    instance, first, last = yield from roadmap.build(lattice, spaces, starts, goals, ways, pitch)
    moves = yield from lacam.solve(instance, first, last, float(pitch[0]), _STEPS * 4**effort, dice)
    for drone, node in moves:
        if not router.append(drones[drone], instance.nodes[node]):
            return
        yield 10
