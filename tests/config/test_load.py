import subprocess
import sys
from pathlib import Path

import pytest

from rlss_hw.config.load import config_warnings, load_config
from rlss_hw.config.model import Config

EXAMPLES = sorted((Path(__file__).parents[2] / "configs").glob("*.yaml"))
ONE = "drones: [{name: a, start: [0, 0, 0]}]\n"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_load_without_warnings_and_need_no_other_file(path, write):
    config = load_config(path, simulated=True)
    assert config_warnings(config) == []
    assert Config.model_validate(config.model_dump(mode="json")) == config
    assert load_config(write("stored.yaml", config.model_dump_json())) == config


def test_loading_imports_nothing_slow():
    script = (
        "import sys; from rlss_hw.config.load import load_config; load_config(sys.argv[1]);"
        "print({'scipy', 'numba', 'cflib', 'pyoctomap'} & sys.modules.keys())"
    )
    example = EXAMPLES[0].with_name("cluttered.yaml")
    assert subprocess.check_output([sys.executable, "-c", script, example], text=True).strip() == "set()"


def test_vehicles_lie_over_their_airframes(load):
    config = load(
        "vehicles: {mine: {airframe: cf21bl, max_velocity: 2}, cf21bl: {margin: 0.05}}\n"
        "drones: [{name: a, vehicle: mine}, {name: b, vehicle: cf21bl}, {name: c}]"
    )
    mine, brushless, plain = (config.vehicles[drone.vehicle] for drone in config.drones)
    assert (mine.mass, mine.max_velocity, mine.margin) == (0.043, 2, None)
    assert (brushless.airframe, brushless.margin) == ("cf21bl", 0.05)
    assert plain.mass == 0.032


def test_planner_overrides_are_judged_together_with_the_section(load, refusal):
    config = load(
        "planner: {degree: 7, horizon: 3}\ndrones: [{name: a, planner: {continuity: 6}}, {name: b}]"
    )
    first, second = map(config.planner_of, config.drones)
    assert (first.degree, first.horizon, first.continuity, second.continuity) == (7, 3, 6, 2)
    assert "drones[0].planner: continuity must be below" in refusal(
        "planner: {degree: 3}\ndrones: [{name: a, planner: {continuity: 3}}]"
    )


def test_every_problem_is_told_once_with_its_line(refusal):
    message = refusal(
        "planner: {horizn: 3}\n"
        "drones:\n"
        "  - name: a\n"
        "    strat: [0, 0, 0]\n"
        "    planner: {pieces: 2}\n"
        "  - name: b\n"
        "    start: [1, 1, 0]\n"
        "    goal: [0, .nan, 1]\n"
        "  - name: c\n"
        "    start: [1.1, 1, 0]\n"
        "    goal: [9, 0, 1]\n"
        "    goal: [0, 0, 1]\n"
        "obstacles:\n"
        "  - sphere: {center: [2, 2, 2]}\n",
        simulated=True,
    )
    assert [line.split(": ")[:2] for line in message.splitlines()] == [
        ["config.yaml:3", "planner.horizn"],
        ["config.yaml:6", "drones[0].strat"],
        ["config.yaml:10", "drones[1].goal[1]"],
        ["config.yaml:12", "drones[2].start"],
        ["config.yaml:13", "drones[2].goal"],
        ["config.yaml:14", "drones[2].goal"],
        ["config.yaml:16", "obstacles[0].sphere.radius"],
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "drones: missing"),
        ("drones: []", "drones: is empty"),
        ("drones: [cf1]", "drones[0]: found 'cf1'"),
        ("drones: [{start: [0, 0, 0]}]", "drones[0].name: missing"),
        ("drones: [{name: a, goal: [1, 2]}]", "has 2 values. Write 3"),
        ("drones: [{name: a, goal: [1, 2, 0,5]}]", "has 4 values. Write 3"),
        ("drones: [{name: a, goal: [1, true, 1]}]", "found 'true'. Write a number"),
        ("drones: [{name: a, goal: [1e999, 0, 1]}]", "not a finite number"),
        ("drones: [{name: a}, {name: a}]", "duplicate name 'a', also used by drones[0]"),
        ("drones: [{name: a}, {name: b, body: a}]", "duplicate rigid body 'a'"),
        ("drones: [{name: a, vehicle: cf21b}]", "Did you mean 'cf21bl'?"),
        ("drones: [{name: a, goal: [0, 0, 1], waypoints: [[0, 0, 1]]}]", "not goal and waypoints"),
        ("drones: [{name: a, goal: [0, 0, 1], repeats: 2}]", "repeats: needs waypoints or"),
        ("drones: [{name: a, goal: [2.9, 0, 1]}]", "Keep x between -2.88 and 2.88"),
        ("drones: [{name: a, goal: [0, 0, 0]}]", "Keep z between 0.3 and 2.7"),
        ("drones: [{name: a, start: [0, 0, -0.5]}]", "start: at [0, 0, -0.5]"),
        ("drones: [{name: a, waypoints: [[0, 0, 1], [0, 4, 1]]}]", "waypoints: at [0, 4, 1]"),
        ("drones: [{name: a, bezier: [{duration: 9, points: [[0, 0, 1], [0, 0, 6], [0, 0, 1]]}]}]", "3.5]"),
        ("drones: [{name: a, uri: 'radio://0/200/2M/E7E7E7E701'}]", "drones[0].uri"),
        (
            "drones: [{name: a, uri: 'radio://0/80/2M/E7E7E7E701'}, {name: b, uri: 'radio://0/80/2M/A7E7E7E701'}]",
            "drones[1].uri",
        ),
        (ONE + "vehicles: {v: {max_velocty: 1}}", "Did you mean 'max_velocity'?"),
        (ONE + "vehicles: {v: {max_velocity: 0}}", "Make it above 0"),
        (ONE + "vehicles:\n  v:\n    max_velocity: 1,5", "Write 1.5"),
        (ONE + "vehicles: {v: {max_derivatives: {2: 5}}}", "orders run from 3"),
        (ONE + "vehicles: {v: {max_derivatives: {jerk: 5}}}", "max_derivatives.jerk: found 'jerk'"),
        (ONE + "vehicles: {cf21: {size: [9, 1, 1]}}", "larger than the workspace"),
        (ONE + "planner: {solver: osq}", "Did you mean 'osqp'?"),
        (ONE + "firmware_params: {effect: 1}", "`group.name`"),
        (ONE + "sim: {faults: [{kind: link_loss, drone: b}]}", "no drone is named 'b'"),
        (ONE + "sim: {faults: [{kind: mocap_swap, drone: a, other: b}]}", "other: no drone is named"),
        (ONE + "obstacles: [{name: desk}]", "has no shape"),
        (ONE + "obstacles: [{box: {min: [1, 2, 0], max: [2, 1, 1]}}]", "min is not below max in y"),
        (
            ONE + "obstacles: [{hull: {points: [[1, 1, 1]]}, sphere: {center: [2, 2, 2], radius: 1}}]",
            "second",
        ),
        (ONE + "obstacles: [{body: a, sphere: {center: [0, 0, 0], radius: 1}}]", "'a' is a drone"),
    ],
)
def test_one_mistake_gives_one_message(refusal, text, expected):
    [message] = refusal(text).splitlines()
    assert expected in message


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("version: 2\nwarp: 9\n", "Upgrade rlss-hw"),
        ("workspace: {min: [-1, -1, 0], max: [1, 1, 1]}\n", "Add `version: 1`"),
        ("version: 1\n", "workspace: missing"),
        ("version: 1\nworkspace: {min: [-1, -1, 0], max: [40, 1, 1]}\n", "±32.7 m"),
        ("version: 1\nworkspace: {min: [1, 1, 1], max: [0, 0, 0]}\n", "min is not below max"),
    ],
)
def test_version_and_workspace(refusal, head, expected):
    [message] = refusal(ONE, head=head).splitlines()
    assert expected in message


