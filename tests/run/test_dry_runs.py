"""`fly --sim`, `campaign` and the examples, as a user runs them."""

import csv
import json
import shlex
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner

from rlss_hw.cli import main
from rlss_hw.record.writing.recorder import Recorder
from tests.missions import all_down, fault, is_safe
from tools.flights import Measured

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_config_flies(path):
    flight = Measured.of_file(path)
    assert flight.outcome == "completed"
    assert is_safe(flight) and (flight.config.sim.airborne or all_down(flight))


def test_the_starter_config_flies(bench):
    bench.start("init").exits_with(0)
    assert "Mission complete" in bench.start("fly", "config.yaml", "--sim").exits_with(0).output


def test_the_same_seed_gives_the_same_trace_and_a_leg_takes_few_packets(bench):
    config = bench.mission(udp=False)
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        bench.start("fly", config, "--sim", "--seed", seed, "--out", out, "--packets").exits_with(0)
    a, b, c = ((bench.folder / out / "trace.csv").read_bytes() for out in "abc")
    assert a == b != c
    with open(bench.folder / "a" / "packets.csv") as file:
        ports = Counter(
            bytes.fromhex(row["hex"])[0] >> 4 for row in csv.DictReader(file) if float(row["t"]) >= 0
        )
    legs = json.loads((bench.folder / "a" / "summary.json").read_text())["legs_started"]
    assert 3 * legs < ports[4] + ports[8] <= 7 * legs
    assert "holds" in bench.start("fly", config, "--sim", "--out", "a").exits_with(2).output


@pytest.mark.parametrize(("trouble", "code"), [("battery_low", 1), ("battery_weak", 3), ("estop", 4)])
def test_exit_codes(bench, trouble, code):
    config = bench.mission(udp=False, faults=[fault(trouble, **({} if code == 3 else {"at": 3}))])
    bench.start("fly", config, "--sim").exits_with(code)


def test_an_interrupt_after_the_flight_lets_its_files_be_finished(bench, monkeypatch):
    close = Recorder.close
    monkeypatch.setattr(Recorder, "close", lambda *both: (signal.raise_signal(signal.SIGINT), close(*both)))
    arguments = ["fly", str(bench.mission(udp=False)), "--sim", "--out", str(bench.folder / "run")]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0 and "being finished" in result.output
    assert (bench.folder / "run" / "report.html").exists()


def test_a_campaign_gives_the_command_that_repeats_a_bad_run(bench):
    config = bench.mission(udp=False)
    assert "planner" in bench.start("campaign", config, "--runs", 6).exits_with(0).output
    config = bench.mission(udp=False, mission={"timeout": 4})
    lines = bench.start("campaign", config, "--runs", 1, "--seed", 7).exits_with(1).output.splitlines()
    reason, command = lines[-2].split("incomplete: ")[1], shlex.split(lines[-1])
    bench.start(*command[1:], "--out", "run").exits_with(1)
    assert json.loads((bench.folder / "run" / "summary.json").read_text())["reason"] == reason


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["formation.py", ROOT / "configs" / "swap4.yaml", "--sim"], {"all there": 3, "completed": 1}),
        (["planner_alone.py"], {"0.00 m from its goal": 2}),
    ],
)
def test_the_example_scripts_run(tmp_path, arguments, said):
    command = [sys.executable, ROOT / "examples" / arguments[0], *arguments[1:]]
    output = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=300
    ).stdout
    assert {text: output.count(text) for text in said} == said
