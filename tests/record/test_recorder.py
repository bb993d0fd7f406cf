import csv
import json
import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from rlss_hw.errors import InputError, RefusedError
from rlss_hw.record.folder import FILES, claim_folder
from rlss_hw.record.log import stored
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.record.writing import recorder as recorder_module
from tests.record.flights import CONFIG, NAMES, SCRIPT, fly, recorder_in, rlss_hw

DEADLINE = 30  # s


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_summary_tells_what_happened(run, tape):
    summary = json.loads((run / "summary.json").read_text())
    kinds = [type(message).__name__ for tick in tape.ticks for message in tick.inputs]
    outcomes = [o for tick in tape.ticks for message in tick.inputs for o in getattr(message, "outcomes", [])]
    milliseconds = [1e3 * outcome.seconds for outcome in outcomes]
    assert {path.name for path in run.iterdir()} >= set(FILES)
    assert (summary["outcome"], summary["arrived"]) == ("incomplete", 2)
    assert summary["reason"].startswith(f"{SCRIPT}: its battery")
    assert summary["plans"] == len(outcomes)
    assert summary["failed_plans"] == sum(outcome.plan is None for outcome in outcomes) > 0
    assert summary["legs_started"] == kinds.count("LegStarted")
    assert summary["plan_ms"] == pytest.approx(
        {
            "mean": np.mean(milliseconds),
            "p99": np.percentile(milliseconds, 99, method="inverted_cdf"),
            "max": max(milliseconds),
        },
        rel=0.01,
    )
    (low,) = [event for event in summary["events"] if event["kind"] == "battery_low"]
    assert (low["drone"], low["action"]) == (SCRIPT, "land")
    (event,) = [event for tick in tape.ticks for event in tick.events if event.kind == "battery_low"]
    assert low["t"] == pytest.approx(event.t - tape.ticks[-1].status.began)


def test_closest_approach_is_the_least_gap_in_the_trace(run):
    points = np.array([[row[axis] for axis in "xyz"] for row in rows_of(run / "trace.csv")], float)
    points, size = points.reshape(-1, 3, 3), CONFIG.vehicle_of(CONFIG.drones[0]).size
    gaps = [(abs(points[:, a] - points[:, b]) - size).max(axis=1).min() for a, b in [(0, 1), (0, 2), (1, 2)]]
    summary = json.loads((run / "summary.json").read_text())
    assert summary["closest_approach"]["gap"] == pytest.approx(min(gaps), abs=2e-4)


def test_tables_are_in_trace_time_and_hold_no_formula(run, tape):
    trace, packets = rows_of(run / "trace.csv"), rows_of(run / "packets.csv")
    began = tape.ticks[-1].status.began
    assert trace[0]["t"] == "0.000"
    assert {row["drone"] for row in trace} == {row["drone"] for row in packets} == {*NAMES[:2], "'=1+1"}
    assert [bytes.fromhex(row["hex"]) for row in packets] == [packet for _, _, packet in tape.packets]
    assert float(packets[0]["t"]) == pytest.approx(tape.packets[0][0] - began, abs=1e-6)


def test_refused_flight_counts_time_from_its_start(tmp_path):
    weak = CONFIG.model_dump() | {"sim": {"faults": [{"kind": "battery_weak", "drone": "=1+1"}]}}
    config = type(CONFIG).model_validate(weak | {"safety": {"settle_timeout": 2}})
    with recorder_in(tmp_path, config=config) as recorder:
        fly(config).play(recorder)
    assert recorder.summary["outcome"] == "refused"
    assert recorder.summary["events"][0]["t"] > 0
    assert "Refused before takeoff" in (tmp_path / "report.html").read_text()
    assert not (tmp_path / "packets.csv").exists()


def test_run_never_overwrites_another(tmp_path, monkeypatch):
    (tmp_path / "notes.txt").write_text("mine")
    assert claim_folder(tmp_path, 1) == tmp_path
    with pytest.raises(InputError, match="already holds a run"):
        claim_folder(tmp_path, 1)
    monkeypatch.chdir(tmp_path)
    assert len({claim_folder(None, 1) for _ in range(3)}) == 3