def test_each_kind_of_flight_asks_for_what_it_needs(load, refusal):
    text = (
        "drones: [{name: a}, {name: b, virtual: true, start: [0, 0, 0]}]\n"
        "obstacles: [{body: hat, sphere: {center: [0, 0, 0], radius: 0.3}}]"
    )

    def keys(simulated):
        return {line.split(": ")[1] for line in refusal(text, simulated=simulated).splitlines()}

    assert len(load(text).drones) == 2
    assert keys(True) == {"drones[0].start", "obstacles[0].body"}
    assert keys(False) == {"drones[0].uri", "mocap.type"}


def test_an_airborne_simulation_cannot_start_on_the_floor(refusal):
    assert "Keep z between" in refusal(ONE + "sim: {airborne: true}", simulated=True)


def test_starts_above_one_another_need_an_airborne_simulation(load, refusal):
    stacked = "drones: [{name: a, start: [0, 0, 1]}, {name: b, start: [0, 0, 2]}]\n"
    assert len(load(stacked + "sim: {airborne: true}", simulated=True).drones) == 2
    assert "b overlaps a" in refusal(stacked, simulated=True)


# The body at [0, 0, 1] has a corner at [0.12, 0.12, 1.3]. Curved near misses lie inside bounding boxes.
@pytest.mark.parametrize(
    ("shape", "miss", "hit"),
    [
        ("box: {min: [%s, 0, 0], max: [1, 1, 2]}", 0.12, 0.11),
        ("voxels: {size: %s, cells: [[1, 1, 8]]}", 0.12, 0.11),
        ("sphere: {center: [0.42, 0.52, 1], radius: %s}", 0.49, 0.51),
        ("cylinder: {base: [0.42, 0.52, 0], radius: %s, height: 2}", 0.49, 0.51),
        ("ellipsoid: {center: [0.42, 0, 2.1], radii: [%s, 1, 1]}", 0.49, 0.51),
        ("hull: {points: [[%s, 0, 1], [0, 0.24, 1], [1, 1, 0], [1, 1, 2]]}", 0.25, 0.23),
    ],
)
def test_starts_are_tested_against_the_exact_shape(load, refusal, shape, miss, hit):
    text = f"drones: [{{name: a, start: [0, 0, 1]}}]\nobstacles: [{{{shape}}}]"
    assert len(load(text % miss).obstacles) == 1
    assert "a starts inside obstacles[0]" in refusal(text % hit)


def test_unreachable_goals_only_warn(load):
    config = load(
        "drones: [{name: a, goal: [0, 0, 1]}, {name: b, goal: [0.1, 0, 1.4]}, {name: c, goal: [2, 2, 1]}]\n"
        "obstacles: [{name: lamp, sphere: {center: [2, 2, 1], radius: 0.2}}]"
    )
    overlap, inside = config_warnings(config)
    assert "goals of a and b are too near" in overlap
    assert "goal of c is inside the obstacle 'lamp'" in inside


def test_radios_on_neighbouring_channels_warn(load):
    text = (
        "drones: [{name: a, uri: 'radio://0/80/2M/E7E7E7E701'}, {name: b, uri: 'radio://1/81/2M/E7E7E7E702'}]"
    )
    [warning] = config_warnings(load(text))
    assert "81" in warning
