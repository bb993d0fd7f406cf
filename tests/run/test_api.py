"""Single takeoffs, moves, streams, parameters and log variables, in simulation."""

import csv
import math

import numpy as np
import pytest

from rlss_hw import InputError, open_swarm
from tests.record.flights import rlss_hw

IDLE = [((1, 0, 0), {}), ((-1, 0, 0), {})]


@pytest.fixture
def swarm(bench):
    config = bench.mission(IDLE)
    with open_swarm(config, sim=True, out=bench.folder / "run") as swarm:
        yield swarm


def at(swarm, name, point, within=0.1):
    return math.dist(swarm.state(name).position, point) < within


def follow(swarm, seconds, send):
    """Call `send` with the time at 50 Hz, and return the times and where cf1 was."""
    began, seen = swarm.time, []
    while (t := swarm.time - began) < seconds:
        send(t)
        seen.append((t, *swarm.state("cf1").position))
        swarm.sleep(0.0199)
    return np.array(seen)[:, 0], np.array(seen)[:, 1:]


def test_one_drone_lands_and_takes_off_again_while_the_other_flies(swarm, bench):
    swarm.takeoff("cf2")
    assert swarm.state("cf1").state == "grounded"
    for y in (1, -1):
        swarm.set_goal("cf2", (-1, y, 1.5))
        swarm.takeoff("cf1")
        swarm.set_goal("cf1", (1, y, 1), yaw=2 * y)
        assert swarm.wait() and at(swarm, "cf1", (1, y, 1))
        assert swarm.state("cf1").heading == pytest.approx(2 * y, abs=0.2)
        swarm.land("cf1")
        assert (swarm.state("cf1").state, swarm.state("cf2").state) == ("landed", "flying")
    swarm.land()
    assert swarm.outcome == "completed" and rlss_hw("replay", bench.folder / "run").exit_code == 0


def test_a_move_takes_its_duration_and_relative_ones_add_up(swarm):
    swarm.takeoff()
    swarm.move("cf1", (1, 1, 1), 4)
    swarm.sleep(2)
    assert swarm.state("cf1").position[1] == pytest.approx(0.5, abs=0.15)
    for _ in range(3):
        assert swarm.wait()
        swarm.sleep(0.7)
        swarm.move("cf1", (0.3, 0, 0), 2, relative=True)
    assert swarm.wait() and at(swarm, "cf1", (1.9, 1, 1))
    assert not swarm.events()


def test_a_move_that_is_too_fast_is_slowed_and_says_so(swarm):
    swarm.takeoff()
    swarm.move("cf1", (1, 2, 1), 1)
    assert swarm.wait() and [event.kind for event in swarm.events()].count("route_slowed") == 1


def test_a_full_state_circle_is_followed_closely_and_ends_in_a_hover(swarm):
    def state(t):
        turn = np.exp(0.5j * t)
        return [(z.real, z.imag, height) for z, height in ((turn, 1), (0.5j * turn, 0), (-0.25 * turn, 0))]

    swarm.takeoff()
    swarm.set_goal("cf1", (1, 0, 1))
    swarm.set_goal("cf2", (-2, 0, 1))
    swarm.wait()
    times, flown = follow(swarm, 12, lambda t: swarm.stream("cf1", *state(t)))
    assert np.linalg.norm(flown - [state(t)[0] for t in times], axis=1)[times > 1.5].max() < 0.15
    swarm.sleep(3)
    assert at(swarm, "cf1", state(12)[0], 0.15) and swarm.state("cf1").state == "flying"


def test_a_goal_that_moves_is_followed_by_its_velocity(swarm):
    swarm.takeoff()
    swarm.set_goal("cf1", (1, -2, 1))
    swarm.wait()
    times, flown = follow(swarm, 5.5, lambda t: swarm.set_goal("cf1", (1, 0.7 * t - 2, 1)))
    assert np.abs(flown[:, 1] - (0.7 * times - 2))[times > 2.5].max() < 0.2


