"""Slips that a config can hide until the drones are on the floor."""

import pytest

from rlss_hw.config.load import config_warnings

DRONE = "drones: [{name: cf1, start: [0, 0, 0]}]\n"


def test_the_landing_voltage_follows_the_pack(load):
    vehicle = load(DRONE + "vehicles: {cf21: {battery_takeoff: 7.2}}").vehicles["cf21"]
    assert (vehicle.cells, vehicle.battery_land) == (2, 6.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("vehicles: {cf21: {battery_takeoff: 7.2, battery_land: 3.05}}", "land at about 6.1 V"),
        ("vehicles: {cf21: {battery_land: 3.8}}", "do not suit one pack"),
        ("safety: {runaway: 0.05}", "safety.runaway (0.05) is below the margin"),
        ("mission: {min_duration: 30, timeout: 20}", "cannot complete"),
    ],
)
def test_thresholds_that_disagree_are_named(load, text, words):
    (warning,) = config_warnings(load(DRONE + text))
    assert words in warning


def test_a_misspelt_scheme_is_refused_with_the_one_that_was_meant(refusal):
    assert "did you mean radio://0/80/2M?" in refusal("drones: [{name: cf1, uri: raido://0/80/2M}]")


def test_names_may_be_written_as_people_write_them(load):
    config = load(DRONE + "mocap: {type: VICON}\nsim: {firmware: 2024.10}")
    assert (config.mocap.type, config.sim.firmware) == ("vicon", "2024.10")


def test_no_tracker_means_a_wider_margin_and_no_tracked_obstacle(load, refusal):
    slow, quick, tracked = (
        load(DRONE + text)
        for text in ("mocap: {type: onboard}", "mocap: {type: onboard}\nradio: {pose_rate: 50}", "")
    )
    margins = [config.margin_of(config.drones[0]) for config in (slow, quick, tracked)]
    assert margins[0] > margins[1] > margins[2] and not config_warnings(slow)
    hat = "obstacles: [{body: hat, sphere: {center: [0, 0, 0], radius: 0.3}}]\n"
    assert "nothing tracks it" in refusal(DRONE + hat + "mocap: {type: onboard}")
