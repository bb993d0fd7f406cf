"""The schedule's property, LaCAM against an exhaustive search, and the share of a gap."""

import itertools
from collections import deque

import numpy as np
import pytest

from rlss_hw import Robot, Shape
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.planner.coordination import lacam
from rlss_hw.planner.coordination.evasion import NO_FORECAST
from rlss_hw.planner.coordination.pibt import Instance
from rlss_hw.planner.coordination.retiming import retime
from rlss_hw.planner.coordination.router import Request, Router
from rlss_hw.planner.coordination.schedule import BERTH, ENTER, HERE, REST, Schedule, advance
from rlss_hw.planner.planes import IS_CLAIM, LIMIT, leg_planes
from rlss_hw.planner.swarm import Desire, Snapshot, SwarmPlanner, Task
from tools import scenarios


def scheduled(kind, seed):
    """The coordinator of a mission, once every drone has its path and none has moved."""
    mission = scenarios.generate(kind, seed)
    sizes = [(0.2, 0.2, 0.4) if k % 2 else (0.15, 0.15, 0.3) for k in range(len(mission["drones"]))]
    robots = [Robot(size, 1.0, 2.5) for size in sizes]
    planner = SwarmPlanner(robots, *mission["workspace"].values())
    planner.set_obstacles([Shape.box(*obstacle["box"].values()) for obstacle in mission["obstacles"]])
    starts, goals = (np.array([drone[key] for drone in mission["drones"]]) for key in ("start", "goal"))
    claims = [Shape(np.array([start, start]), robot.half) for start, robot in zip(starts, robots)]
    tasks = [
        Task(k, np.vstack([starts[k], np.zeros((2, 3))]), Desire(goals[k][None])) for k in range(len(starts))
    ]
    everyone = tuple(range(len(starts)))
    for k in range(18):
        planner.plan(
            Snapshot(k, 0.1 * k, claims, 0 * starts, np.zeros(len(starts)), everyone, tasks, NO_FORECAST)
        )
        if all(member.stops for member in planner.coordinator.members.values()):
            break
    return planner.coordinator.schedule, goals


def free_to_go(table):
    points, places, _ = table
    return [d for d in range(len(places)) if advance(table, d, tuple(points[d, places[d, HERE], :3]), 1, 0)]


@pytest.mark.parametrize(
    ("kind", "seed"), [("tunnel", 0), ("window", 1), ("maze", 1), ("flat", 2), ("packed", 1)]
)
def test_drones_of_any_pace_that_keep_the_order_all_arrive_and_never_meet(kind, seed):
    schedule, goals = scheduled(kind, seed)
    points, places, halves = table = schedule.table
    dice, drones = np.random.default_rng(seed), np.arange(len(goals))
    paces = dice.random(len(goals)) ** 3 + 0.01
    while (places[:, HERE] < places[:, REST]).any():
        free = free_to_go(table)
        assert free
        if dice.random() < 0.02:
            retime(table, np.tile((1.0, 0.6, 0.4, 0.5), (len(goals), 1)), dice.uniform(0, 100))
            assert free_to_go(table) == free
        drone = dice.choice(free, p=paces[free] / paces[free].sum())
        places[drone, :REST] += 1
        at = points[drones, places[:, HERE], :3]
        assert np.delete((np.abs(at - at[drone]) - halves - halves[drone]).max(axis=1), drone).min() > -1e-6
    assert np.allclose(points[drones, places[:, HERE], :3], goals)


def test_retiming_closes_idle_time_and_leaves_the_headway_at_a_crossing():
    schedule, along = Schedule(np.full((2, 3), 0.1)), np.linspace(-1, 1, 41)
    for drone, set_off in (0, 30.0), (1, 50.0):
        itinerary = np.tile((0.0, 0.0, 1.0, 0.0, np.inf, 0.0, BERTH), (41, 1))
        itinerary[:, drone], itinerary[:, ENTER] = along, set_off + 3 * (along + 1)
        itinerary[:-1, ENTER + 1] = itinerary[1:, ENTER]
        schedule.write(drone, itinerary)
    waits, _ = retime(schedule.table, np.tile((1.0, 1.0, 0.4, 0.5), (2, 1)), 10.0)
    # The first clears the crossing (x = 0.3) after 1.3 s. The second could enter (y = -0.25) after 0.75 s.
    wait = 1.3 + 0.5 - 0.75
    assert [schedule.ahead_of(drone)[-1, ENTER] for drone in (0, 1)] == pytest.approx([12, 12 + wait])
    assert waits == pytest.approx(np.array([[0, 0], [wait, 0]]))


