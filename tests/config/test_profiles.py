import pytest

from rlss_hw.config.files.profiles import AIRFRAMES, built_in_vehicle, read_profile, write_profile
from rlss_hw.config.model.profile import PROFILE_KINDS
from rlss_hw.errors import InputError

MEASURED = {
    "vehicle": {"name": "cf21", "vehicle": {"mass": 0.036}},
    "frame": {"transform": {"up": "y", "scale": 0.001}, "residual": 2e-5, "measured": "2026-03-01"},
    "body": {"bodies": {"a": {"body_yaw": 0.5, "rest_height": 0.02}, "spare": {"body_yaw": 1}}},
    "room": {
        "workspace": {"min": [-1, -1, 0], "max": [1, 1, 2]},
        "obstacles": [{"name": "desk", "box": {"min": [0.5, 0.5, 0], "max": [1, 1, 1]}}],
    },
    "link": {"handover_lead": 0.06},
    "tracking": {"vehicle": "cf21", "margin": 0.04, "max_velocity": 1},
}
ALL = f"calibration: [{', '.join(f'{kind}.yaml' for kind in MEASURED)}]\n"


@pytest.fixture(autouse=True)
def profiles(tmp_path):
    made = {kind: PROFILE_KINDS[kind](version=1, **keys) for kind, keys in MEASURED.items()}
    for kind, profile in made.items():
        write_profile(profile, tmp_path / f"{kind}.yaml")
    return made


def test_every_kind_reads_back_and_is_not_overwritten(profiles, tmp_path):
    assert {kind: read_profile(tmp_path / f"{kind}.yaml") for kind in PROFILE_KINDS} == profiles
    with pytest.raises(InputError, match="already exists"):
        write_profile(profiles["link"], tmp_path / "link.yaml")


def test_profiles_fill_the_config(load):
    config = load(ALL + "drones: [{name: x, body: a}]", head="version: 1\n")
    assert (config.vehicles["cf21"].mass, config.vehicles["cf21"].margin) == (0.036, 0.04)
    assert (config.mocap.transform.up, config.radio.handover_lead) == ("y", 0.06)
    assert (config.drones[0].body_yaw, config.drones[0].rest_height) == (0.5, 0.02)
    assert (config.workspace.max, config.obstacles[0].name) == ((1, 1, 2), "desk")


def test_the_config_wins_key_by_key(load):
    config = load(
        ALL + "drones: [{name: a, body_yaw: 0}]\n"
        "vehicles: {cf21: {margin: 0.1, max_velocity: 2}}\n"
        "mocap: {transform: {up: z}}\n"
        "obstacles: [{name: desk, sphere: {center: [2, 2, 2], radius: 0.1}}]"
    )
    assert (config.drones[0].body_yaw, config.drones[0].rest_height) == (0, 0.02)
    assert (config.vehicles["cf21"].margin, config.vehicles["cf21"].mass) == (0.1, 0.036)
    assert (config.mocap.transform.up, config.mocap.transform.scale) == ("z", 0.001)
    assert config.workspace.max == (3, 3, 3)
    assert [obstacle.box for obstacle in config.obstacles] == [None]


def test_a_key_without_a_value_does_not_shut_a_profile_out(load):
    config = load(ALL + "drones: [{name: a}]\nradio:\n  handover_lead:\n")
    assert config.radio.handover_lead == 0.06


def test_the_later_profile_wins(load, write):
    write("newer.yaml", "version: 1\nkind: link\nhandover_lead: 0.08")
    assert load("calibration: [link.yaml, newer.yaml]\ndrones: [{name: a}]").radio.handover_lead == 0.08


def test_a_margin_does_not_hold_above_its_speed(refusal):
    assert "measured at 1 m/s" in refusal(ALL + "drones: [{name: a}]\nvehicles: {cf21: {max_velocity: 1.5}}")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("version: 2\nkind: wind", "bad.yaml:1: version: version 2 is newer"),
        ("version: 1\nkind: frames", "Did you mean 'frame'?"),
        ("version: 1\nkind: link\nhandover_lead: -1", "bad.yaml:3: handover_lead"),
        ("version: 1\nkind: tracking\nvehicle: big\nmargin: 1\nmax_velocity: 1", "'big', which is unknown"),
    ],
)
def test_a_bad_profile_is_named(refusal, write, content, expected):
    write("bad.yaml", content)
    assert expected in refusal("calibration: [bad.yaml]\ndrones: [{name: a}]")


@pytest.mark.parametrize("airframe", AIRFRAMES)
def test_built_in_profiles_tell_a_sagging_pack_from_a_flat_one(airframe):
    vehicle = built_in_vehicle(airframe)
    assert (vehicle.airframe, vehicle.margin) == (airframe, None)
    assert 2.9 < vehicle.battery_land < vehicle.battery_takeoff - 0.5