def test_unusable_folder_or_full_disk_refuses_the_flight(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(RefusedError, match="Cannot record"):
        recorder_in(tmp_path / "file" / "run")
    usage = shutil.disk_usage(tmp_path)._replace(free=5_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(RefusedError, match="Only 5 MB"):
        recorder_in(tmp_path)
    assert not (tmp_path / "flight.mcap").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_disk_that_fills_in_flight_is_a_warning(tmp_path, tape):
    warnings = []
    with recorder_in(tmp_path) as recorder:
        recorder.on_warning = warnings.append
        resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (150_000, 150_000))
        tape.play(recorder, slice(-1))
        wait_for(lambda: recorder.observe(tape.ticks[-1]) or warnings)
    assert "flight.mcap is cut short" in " ".join(warnings)
    assert recorder.summary["warnings"] == warnings
    assert recorder.summary["reason"] == tape.ticks[-1].result.reason
    assert rlss_hw("report", tmp_path).exit_code == 0


def test_stalled_disk_costs_a_real_flight_only_records(tmp_path, tape, monkeypatch):
    monkeypatch.setattr(recorder_module, "BACKLOG", 10_000)
    with recorder_in(tmp_path, realtime=True) as recorder:
        os.kill(recorder.pid, signal.SIGSTOP)
        try:
            tape.play(recorder)
            wait_for(lambda: recorder.warnings)
        finally:
            os.kill(recorder.pid, signal.SIGCONT)
    kept = sum(1 for _ in FlightLog(tmp_path).records(stored.Tick, stored.Sample))
    assert recorder.summary["dropped_records"] == len(tape.calls) - kept > 0
    assert "gaps" in recorder.summary["warnings"][0]
    assert recorder.summary["reason"] == tape.ticks[-1].result.reason


def test_simulation_waits_and_drops_nothing(tmp_path, tape, monkeypatch):
    monkeypatch.setattr(recorder_module, "_LOSSLESS_BACKLOG", 10_000)
    with recorder_in(tmp_path) as recorder:
        tape.play(recorder)
    assert sum(1 for _ in FlightLog(tmp_path).records(stored.Tick, stored.Sample)) == len(tape.calls)


def test_flight_goes_on_without_its_scribe(tmp_path, tape):
    with recorder_in(tmp_path) as recorder:
        os.kill(recorder.pid, signal.SIGKILL)
        tape.play(recorder)
    assert recorder.summary["reason"] == tape.ticks[-1].result.reason
    assert "did not finish" in recorder.summary["warnings"][-1]


def test_exception_leaves_a_whole_folder(tmp_path, tape):
    with pytest.raises(ZeroDivisionError), recorder_in(tmp_path) as recorder:
        tape.play(recorder, slice(600))
        raise ZeroDivisionError
    assert "ZeroDivisionError" in json.loads((tmp_path / "summary.json").read_text())["reason"]
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text()


STATION = """
import pickle, sys, time
from pathlib import Path
from tests.record.flights import recorder_in
recorder = recorder_in(Path(sys.argv[1]), realtime=True)
print(recorder.pid, flush=True)
for tick in pickle.load(sys.stdin.buffer):
    recorder.observe(tick)
    print(tick.t, flush=True)
    time.sleep(0.01)
"""


@pytest.mark.realtime
@pytest.mark.parametrize("scribe_too", [False, True])
def test_killed_station_leaves_all_but_its_last_second(tmp_path, tape, scribe_too):
    command = [sys.executable, "-c", STATION, tmp_path]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=root) as station:
        station.stdin.write(pickle.dumps(tape.ticks[:600]))
        station.stdin.close()
        writer = int(station.stdout.readline())
        while (now := float(station.stdout.readline())) < 2.5:
            continue
        if scribe_too:
            os.kill(writer, signal.SIGKILL)
        station.kill()
    if not scribe_too:
        wait_for((tmp_path / "summary.json").exists)
    *_, last = FlightLog(tmp_path).records(stored.Tick)
    assert last.t > now - 1
    report = rlss_hw("report", tmp_path)
    assert report.exit_code == 0
    assert ("the log ends before" if scribe_too else "was killed") in report.output