def test_a_drone_that_is_held_a_hair_short_of_its_rest_keeps_nobody_waiting():
    schedule = Schedule(np.full((2, 3), 0.1))
    schedule.write(0, np.array([(0, 0, 1, 0, 0.1, 1, BERTH), (0.01, 0, 1, 0.1, np.inf, 1, BERTH)]))
    schedule.write(1, np.array([(0.3, 0, 1, 0, 5, 1, BERTH), (0.24, 0, 1, 5, np.inf, 1, BERTH)]))
    advance(schedule.table, 0, (-0.01, 0.0, 1.0), 5, 0)
    assert advance(schedule.table, 1, (0.3, 0.0, 1.0), 5, 0) == 1


def test_a_tight_start_takes_the_room_from_one_side_of_a_resting_drone_only():
    schedule = Schedule(np.full((2, 3), 0.1))
    schedule.rest_at(0, (0.0, 0.0, 1.0))
    schedule.rest_at(1, start := (-0.21, 0.1, 1.0))
    low = schedule.rest_boxes(1, start, (2.0, 0.0, 1.0))[0, :3]
    assert -0.21 < low[0] < -0.2 and low[1] == pytest.approx(-0.24)


def test_a_drone_may_not_stay_where_another_clips_its_corner_between_two_points():
    planner = SwarmPlanner([Robot((0.2, 0.2, 0.4), 1.0, 2.5)] * 2, (-2, -2, 0), (2, 2, 2))
    schedule, home = planner.coordinator.schedule, np.array((0.0, 0.0, 1.0))
    corner = schedule.table.halves.sum(axis=0) * (1, 1, 0) + home
    passing = np.tile((0.0, 0.0, 0.0, 0.0, np.inf, 0.0, BERTH / 4), (21, 1))
    passing[:, :3] = np.add(corner, (0.005, -0.045, 0)) + np.outer(np.arange(-10, 11), (-0.05, 0.05, 0))
    passing[:, ENTER], passing[:-1, ENTER + 1] = 3 + 0.1 * np.arange(21), 3 + 0.1 * np.arange(1, 21)
    schedule.rest_at(0, tuple(home))
    schedule.write(1, passing)
    proposal = Router(schedule, planner.pilots).propose(
        Request(0, np.array([home, home]), (0.0, 0.0, 0.0)), []
    )
    assert proposal is None or np.abs(proposal.itinerary[:, :3] - home).max() > 0.02


def is_solvable(edges, starts, goals):
    seen, queue = {starts}, deque([starts])
    while queue:
        now = queue.popleft()
        for k, node in enumerate(now):
            onward = {(*now[:k], other, *now[k + 1 :]) for other in edges[node] if other not in now} - seen
            seen |= onward
            queue += onward
    return goals in seen


@pytest.mark.parametrize("seed", range(12))
def test_lacam_solves_whatever_an_exhaustive_search_does(seed):
    """Three drones in a comb: a corridor with dead ends."""
    dice = np.random.default_rng(seed)
    cells = [(x, 0) for x in range(5)] + [
        (int(x), 1) for x in dice.choice([0, 2, 4], dice.integers(3), False)
    ]
    nodes = np.array([(x, y, 0) for x, y in cells], float)
    edges = [np.flatnonzero(np.abs(nodes - node).sum(axis=1) == 1).tolist() for node in nodes]
    starts, goals = (dice.permutation(len(cells))[:3] for _ in range(2))
    neighbours = np.array([[[k, *near] + [-1] * (3 - len(near)) for k, near in enumerate(edges)]])
    detours = (nodes[:, 1] + nodes[goals, 1, None]) * (np.arange(len(nodes)) != goals[:, None])
    distances = np.abs(nodes[:, 0] - nodes[goals, 0, None]) + detours
    instance = Instance(nodes, neighbours, np.zeros(3, np.int64), np.full((3, 3), 0.4), distances)
    search = lacam.solve(instance, starts, goals, 1.0, 10**5, dice)
    with pytest.raises(StopIteration) as end:
        for _ in itertools.count():
            next(search)
    at = starts.tolist()
    for drone, node in end.value.value:
        assert node in edges[at[drone]] and node not in at
        at[drone] = node
    assert (at == goals.tolist()) == is_solvable(edges, tuple(starts.tolist()), tuple(goals.tolist()))


def test_a_gap_goes_to_the_drone_that_flies_into_it_and_their_planes_do_not_cross():
    claims = ShapeIndex.of([Shape(np.array([[x, 0.0, 1.0]] * 2), (0.1, 0.1, 0.2)) for x in (0.0, 0.6)])
    velocities, room = np.array([[0.9, 0, 0], [0.9, 0, 0]]), ((-5.0, -5.0, 0.0), (5.0, 5.0, 2.0))
    follower, leader = (
        next(
            p
            for p in leg_planes(claims, velocities, np.zeros(2), k, ShapeIndex.of([]), *room, 0.3)
            if p[IS_CLAIM]
        )
        for k in (0, 1)
    )
    assert follower[LIMIT] == pytest.approx(0.95 * 0.37 + 0.03 / 4)
    assert -leader[LIMIT] - follower[LIMIT] == pytest.approx(0.2 + 0.03 / 2)
