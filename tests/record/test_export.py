import numpy as np
import pytest
import yaml

from rlss_hw.config.load import load_config
from rlss_hw.record.analysis.export import _file_name
from tests.record.flights import ROOM, rlss_hw


def evaluate(rows, times):
    starts = np.cumsum(rows[:, 0]) - rows[:, 0]
    pieces = np.searchsorted(starts, times, side="right") - 1
    powers = (times - starts[pieces])[:, None] ** np.arange(8)
    return np.einsum("tak,tk->ta", rows[pieces, 1:25].reshape(-1, 3, 8), powers)


def test_polynomials_follow_the_trace_from_rest(run, tape, tmp_path):
    assert rlss_hw("export", run, "--whole", "--out", tmp_path).exit_code == 0
    rows = np.loadtxt(tmp_path / "red_x.csv", delimiter=",", skiprows=1)
    times, positions = map(np.array, zip(*(call[1:] for call in tape.calls if call[0] == "sample")))
    assert rows.shape[1] == 33
    assert np.linalg.norm(evaluate(rows, times) - positions[:, 1], axis=1).max() < 0.02
    assert rows[0, [2, 3, 10, 11, 18, 19]] == pytest.approx(0, abs=1e-6)


def test_export_loads_as_a_trajectory(run, tmp_path):
    assert rlss_hw("export", run, "--out", tmp_path).exit_code == 0
    drone = {"name": "cf1", "start": [-1, 1, 0], "trajectory": "1_1.csv"}
    (tmp_path / "again.yaml").write_text(yaml.safe_dump({"version": 1, "workspace": ROOM, "drones": [drone]}))
    assert load_config(tmp_path / "again.yaml").drones[0].last_point == pytest.approx((1, 1, 1), abs=0.12)


def test_other_files_are_replaced_only_by_force(run, tmp_path):
    (tmp_path / "red_x.csv").write_text("mine")
    assert rlss_hw("export", run, "--out", tmp_path).exit_code == 2
    assert (tmp_path / "red_x.csv").read_text() == "mine"
    assert rlss_hw("export", run, "--out", tmp_path, "--force").exit_code == 0


def test_names_make_harmless_and_distinct_files():
    taken = set()
    names = [_file_name(name, taken) for name in ["../a", "A", "a_2", "-rf", "/", "…"]]
    assert names == ["a.csv", "A_2.csv", "a_2_2.csv", "rf.csv", "drone.csv", "drone_2.csv"]