def test_a_velocity_at_the_net_stops_short_of_it_and_turns_back_at_once(swarm):
    swarm.takeoff()
    _, flown = follow(swarm, 5, lambda t: swarm.stream("cf1", velocity=(2, 0, 0)))
    assert 2.1 < flown[-1, 0] <= flown[:, 0].max() < 2.4
    _, flown = follow(swarm, 2, lambda t: swarm.stream("cf1", velocity=(-0.5, 0, 0)))
    assert flown[-1, 0] < 1.7


def test_parameters_are_written_unless_separation_rests_on_them(swarm):
    swarm.takeoff()
    swarm.set_led("cf1", 1, 0.5, 0)
    assert [swarm.get_param("cf1", f"ring.solid{part}") for part in ("Red", "Green", "Blue")] == [255, 128, 0]
    with pytest.raises(InputError, match=r"stabilizer\.controller is refused"):
        swarm.set_param("cf1", "stabilizer.controller", 1)
    swarm.set_param("cf1", "ring.efect", 1)
    swarm.set_param("cf1", "ring.effect", 300)
    swarm.sleep(0.3)
    misspelt, too_large = swarm.events()
    assert "did you mean ring.effect" in misspelt.message and "cannot hold 300" in too_large.message


def test_wrong_types_are_named_and_harm_nothing(swarm):
    swarm.takeoff("cf1")
    for mistake, told in [
        (lambda: swarm.get_param("cf1", 5), "group.name"),
        (lambda: swarm.sleep("soon"), "`seconds`"),
        (lambda: swarm.set_routes([("cf1", "a.csv")]), "dictionary"),
        (lambda: swarm.set_goal("cf1", (0, 0, 1), yaw="north"), "`yaw`"),
        (lambda: swarm.set_goal("cf1", (9, 0, 1)), "^set_goal: goal: "),
        (lambda: swarm.takeoff(["cf1", "cf2"]), "argument of its own"),
    ]:
        with pytest.raises(InputError, match=told):
            mistake()
    swarm.takeoff("cf2")
    assert swarm.wait(timeout=None)


def test_routes_that_are_given_together_are_flown_in_step(swarm, tmp_path):
    (line := tmp_path / "line.csv").write_text("t,x,y,z\n0,0,0,0\n4,0,2,0\n")
    swarm.takeoff()
    swarm.set_routes(
        {name: {"trajectory": line, "offset": (x, -1, 1)} for name, x in (("cf1", 1), ("cf2", -2))}
    )
    while swarm.state("cf1").position[1] < 0.5:
        swarm.sleep(0.1)
    assert swarm.state("cf2").position[1] == pytest.approx(swarm.state("cf1").position[1], abs=0.1)


def test_log_variables_reach_the_script_and_the_report(bench):
    config = bench.mission(IDLE, log={"variables": ["stateEstimate.z"]})
    with open_swarm(config, sim=True, out=bench.folder / "run") as swarm:
        swarm.takeoff()
        height = swarm.state("cf2").position[2]
        assert swarm.variables("cf2") == {"stateEstimate.z": pytest.approx(height, abs=0.05)}
    assert "stateEstimate.z" in (bench.folder / "run" / "report.html").read_text()


def test_one_drone_can_be_cut_while_the_other_flies_on(swarm):
    swarm.takeoff()
    swarm.emergency_stop("cf1")
    swarm.set_goal("cf2", (-1, 1, 1))
    assert swarm.wait("cf2") and swarm.state("cf1").state == "down"
    swarm.land()
    assert swarm.outcome == "incomplete"


def test_a_full_radio_carries_a_script_that_turns_every_drone(bench):
    starts = [((0.8 * (k % 4) - 1.2, 0.8 * (k // 4) - 1.2, 0), {}) for k in range(16)]
    config = bench.mission(starts, udp=False, planner={"period": 0.2})
    with open_swarm(config, sim=True, out=bench.folder / "run") as swarm:
        swarm.takeoff()
        for name in swarm.names:
            swarm.move(name, (0, 0, 0.3), 5, yaw=2, relative=True)
        assert swarm.wait(timeout=7)
        assert not [event for event in swarm.events() if event.kind == "upload_lost"]
    with open(bench.folder / "run" / "headings.csv") as file:
        assert [float(row["yaw"]) for row in csv.DictReader(file)][-16:] == pytest.approx([2] * 16, abs=0.2)
