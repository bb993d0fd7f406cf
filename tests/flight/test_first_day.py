"""Drones as a lab has them: of any release, and as the last program left them."""

import pytest

from firmware_bridge.emulator.releases import RELEASES
from firmware_bridge.messages import Connected, KeepAlive, Poses, Telemetry
from tests.missions import SWAP, all_down, fault, fly, is_safe

ONE, AT_THE_ORIGIN = SWAP[:1], [((0, 0, 0), (1, 0, 1))]
ONBOARD = {"mocap": {"type": "onboard"}, "safety": {"pose_gap": 0.25}}


def collect(kind):
    found = []
    return found, lambda run, tick: found.extend(
        m for m in [*tick.inputs, *tick.commands] if isinstance(m, kind)
    )


@pytest.mark.parametrize("release", [name for name in RELEASES if name != "crazysim"])
def test_every_release_is_known_rebooted_and_flown(release):
    links, watch = collect(Connected)
    flight = fly(
        SWAP[:2],
        [fault("locked", drone="cf1"), fault("left_by_cflib")],
        sim={"firmware": release},
        watch=watch,
    )
    assert flight.outcome == "completed" and is_safe(flight) and "tracking_error" not in flight.kinds()
    assert {link.release for link in links} == {release}
    assert [(cf.tally.reboots, cf.tally.asserts) for cf in flight.crazyflies.values()] == [(1, 0), (0, 0)]


@pytest.mark.parametrize(
    ("airframe", "release", "voltage"),
    [
        ("cf21", "2025.09", 4.1),
        ("cf21plus", "2025.12", 4.1),
        ("cf21bl", "2025.02", 4.2),
        ("cf21bl", "2025.02", 3.72),
    ],
)
def test_it_hovers_at_its_height_whatever_the_thrust_scale(airframe, release, voltage):
    vehicle = {"airframe": airframe, "mass": 0.043 if airframe == "cf21bl" else 0.032}
    faults, hover = [fault("battery_weak", voltage=voltage)], [((0, 0, 0), (0, 0, 1))]
    flight = fly(hover, faults, vehicle, {"firmware": release}, mission={"min_duration": 9})
    assert flight.outcome == "completed" and abs(flight.positions[700:900, 0, 2].mean() - 1) < 0.012


@pytest.mark.parametrize(
    ("faults", "sections", "words"),
    [
        ([fault("deaf_to_broadcasts")], {}, "gets no poses"),
        ([], {"firmware_params": {"stabilizer.estimator": 1}}, "stabilizer.estimator"),
        ([fault("mocap_twin")], {}, "lists the body cf1 twice"),
        ([fault("mocap_no_orientation")], {}, "no orientation"),
        ([fault("deck", name="bcLoco")], {"sim": {"firmware": "2026.04"}}, "Loco deck"),
        ([fault("deck_fault")], {}, "decks reports a fault"),
        ([fault("locked"), fault("ignores_reboot")], {}, "ignores the order to restart"),
        (
            [],
            {
                "vehicle": {"battery_takeoff": 7.2, "battery_land": 6.1},
                "sim": {"faults": [fault("battery_weak", voltage=2.6)]},
            },
            "pack of 1 cell",
        ),
        ([fault("no_positioning")], ONBOARD, "does not know where it is"),
    ],
)
def test_a_drone_at_the_origin_is_refused_by_the_true_cause(faults, sections, words):
    flight = fly(AT_THE_ORIGIN, faults, **sections)
    assert flight.outcome == "refused" and words in flight.reason
    assert flight.crazyflies["cf1"].tally.first_takeoff_at is None


@pytest.mark.parametrize(
    ("faults", "sections", "remark"),
    [
        ([fault("left_parameter", name="motorPowerSet.enable")], {}, None),
        ([fault("left_parameter", name="kalman.initialYaw", value=3)], {}, None),
        ([fault("left_parameter", name="ctrlMel.kp_xy", value=0.5)], {}, "ctrlMel.kp_xy is 0.5 (stock 0.4)"),
        ([fault("stray_setpoint")], {}, None),
        ([fault("deck", name="bcLighthouse4")], {}, None),  # the newest release can mute it
        ([fault("deck", name="bcFlow2")], {}, "Flow deck"),
        ([fault("mocap_no_orientation")], {"mocap": {"send": "position"}}, None),
    ],
)
def test_what_was_left_on_a_drone_is_undone_or_named(faults, sections, remark):
    flight = fly(ONE, faults, **sections)
    remarks = [event.message for event in flight.events if event.kind == "setting"]
    assert flight.outcome == "completed" and [remark in text for text in remarks] == [True] * bool(remark)


@pytest.mark.parametrize("release", ["2025.02", "2026.08"])
@pytest.mark.parametrize("delay", [0.3, 0.9, 1.0, 1.1, 1.3, 1.6])
def test_a_restart_at_any_moment_of_preflight_is_mended_or_named(release, delay):
    flight = fly(ONE, [fault("preflight_reboot", delay=delay)], sim={"firmware": release})
    assert flight.outcome == "completed", flight.reason
    assert flight.crazyflies["cf1"].duplicate_starts == 0


def test_poses_that_stop_reaching_a_drone_in_flight_land_it():
    flight = fly(ONE, [fault("deaf_to_broadcasts", at=4)], mission={"min_duration": 12})
    assert flight.outcome == "incomplete" and "got no pose" in flight.reason and all_down(flight)


@pytest.mark.parametrize(
    "uri", ["radio://0/60/250K/E7E7E7E703", "radio://0/60/1M/E7E7E7E703", "radio://0/120/2M/E7E7E7E703"]
)
def test_a_dry_run_has_the_dongle_that_the_uri_needs(uri):
    assert fly([((1, 0, 0), {"goal": [0, 0, 1], "uri": uri})]).outcome == "completed"


def test_a_slow_rate_that_cannot_carry_the_fleet_is_named():
    routes = [
        (start, {"goal": list(goal), "uri": f"radio://0/60/250K/E7E7E7E70{k}"})
        for k, (start, goal) in enumerate(SWAP)
    ]
    assert "from 250K to 2M" in fly(routes).reason


def test_any_dongle_means_one_for_each_channel():
    routes = [
        (start, {"goal": list(goal), "uri": f"radio://*/{10 * k}/2M/E7E7E7E701"})
        for k, (start, goal) in enumerate(SWAP)
    ]
    flight = fly(routes)
    assert flight.outcome == "completed" and len(flight.run.rig.lab.world.dongles) == 3


def test_a_swarm_flies_on_its_own_estimates():
    messages, watch = collect(Poses | Telemetry | KeepAlive)
    flight = fly(watch=watch, **ONBOARD)
    assert flight.outcome == "completed" and is_safe(flight) and set(flight.kinds()) == {"arrived", "landed"}
    times = [m.uptime for m in messages if isinstance(m, Telemetry) and m.drone == "cf1"]
    assert {type(m) for m in messages} == {Telemetry, KeepAlive} and len(times) / (times[-1] - times[0]) > 45


def test_a_drone_that_loses_its_own_positioning_is_landed():
    flight = fly(ONE, [fault("no_positioning", at=5)], mission={"min_duration": 20}, **ONBOARD)
    assert flight.outcome == "incomplete" and "positioning is gone" in flight.reason and all_down(flight)
