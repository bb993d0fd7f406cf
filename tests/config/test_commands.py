import json

from rlss_hw.config.load import config_warnings, load_config
from tools.config_reference import PAGES, refreshed


def test_init_writes_a_working_config_and_keeps_an_existing_one(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "config.yaml"
    assert run("init").exit_code == 0
    for simulated in (True, False):
        assert config_warnings(load_config(path, simulated=simulated)) == []
    path.write_text("mine")
    assert (run("init").exit_code, path.read_text()) == (2, "mine")
    assert run("init", "--force").exit_code == 0


def test_validate_keeps_json_and_warnings_apart(run, load, tmp_path):
    load("drones: [{name: a, start: [1, 0, 0]}, {name: b, bezier: [{duration: 4, points: [[0, 0, 0]]}]}]")
    result = run("validate", tmp_path / "config.yaml", "--json")
    drones = [
        [d[key] for key in ("name", "uri", "start", "duration")] for d in json.loads(result.stdout)["drones"]
    ]
    assert drones == [["a", None, [1, 0, 0], None], ["b", None, None, 4]]
    assert "Warning: b: " in result.stderr


def test_validate_refuses_with_exit_code_2(run, write, tmp_path):
    assert run("validate", tmp_path / "absent.yaml").exit_code == 2
    assert run("validate", tmp_path).exit_code == 2
    assert "rlss-hw import" in run("validate", write("fleet.yaml", "robots: {}")).stderr


def test_names_cannot_act_on_the_terminal(run, load, tmp_path):
    load('drones: [{name: "\\e]0;[red]x"}]')
    assert "\\x1b]0;[red]x" in run("validate", tmp_path / "config.yaml").output


def test_the_schema_describes_the_file_as_written(run):
    schema = json.loads(run("schema").output)
    assert schema["additionalProperties"] is False
    assert "trajectory" in schema["$defs"]["WrittenDrone"]["properties"]


def test_the_reference_pages_are_current():
    for page in PAGES:
        assert page.read_text("utf-8") == refreshed(page), "run: python tools/config_reference.py"
