import math

import numpy as np
import pytest
from scipy import ndimage

from rlss_hw import InputError, Planner, PlannerSettings, PlanningError, Robot, Shape
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.space import NO_BOXES, Space
from rlss_hw.planner import cells
from rlss_hw.planner.goal import STEP, select_goal
from rlss_hw.planner.path import is_clear

ROBOT = Robot((0.2, 0.2, 0.4), 1.0, 2.5)


def arrives(obstacles, start, goal):
    planner = Planner(ROBOT, (-4, -4, 0), (4, 4, 3), obstacles)
    leg, age = planner.plan(start, start).leg, 0.0
    for _ in range(300):
        try:
            leg, age = planner.plan(leg.state(age), goal, claim=planner.claim(leg.remaining(age))).leg, 0.1
        except PlanningError:
            age += 0.1
        if math.dist(leg.end, goal) < 0.05:
            return True
    return False


@pytest.mark.parametrize("seed", range(5))
def test_a_hole_with_three_centimetres_to_spare_is_found_and_flown(seed):
    y, z, length = np.random.default_rng(seed).uniform((-3, 0.3, 0.05), (3, 2, 1.5))
    walls = [
        Shape.box((0, -4, 0), (length, y, 3)),
        Shape.box((0, y + 0.23, 0), (length, 4, 3)),
        Shape.box((0, y, 0), (length, y + 1, z)),
        Shape.box((0, y, z + 0.43), (length, y + 1, 3)),
    ]
    assert arrives(walls, (-1, 0.3, 1), (2.5, -1, 2))


@pytest.mark.parametrize("angle", [0.1, 0.4, 0.78])
def test_a_slanting_slot_is_found_and_flown(angle):
    c, s = math.cos(angle), math.sin(angle)

    def wall(*ends):
        return Shape.hull(
            [(x * c - u * s, x * s + u * c, z) for x in (-0.3, 0.3) for u in ends for z in (0, 3)]
        )

    assert arrives([wall(-9, 0.7), wall(0.74 + 0.2 * (c + s), 9)], (-2, -2, 1), (2, 1, 2))


def test_the_gap_in_a_fence_of_round_posts_is_found():
    posts = [
        Shape.cylinder((0.1 * y, y, 0), 0.3, 3)
        for y in (*np.arange(-4.5, 0.6, 0.5), *np.arange(1.35, 5, 0.5))
    ]
    assert arrives(posts, (-2, -2, 1), (2, -2, 1))


def test_the_way_out_of_a_dead_end_is_found():
    bag = [
        Shape.box((1, -1.5, 0), (1.1, 1.5, 3)),
        *(Shape.box((-2.5, y, 0), (1, y + 0.1, 3)) for y in (-1.5, 1.4)),
    ]
    assert arrives(bag, (0.5, 0, 1), (3, 0, 1))


@pytest.mark.parametrize(("wall_to", "stage"), [(0.1, "search"), (4, "goal selection")])
def test_an_unreachable_goal_names_the_stage(wall_to, stage):
    planner = Planner(ROBOT, (-4, -4, 0), (4, 4, 3), [Shape.box((0, -4, 0), (wall_to, 4, 3))])
    with pytest.raises(PlanningError) as caught:
        planner.plan((-1, 0, 1), (2, 0, 1))
    assert caught.value.stage == stage


def test_nonsense_is_refused():
    with pytest.raises(InputError, match="desired"):
        Planner(ROBOT, (0, 0, 0), (1, 1, 1)).plan((0.5, 0.5, 0.5), (math.nan, 0, 0))
    with pytest.raises(InputError, match="Robot"):
        Robot((0.2, 0.2, 0.2), 0, 1)


def chosen_goal(obstacles=(), drones=NO_BOXES):
    """Where it joins and where it aims, along x at 1 m/s with a horizon of 5 s."""
    desired = np.arange(140)[:, None] * (STEP, 0, 0) + (0, 0, 1)
    fixed = Space(ShapeIndex.of(obstacles), NO_BOXES, ROBOT.half, (-9.0, -9.0, 0.0), (9.0, 9.0, 3.0))
    crowded = fixed._replace(boxes=np.array(drones, float))
    join, goal, _ = select_goal(fixed, crowded, np.zeros((len(drones), 3)), (0.0, 0.0, 1.0), desired, 100)
    return desired[join, 0], desired[goal, 0]


def test_the_goal_is_the_clear_point_nearest_the_horizon():
    assert chosen_goal() == (0, 5)
    assert chosen_goal([Shape.box((4.5, -1, 0), (9, 1, 3))]) == (0, pytest.approx(4.35))
    assert chosen_goal([Shape.box((0.5, -1, 0), (5.5, 1, 3))])[1] > 5.6


def test_the_route_is_rejoined_behind_a_drone_that_stands_on_it():
    join, goal = chosen_goal(drones=[(0.5, -0.1, 0.8, 0.7, 0.1, 1.2)])
    assert join == pytest.approx(0.85 + 0.75)  # the first clear point, and 0.75 s on
    assert goal == 5


def way_through_cells(space, start, goal):
    search, spells = cells.Cells(space).find_way(start, goal), 0
    try:
        while True:
            next(search)
            spells += 1
    except StopIteration as end:
        return end.value, spells


@pytest.mark.parametrize("seed", range(12))
def test_the_cells_find_a_way_exactly_when_a_flood_fill_does(seed):
    """Blocks on a grid, and a body that fits any free cell."""
    solid = np.random.default_rng(seed).random((9, 9, 3)) < 0.6
    solid[0, 0, 0] = solid[-1, -1, -1] = False
    blocks = [Shape.box(0.3 * cell, 0.3 * (cell + 1)) for cell in np.argwhere(solid)]
    space = Space(ShapeIndex.of(blocks), NO_BOXES, (0.13,) * 3, (0.13,) * 3, (2.57, 2.57, 0.77))
    regions, _ = ndimage.label(~solid)
    for cell in np.argwhere(~solid)[::9]:
        way, _ = way_through_cells(space, (0.15,) * 3, tuple(0.3 * cell + 0.15))
        assert bool(len(way)) == (regions[tuple(cell)] == regions[0, 0, 0])
        assert not len(way) or is_clear(space, way, 0.004)


@pytest.mark.parametrize(("gap", "is_open"), [(0.26, True), (0.18, False)])
def test_the_cells_judge_a_fence_of_round_posts(gap, is_open):
    posts = [
        Shape.cylinder((0, side * (gap / 2 + 0.3 + 0.5 * k), 0), 0.3, 2) for side in (-1, 1) for k in range(3)
    ]
    space = Space(ShapeIndex.of(posts), NO_BOXES, ROBOT.half, (-1.0, -1.4, 1.0), (1.0, 1.4, 1.0))
    way, spells = way_through_cells(space, (-0.9, 1.0, 1.0), (0.9, -1.0, 1.0))
    assert bool(len(way)) == is_open and spells > 3


@pytest.mark.parametrize("cell_size", [0.03, 8])
def test_the_lattice_step_does_not_decide_what_can_be_reached(cell_size):
    robot = Robot((0.2, 0.2, 0.4), 1.0, 2.5, settings=PlannerSettings(cell_size=cell_size))
    planner = Planner(robot, (-4, -4, 0), (4, 4, 3), [Shape.box((-0.1, -2.5, 0), (0.1, 4, 3))])
    assert planner.plan((-2, 3, 1), (2, 3, 1)).leg.end[1] < 3
