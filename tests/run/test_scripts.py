"""The Python API, in simulation."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rlss_hw import FlightError, InputError, RefusedError, open_swarm
from tests.missions import fault

IDLE = [((1, 0, 0), {}), ((-1, 0, 0), {})]


@pytest.fixture
def swarm(bench):
    with open_swarm(bench.mission(IDLE), sim=True, out=bench.folder / "run") as swarm:
        swarm.takeoff()
        yield swarm


def test_goals_can_change_at_any_time(swarm):
    swarm.set_goal("cf1", np.array([-2, 2, 2]))
    assert not swarm.wait(timeout=1)
    swarm.set_waypoints("cf1", [(0, -1, 1), (1, -1, 1)])
    assert swarm.wait()
    assert np.allclose(swarm.state("cf1").position, (1, -1, 1), atol=0.1)
    swarm.land()
    assert (swarm.outcome, swarm.state("cf1").state) == ("completed", "landed")
    with pytest.raises(FlightError, match="over"):
        swarm.set_goal("cf1", (0, 0, 1))


def test_a_route_file_is_followed_with_its_offset(swarm, tmp_path):
    (tmp_path / "route.csv").write_text("t,x,y,z\n0,0,0,0\n3,0,1,0\n6,0.5,1,0\n")
    swarm.set_route("cf1", tmp_path / "route.csv", offset=(1, 0, 1))
    began = swarm.time
    assert swarm.wait()
    assert swarm.time - began > 6
    assert np.allclose(swarm.state("cf1").position, (1.5, 1, 1), atol=0.1)


def test_obstacles_come_and_go(swarm):
    def widest_swing(goal):
        swarm.set_goal("cf1", goal)
        swing = 0
        while not swarm.wait(timeout=0.1):
            swing = max(swing, abs(swarm.state("cf1").position[0] - 1))
        return swing

    widest_swing((1, -2, 1))
    swarm.add_obstacle("wall", box={"min": (0.3, -0.1, 0), "max": (2.5, 0.1, 2.5)})
    assert widest_swing((1, 2, 1)) > 0.8
    swarm.remove_obstacle("wall")
    assert widest_swing((1, -2, 1)) < 0.1


def test_a_drone_leaves_an_obstacle_that_appears_on_it(swarm):
    swarm.add_obstacle("ball", sphere={"center": (1.1, 0, 0.5), "radius": 0.3})
    swarm.set_goal("cf1", (2, 1, 1))
    assert swarm.wait()


def test_mistakes_are_named_and_harm_nothing(swarm):
    for mistake, told in [
        (lambda: swarm.set_goal("cf9", (0, 0, 1)), "cf1, cf2"),
        (lambda: swarm.set_goal("cf1", (9, 0, 1)), "outside the workspace"),
        (lambda: swarm.set_goal("cf1", (np.nan, 0, 1)), "finite"),
        (lambda: swarm.set_goal("cf1", (0, 1)), "Write 3"),
        (lambda: swarm.set_route("cf1", "nowhere.csv"), "nowhere.csv"),
        (lambda: swarm.add_obstacle("a", spere={}), "sphere"),
        (lambda: swarm.add_obstacle("a", sphere={"center": (0, 0, 0), "radius": 1}, body="x"), "not tracked"),
        (lambda: swarm.remove_obstacle("b"), "no obstacle"),
    ]:
        with pytest.raises(InputError, match=told):
            mistake()
    assert swarm.wait()


def test_leaving_the_block_by_an_exception_lands(bench):
    with (
        pytest.raises(KeyError),
        open_swarm(bench.mission(IDLE), sim=True, out=bench.folder / "run") as swarm,
    ):
        swarm.takeoff()
        raise KeyError
    assert swarm.outcome == "incomplete"
    assert bench.kinds().count("landed") == 2


def test_a_failed_preflight_raises(bench):
    config = bench.mission(IDLE, faults=[fault("battery_weak")])
    with pytest.raises(RefusedError, match=r"cf2.*V"), open_swarm(config, sim=True, out=bench.folder / "run"):
        pytest.fail("it was opened")


def test_a_short_sleep_lasts_what_it_says(swarm):
    for _ in range(600):
        began = swarm.time
        swarm.sleep(0.02)
        assert swarm.time - began == pytest.approx(0.02)


def test_more_calls_than_the_inbox_holds_are_all_heeded(swarm):
    swarm.set_goal("cf2", (-1, 1, 1))
    for _ in range(10_100):
        swarm.stream("cf1", (1, 1, 1))
    assert swarm.wait(timeout=20)
    assert np.allclose(swarm.state("cf2").position, (-1, 1, 1), atol=0.1)


def test_threads_share_the_clock(swarm):
    def fly(name, speed):
        for _ in range(100):
            swarm.stream(name, velocity=(0, speed, 0))
            swarm.sleep(0.05)

    began = swarm.time
    with ThreadPoolExecutor() as pool:
        list(pool.map(fly, swarm.names, (0.2, -0.2)))
    assert swarm.time - began < 7.5  # and not 10 s, as for one after the other
    assert swarm.state("cf1").position[1] > 0.7 and swarm.state("cf2").position[1] < -0.7


def test_without_a_block_closing_lands(bench):
    swarm = open_swarm(bench.mission(IDLE), sim=True, out=bench.folder / "run")
    swarm.takeoff()
    swarm.close()
    swarm.close()
    assert swarm.outcome == "completed" and bench.kinds().count("landed") == 2
