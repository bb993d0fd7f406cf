import json
import os
import shutil
from pathlib import Path

import msgspec
import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.config.model.world import Obstacle
from rlss_hw.errors import InputError
from rlss_hw.flight.messages import SetObstacle, SetRoute
from rlss_hw.record.analysis.series import Series
from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import decode_messages, encode, tick_record
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.record.log.writer import LogWriter
from rlss_hw.ui.view.timeline import Timeline
from tests.record.flights import CONFIG, CONSOLE, NAMES, rlss_hw

VERSION_1 = Path(__file__).with_name("version1.mcap")  # never to be rewritten


def test_log_holds_the_config_and_every_bit_of_every_message(run, tape):
    log = FlightLog(run)
    assert Config.model_validate(log.header.config) == CONFIG
    assert {"rlss-hw", "python", "numba"} <= log.header.software.keys()
    for logged, tick in zip(log.records(stored.Tick), tape.ticks, strict=True):
        decoded = decode_messages(logged.inputs + logged.commands)
        assert [type(message) for message in decoded] == [type(m) for m in tick.inputs + tick.commands]
        assert msgspec.msgpack.decode(encode(decoded)) == msgspec.msgpack.decode(
            encode(tick.inputs + tick.commands)
        )


def test_messages_of_scripts_survive(tape):
    messages = [
        SetRoute("cf1", [(1, 2, 3)], [BezierPiece(duration=2, points=[(0, 0, 1)])]),
        SetObstacle("ball", Obstacle(sphere={"center": (0, 0, 1), "radius": 0.2})),
        SetObstacle("ball", None),
    ]
    logged = stored.RECORDS.decode(encode(tick_record(0, tape.ticks[0], messages, [])))
    assert decode_messages(logged.inputs) == messages


def test_indexed_reader_finds_foxglove_topics(run, tape):
    with (run / "flight.mcap").open("rb") as file:
        messages = make_reader(file, validate_crcs=True).iter_messages()
        last = {c.topic: (schema.name, json.loads(m.data)) for schema, c, m in messages if schema}
    schema, pose = last[f"/drones/{NAMES[1]}/pose"]
    position = tape.ticks[-1].status.drones[1].position
    assert schema == "foxglove.PoseInFrame"
    assert list(pose["pose"]["position"].values()) == pytest.approx(position, abs=1e-4)
    assert last[f"/drones/{NAMES[1]}/plan"][0] == "foxglove.PosesInFrame"
    assert last["/events"][0] == "foxglove.Log"
    assert last["/console"][1]["message"] == CONSOLE


def test_version_1_still_opens(tmp_path):
    shutil.copy(VERSION_1, tmp_path / "flight.mcap")
    assert "Mission complete" in rlss_hw("report", tmp_path).output
    assert rlss_hw("export", tmp_path).exit_code == 0
    assert Timeline.of_log(FlightLog(tmp_path)).moments[-1].result.outcome == "completed"
    replayed = rlss_hw("replay", tmp_path)
    assert "the flight logic has changed since" in replayed.output and "First difference" in replayed.output


@pytest.mark.parametrize("version", [2, 3])
def test_later_versions_still_open(tmp_path, version):
    shutil.copy(VERSION_1.with_name(f"version{version}.mcap"), tmp_path / "flight.mcap")
    assert "Mission complete" in rlss_hw("report", tmp_path).output
    assert rlss_hw("export", tmp_path).exit_code == 0
    assert Timeline.of_log(FlightLog(tmp_path)).moments[-1].result.outcome == "completed"
    assert "like commands" in (replayed := rlss_hw("replay", tmp_path).output) or "matches" in replayed


def test_log_cut_at_any_byte_gives_what_came_before(tmp_path, run):
    """Every byte of a small log, which has each kind of MCAP record that a large one has."""
    path, header = tmp_path / "flight.mcap", FlightLog(run).header
    header.scene.drones, header.config = [], {}
    writer = LogWriter(path, header)
    start = path.stat().st_size
    for k in range(3):
        writer.add(sample := stored.Sample(k, np.empty((0, 3))), encode(sample))
        writer.flush()
    writer.close()
    counts = []
    for size in range(path.stat().st_size, -1, -1):
        os.truncate(path, size)
        if size < start:
            with pytest.raises(InputError, match="within its header"):
                FlightLog(path)
        else:
            counts.append(len(list(FlightLog(path).records())))
    assert counts == sorted(counts, reverse=True)
    assert set(counts) == {0, 1, 2, 3}


@pytest.mark.parametrize("share", [0.01, 0.05, 0.2, 0.5, 0.9])
def test_report_of_a_cut_log(tmp_path, run, share):
    data = (run / "flight.mcap").read_bytes()
    (tmp_path / "flight.mcap").write_bytes(data[: int(share * len(data))])
    assert rlss_hw("report", tmp_path).exit_code == 0
    page = (tmp_path / "report.html").read_text()
    assert "Mission incomplete" in page
    assert "the log ends before" in page or "its battery is at" in page


def test_damage_ends_the_log_there(tmp_path, run, tape):
    data = bytearray((run / "flight.mcap").read_bytes())
    middle = len(data) // 4
    data[middle : middle + 8000] = b"\xff" * 8000
    (tmp_path / "flight.mcap").write_bytes(data)
    assert 0 < sum(1 for _ in FlightLog(tmp_path).records(stored.Tick)) < len(tape.ticks)


@pytest.mark.parametrize("command", ["report", "replay", "export"])
def test_what_is_no_log_of_ours_is_refused(tmp_path, command):
    def refusal():
        result = rlss_hw(command, tmp_path)
        assert result.exit_code == 2
        return result.output

    assert "Cannot read" in refusal()
    (tmp_path / "flight.mcap").write_text("t,drone,x,y,z\n")
    assert "not a flight log" in refusal()
    writer = Writer(str(tmp_path / "flight.mcap"))
    writer.start()
    writer.add_metadata("rlss-hw", {"format": str(stored.FORMAT + 1)})
    writer.finish()
    assert "Upgrade" in refusal()


def test_array_of_objects_is_never_built():
    with pytest.raises(msgspec.ValidationError, match="unknown type"):
        stored.RECORDS.decode(encode({"type": "sample", "t": 0, "positions": ["|O", [1], bytes(8)]}))


def test_long_series_stays_small_and_keeps_its_peak():
    series = Series(np.fmax, limit=100)
    for k in range(5000):
        series.add(k / 10, [9 if k == 1234 else 1, None])
    times, rows = series.table()
    assert 50 <= len(times) <= 100
    assert times[rows[:, 0].argmax()] == pytest.approx(123.4, abs=times[1])
    assert rows[:, 0].max() == 9
