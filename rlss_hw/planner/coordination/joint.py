"""Plans for several drones at once, from their rests, when they stand in one another's way."""

from collections.abc import Generator

import numpy as np
from scipy.spatial import KDTree

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import as_vec
from rlss_hw.planner.coordination import lacam, roadmap
from rlss_hw.planner.coordination.nodes import subdivide
from rlss_hw.planner.coordination.router import Router
from rlss_hw.planner.coordination.schedule import Schedule
from rlss_hw.planner.navigator import Navigator
from rlss_hw.planner.path import NO_PATH

_CELLS, _STEPS = 3, 400  # of the lattice to each side of a guide, and of LaCAM, at the least effort
_LOOKED_AT = 300  # nodes
_SPELL = 500  # work between two pauses of a long search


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

    for drone, guide in guides.items() if effort else ():
        way = yield from _way_out(router.navigator_of(drone), guide[0], lattice, pitch)
        lattice = np.concatenate([lattice, way])

    instance, first, last = yield from roadmap.build(lattice, spaces, starts, goals, ways, pitch)
    moves = yield from lacam.solve(instance, first, last, float(pitch[0]), _STEPS * 4**effort, dice)
    for drone, node in moves:
        if not router.append(drones[drone], instance.nodes[node]):
            return
        yield 10


def _way_out(navigator: Navigator, start: Array, lattice: Array, pitch: Array) -> Generator[int, None, Array]:
    """Nodes to the nearest place where two could pass, in case it stands in a passage off the lattice."""
    nearest = lattice[np.argsort(np.linalg.norm(lattice - start, axis=1), kind="stable")[:_LOOKED_AT]]
    around = np.array([(0, 0, 0), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)]) * pitch
    roomy = (node for node in nearest if sum(navigator.has_room_at(as_vec(p)) for p in node + around) > 3)
    if (node := next(roomy, None)) is None:
        return NO_PATH
    search = navigator.search_thoroughly(as_vec(start), as_vec(node))
    try:
        while True:
            next(search)
            yield _SPELL
    except StopIteration as end:
        return subdivide(end.value, pitch[:2].min())[0][:, :3] if len(end.value) else NO_PATH
