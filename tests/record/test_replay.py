import pytest
import yaml

from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import encode, tick_record
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.record.log.writer import LogWriter
from tests.record.flights import CONFIG, rlss_hw


def test_flight_with_faults_replays(run, tape):
    kinds = {event.kind for tick in tape.ticks for event in tick.events}
    assert {"plan_failed", "upload_lost", "pose_missing", "battery_low"} <= kinds
    result = rlss_hw("replay", run)
    assert result.exit_code == 0
    assert f"all {sum(len(tick.commands) for tick in tape.ticks)} commands" in result.output


def test_changed_weight_is_a_difference(run):
    result = rlss_hw("replay", run, "--set", "planner.tracking_weight=10")
    assert result.exit_code == 1
    assert "takes another course" in result.output


def test_another_config_is_compared(run, tmp_path):
    config, path = CONFIG.model_dump(mode="json", exclude_unset=True), tmp_path / "other.yaml"
    path.write_text(yaml.safe_dump(config | {"mission": {"takeoff_height": 0.7}}))
    result = rlss_hw("replay", run, "--config", path)
    assert result.exit_code == 1
    assert "First difference at 0.0" in result.output
    assert "TakeOff" in result.output


@pytest.mark.parametrize(
    "change", ["planner.weight=1", "planner.degree=99", "planner", "no.such=1", "drones.0.name=x", "a=["]
)
def test_bad_change_is_refused(run, change):
    assert rlss_hw("replay", run, "--set", change).exit_code == 2


def test_a_misspelt_key_gets_the_one_that_was_meant(run):
    output = rlss_hw("replay", run, "--set", "planner.traking_weight=10").output
    assert "Did you mean 'tracking_weight'?" in output


@pytest.mark.parametrize(
    ("numbers", "code", "words"), [([0, 1, 2], 0, "ends before the flight"), ([0, 3], 1, "lacks 2 ticks")]
)
def test_log_with_ticks_missing(run, tape, tmp_path, numbers, code, words):
    writer = LogWriter(tmp_path / "flight.mcap", FlightLog(run).header)
    for number in numbers:
        tick = tape.ticks[number]
        data = encode(tick_record(number, tick, tick.inputs, tick.commands))
        writer.add(stored.RECORDS.decode(data), data)
    writer.close()
    result = rlss_hw("replay", tmp_path)
    assert result.exit_code == code
    assert words in result.output
