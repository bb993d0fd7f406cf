"""Real processes stall, raise and are killed in the middle of a crossing."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from tests.missions import SWAP

pytestmark = pytest.mark.realtime

SCRIPT = """
import ctypes, rlss_hw
with rlss_hw.open_swarm("mission.yaml", out="run") as swarm:
    swarm.takeoff()
    print("mission: begun", flush=True)
    {}
"""
BUG = """
import time
from rlss_hw.cli import main
from rlss_hw.flight.manoeuvres.mission import Mission
step, began = Mission.step, []
def failing(self, now):
    began.append(now)
    step(self, now + 0 / (now < began[0] + 1.5))
Mission.step = failing
main(["fly", "mission.yaml", "--yes", "--out", "run"])
"""


@pytest.fixture
def lab(bench):
    bench.mission(SWAP[::2], safety={"hop_check": False})
    bench.emulate()
    return bench


def in_mid_crossing(command):
    command.until("mission:")
    time.sleep(1.5)
    return command, command.family()


def await_end(pids):
    def is_alive(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    deadline = time.monotonic() + 40
    while any(map(is_alive, pids)):
        assert time.monotonic() < deadline, "a process was left behind"
        time.sleep(0.1)


def landed_under_power(lab, landings=2):
    """Return the log's reason."""
    assert all(drone["motors_stopped_by"] == "landing" and drone["height"] < 0.01 for drone in lab.truth())
    trace = np.loadtxt(lab.folder / "truth" / "trace.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4))
    assert (np.abs(trace[::2] - trace[1::2]) - (0.2, 0.2, 0.4)).max(axis=1).min() > 0
    summary = json.loads((lab.folder / "run" / "summary.json").read_text())
    assert lab.kinds().count("landed") == landings
    assert [drone["state"] for drone in summary["drones"]] == ["landed", "landed"]
    times, heights = np.loadtxt(lab.folder / "run" / "trace.csv", delimiter=",", skiprows=1, usecols=(0, 4)).T
    assert np.diff(times).max() < 0.5 and heights[-2:].max() < 0.06, "the trace goes on to the touchdown"
    return summary["reason"]


def test_a_script_that_holds_the_interpreter_for_five_seconds_costs_nothing(lab):
    lab.start("-c", SCRIPT.format("ctypes.PyDLL(None).sleep(5); assert swarm.wait()")).exits_with(0)
    assert "complete" in landed_under_power(lab)
    assert set(lab.kinds()) <= {"landed", "upload_lost", "plan_failed", "planner_slow", "setting"}


def test_a_script_that_raises_lands(lab):
    assert lab.start("-c", SCRIPT.format("swarm.sleep(1.5); 1 / 0")).process.wait(60) == 1
    assert "ZeroDivisionError in the script" in landed_under_power(lab)


def test_a_killed_script_lands(lab):
    script, family = in_mid_crossing(lab.start("-c", SCRIPT.format("swarm.sleep(100)")))
    script.signal(signal.SIGKILL)
    await_end(family)
    assert "script's process" in landed_under_power(lab)


def test_a_killed_station_is_landed_by_the_relay(lab):
    station, family = in_mid_crossing(lab.flying())
    station.process.kill()
    await_end(family)
    assert "killed" in landed_under_power(lab)
    lab.start("report", "run").exits_with(0)


def test_a_station_that_hangs_and_comes_back_leaves_the_landing_to_the_relay(lab):
    station, _ = in_mid_crossing(lab.flying())
    station.process.send_signal(signal.SIGSTOP)
    time.sleep(3)
    station.process.send_signal(signal.SIGCONT)
    station.exits_with(1)
    assert "silent" in landed_under_power(lab)


def test_an_error_in_the_flight_logic_is_landed_and_logged(lab):
    assert lab.start("-c", BUG).process.wait(60) == 1
    assert "ZeroDivisionError" in landed_under_power(lab)


def test_stop_reaches_a_relay_that_has_taken_over(lab):
    station, family = in_mid_crossing(lab.flying())
    station.process.kill()
    assert "has taken the order" in lab.start("stop").exits_with(0).output
    await_end(family)
    assert "stop_confirmed" in lab.kinds()


def test_killing_every_process_ends_in_the_watchdogs_stop(lab):
    lab.flying().kill_all()
    time.sleep(2.5)
    assert all(drone["locked"] and "watchdog" in drone["motors_stopped_by"] for drone in lab.truth())


def test_a_frozen_relay_is_named_and_the_station_ends(lab):
    station, family = in_mid_crossing(lab.flying())
    (relay,) = [pid for pid in family if b"relay_process" in Path(f"/proc/{pid}/cmdline").read_bytes()]
    os.kill(relay, signal.SIGSTOP)
    assert station.process.wait(30) != 0
    assert "the relay has been frozen" in station.output and "check the tracker" not in station.output
    await_end(family)


def test_stop_finds_the_station_from_a_terminal_with_another_tmpdir(lab, monkeypatch):
    station = lab.flying()
    monkeypatch.setenv("TMPDIR", str(lab.folder))
    lab.start("stop").exits_with(0)
    station.exits_with(4)


def test_ctrl_c_ends_a_dry_run_whose_script_is_blocked(bench):
    script = "import queue, pathlib; pathlib.Path('blocked').touch(); queue.Queue().get()"
    (bench.folder / "script.py").write_text(script)
    run = bench.start("run", "script.py", "--config", bench.mission(), "--sim", "--out", "run")
    while not (bench.folder / "blocked").exists():
        assert run.process.poll() is None, run.output
        time.sleep(0.1)
    run.signal(signal.SIGINT)
    assert "Ctrl-C" in run.exits_with(1).output
