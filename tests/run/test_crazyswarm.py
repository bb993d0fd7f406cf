"""`rlss-hw run`, on scripts written as for Crazyswarm."""

import json
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from tests.record.flights import rlss_hw

IDLE = [((1, 0, 0), {}), ((-1, 0, 0), {})]
OPENING = """\
import numpy as np
from {package} import Crazyswarm
swarm = Crazyswarm()
allcfs, timeHelper = swarm.allcfs, swarm.timeHelper
a, b = allcfs.crazyflies
allcfs.takeoff(targetHeight=1.0, duration=2.0)
timeHelper.sleep(2.0)
"""
HEAD_ON = """
a.goTo([-1, 0, 1], 0, 3.0)
b.goTo([1, 0, 1], 0, 3.0)
timeHelper.sleep(3.0)
assert np.allclose([a.position(), b.get_position()], [(-1, 0, 1), (1, 0, 1)], atol=0.1)
allcfs.land(targetHeight=0.02, duration=2.0)
timeHelper.sleep(2.0)
assert a.position[2] < 0.05
print("swapped")
"""


def write(bench, body, package="crazyflie_py"):
    (bench.folder / "script.py").write_text(OPENING.format(package=package) + textwrap.dedent(body).lstrip())
    return bench.folder / "script.py"


def run(bench, body, *more, package="crazyflie_py", config=None):
    script, config = write(bench, body, package), config or bench.mission(IDLE, udp=False)
    result = rlss_hw("run", script, "--config", config, "--sim", "--out", bench.folder / "run", *more)
    return result.exit_code, " ".join(result.output.split())


def trace(folder):
    return np.loadtxt(folder / "trace.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)).reshape(-1, 2, 3)


def least_gap(folder):
    positions = trace(folder)
    return (np.abs(positions[:, 0] - positions[:, 1]) - (0.2, 0.2, 0.4)).max(axis=1).min()


@pytest.mark.parametrize("package", ["crazyflie_py", "pycrazyswarm"])
def test_two_sent_head_on_pass_and_are_there_when_the_sleep_ends(bench, package):
    code, output = run(bench, HEAD_ON, package=package)
    assert code == 0 and "swapped" in output and least_gap(bench.folder / "run") > 0
    assert "route_left" in bench.kinds() and package not in sys.modules


def test_groups_and_relative_moves(bench):
    body = """
        a.setGroupMask(0b01)
        b.setGroupMask(0b10)
        allcfs.goTo([0, 0.5, 0], 1.0, 2.0, groupMask=0b10)
        timeHelper.sleep(2.0)
        assert np.allclose([a.position, b.position], [(1, 0, 1), (-1, 0.5, 1)], atol=0.1)
        assert abs(b.yaw() - 1) < 0.2 and abs(a.yaw()) < 0.1
        for _ in range(10):  # each counts from the present setpoint, so they do not add up
            a.goTo([0, 0.3, 0], 0, 2.0, relative=True)
            timeHelper.sleep(0.1)
        timeHelper.sleep(2.0)
        assert 0.2 < a.position[1] < 0.6
    """
    assert run(bench, body)[0] == 0


def test_a_trajectory_file_is_flown_from_where_each_is_and_backwards(bench):
    row = np.zeros(33)
    row[0], row[11:13] = 4, (3 / 16, -2 / 64)  # y goes from 0 to 1
    (bench.folder / "line.csv").write_text("duration\n" + ",".join(map(str, row)) + "\n")
    body = """
        import sys
        from crazyflie_py.uav_trajectory import Trajectory
        line = Trajectory()
        line.loadcsv(sys.argv[1])
        assert np.allclose(line.eval(2.0).vel, (0, 0.375, 0))
        for cf in a, b:
            cf.uploadTrajectory(0, 0, line)
        for reverse, y in (False, 1), (True, 0):
            allcfs.startTrajectory(0, timescale=0.75, reverse=reverse)
            timeHelper.sleep(0.75 * line.duration)
            assert np.allclose([a.position, b.position], [(1, y, 1), (-1, y, 1)], atol=0.1)
    """
    assert run(bench, body, "--", bench.folder / "line.csv")[0] == 0


def test_streams_at_one_point_keep_apart_and_say_so(bench):
    body = """
        began = timeHelper.time()
        while timeHelper.time() < began + 4:
            a.cmdPosition([0, 0, 1], 90)
            b.cmdVelocityWorld([0.5, 0, 0], yawRate=0)
            timeHelper.sleepForRate(30)
        assert abs(a.yaw() - np.pi / 2) < 0.2
        a.notifySetpointsStop()
    """
    assert run(bench, body)[0] == 0
    assert least_gap(bench.folder / "run") > 0 and "stream_bent" in bench.kinds()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.cmdVel(0, 0, 0, 40000)", "cmdVel is not offered"),
        ("import rospy; rospy.Subscriber('/x', None, print)", "rospy.Subscriber is not offered"),
        ("a.setParam('stabilizer/controller', 1)", "stabilizer.controller is refused"),
        ("a.goTo([0, np.nan, 1], 0, 1)", "Give finite"),
        ("a.fly()", "`fly` is not offered"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_what_cannot_be_done_is_named_with_its_line_and_the_swarm_lands(bench, line, words):
    code, output = run(bench, line + "\nprint('went on')")
    assert code == 1 and "script.py, line 8" in output and words in output and "went on" not in output
    assert bench.kinds().count("landed") == 2


def test_a_catch_all_does_not_hide_a_refusal(bench):
    code, output = run(bench, "try:\n    a.cmdVel(0, 0, 0, 1)\nexcept Exception:\n    print('went on')")
    assert code == 1 and "went on" not in output


def test_a_script_that_is_no_python_is_refused_before_anything_connects(bench):
    code, output = run(bench, "print 'hello'")
    assert code == 2 and "script.py:8" in output and not (bench.folder / "run").exists()


def test_a_crazyswarm_fleet_file_will_do_for_a_config(bench):
    fleet = [
        {"id": k, "channel": 80, "initialPosition": [x, 0, 0], "type": "default"}
        for k, x in ((3, 1), (7, -1))
    ]
    (bench.folder / "crazyflies.yaml").write_text(json.dumps({"crazyflies": fleet}))
    body = "assert allcfs.crazyfliesById[7] is b and b.initialPosition.tolist() == [-1, 0, 0]"
    assert run(bench, body, config=bench.folder / "crazyflies.yaml")[0] == 0


def test_the_example_runs(bench):
    root = Path(__file__).parents[2]
    script, config = root / "examples/crazyswarm_swap.py", root / "configs/swap4.yaml"
    assert rlss_hw("run", script, "--config", config, "--sim", "--out", bench.folder / "run").exit_code == 0


@pytest.mark.realtime
def test_a_script_flies_in_real_time_and_replays(bench):
    config = bench.mission(IDLE)
    bench.emulate()
    flown = bench.start("run", write(bench, HEAD_ON), "--config", config, "--yes", "--out", "run").exits_with(
        0
    )
    assert "swapped" in flown.output and not any(drone["motors_on"] for drone in bench.truth())
    assert least_gap(bench.folder / "truth") > 0
    bench.start("replay", "run").exits_with(0)
