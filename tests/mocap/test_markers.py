"""The marker tracker: against brute force, SciPy, clouds that are made to mislead it, and recordings."""

import csv
import itertools
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation

from rlss_hw.cli import main
from rlss_hw.config.model import Config
from rlss_hw.mocap.markers import fitting
from rlss_hw.mocap.markers.assignment import assign
from rlss_hw.mocap.recording import believed_positions

ONE = [(0, 0, 0)]
CORNERS = [(0, 0, 0.022), (-0.042, 0.042, 0), (-0.042, -0.042, 0), (0.042, -0.042, 0)]
ALMOST_ISOSCELES = [(0, 0, 0.006), (0.017, -0.028, -0.008), (-0.009, 0.025, -0.014)]
TIMES = np.arange(150) / 100


def fleet(starts, patterns=None):
    return {
        "version": 1,
        "workspace": {"min": [-6, -6, 0], "max": [6, 6, 3]},
        "mocap": {"tracking": "markers"},
        "vehicles": {
            f"v{k}": {"markers": markers} for k, markers in enumerate(patterns or [ONE] * len(starts))
        },
        "drones": [{"name": f"cf{k}", "vehicle": f"v{k}", "start": start} for k, start in enumerate(starts)],
    }


def track(starts, cloud_at, patterns=None, times=TIMES):
    """Positions by frame and drone."""
    frames = ((t, np.array(cloud_at(t), float).reshape(-1, 3)) for t in times.tolist())
    config = Config.model_validate(fleet(starts, patterns))
    return np.array([positions for _, positions in believed_positions(config, frames)])


def test_no_pair_is_made_that_the_likeliest_assignment_lacks():
    random, made = np.random.default_rng(0), 0
    for _ in range(200):
        costs = random.exponential(15, (3, 4))
        best = min(itertools.permutations(range(4), 3), key=lambda columns: costs[range(3), columns].sum())
        rows, columns = assign(costs, np.ones((3, 4), bool))
        assert columns.tolist() == [best[row] for row in rows]
        made += len(rows)
    assert 100 < made < 550


def test_a_row_that_could_as_well_be_shifted_by_one_is_left_alone():
    misses = np.abs(np.arange(4)[:, None] + 0.5 - np.arange(5))
    assert not len(assign(50 * misses**2, misses < 1)[0])


@pytest.mark.parametrize("pattern", [CORNERS, ALMOST_ISOSCELES])
def test_a_standing_pattern_is_fitted_at_any_heading_as_scipy_would(pattern):
    random, pattern = np.random.default_rng(1), np.array(pattern, float)
    for heading in np.linspace(-math.pi, math.pi, 25):
        seen = Rotation.from_rotvec((0.03, -0.03, heading)).apply(pattern) + random.normal(
            1, 3e-4, pattern.shape
        )
        cloud, matches = random.permutation([*seen, seen[0] + 0.03]), np.empty(len(pattern), np.int64)
        found, position, attitude = fitting.fit(
            pattern,
            cloud,
            np.arange(len(cloud)),
            (1.0, 1.0, 1.0),
            (0.0, 0.0, 0.0, 1.0),
            fitting.STANDING,
            matches,
        )
        best, _ = Rotation.align_vectors(seen - seen.mean(axis=0), pattern - pattern.mean(axis=0))
        assert found == len(pattern) and (Rotation.from_quat(attitude) * best.inv()).magnitude() < 1e-3
        assert position == pytest.approx(seen.mean(axis=0) - best.apply(pattern.mean(axis=0)), abs=1e-5)


def test_patterns_and_single_markers_together_with_some_hidden():
    random, patterns = np.random.default_rng(2), [CORNERS, CORNERS, ONE, ALMOST_ISOSCELES]
    starts = np.array([(0.4 * k, 0, 1) for k in range(4)])

    def cloud_at(t):
        turn = Rotation.from_rotvec((0.2 * math.sin(4 * t), 0, 2 * t + 1))
        hidden = [
            int(5 * t) % len(pattern) if int(10 * t) % 2 and len(pattern) > 1 else [] for pattern in patterns
        ]
        parts = [np.delete(turn.apply(p) + s, h, axis=0) for p, s, h in zip(patterns, starts, hidden)]
        return random.permutation(np.concatenate(parts) + np.array([0, t * t / 2, 0]))

    misses = track(starts.tolist(), cloud_at, patterns) - starts - (TIMES**2 / 2)[:, None, None] * (0, 1, 0)
    assert np.abs(misses[:, :3]).max() < 1e-4 and np.abs(misses[:, 3]).max() < 0.01


@pytest.mark.parametrize(
    ("cloud", "expected"),
    [
        ([(0.3, 0, 0), (0.8, 0, 0), (1.3, 0, 0)], [0.3, 0.8, 1.3]),  # each is nearer to its neighbour's
        ([(0.6, 0, 0), (1, 0.1, 0), (3, 0, 0)], [math.nan, 0.6, 1]),
        ([(-0.1, 0, 0), (0.1, 0, 0), (0.5, 0, 0), (1, 0, 0)], [math.nan, 0.5, 1]),
        ([(0.25, 0, 0), (1, 0, 0)], [math.nan, math.nan, 1]),
    ],
    ids=["shifted", "one missing and one far off", "two for one", "one for two"],
)
def test_starts_are_hints(cloud, expected):
    positions = track([(0, 0, 0), (0.5, 0, 0), (1, 0, 0)], lambda t: cloud, times=TIMES[:5])
    assert positions[-1, :, 0] == pytest.approx(expected, nan_ok=True)


def test_unlike_patterns_in_each_others_places_are_sorted_out():
    cloud = [*CORNERS, *np.add(ALMOST_ISOSCELES, (0.45, 0, 0))]
    positions = track([(0, 0, 0), (0.45, 0, 0)], lambda t: cloud, [ALMOST_ISOSCELES, CORNERS], TIMES[:1])
    assert positions[0, :, 0] == pytest.approx([0.45, 0])


def test_drones_that_may_have_changed_places_unseen_are_not_guessed_at():
    """Nor later, when the markers have moved to where only one of them was expected."""

    def cloud_at(t):
        apart = 0.15 + max(0, t - 0.6)
        return [] if 0.2 < t < 0.6 else [(-apart, 0, 1), (apart, 0, 1)]

    positions = track(cloud_at(0), cloud_at)
    assert np.isfinite(positions[:21]).all() and np.isnan(positions[21:]).all()


def test_drones_that_pass_each_other_unseen_keep_their_names():
    def truth(t):
        return [(t - 0.7, 0.15, 1), (0.7 - t, -0.15, 1)]

    positions = track(truth(0), lambda t: [] if 0.6 < t < 0.8 else truth(t))
    assert positions[80:] == pytest.approx(np.array([truth(t) for t in TIMES[80:]]))


@pytest.mark.parametrize(
    "false",
    [
        lambda t: [(0.08, 0, 1)] * (t > 0.2),
        lambda t: [(0.08, 0, 1)] * (0.2 < t < 0.4 or t > 0.8),
        lambda t: [(0.25, 0, 1)] * (0.5 < t < 0.9),
    ],
    ids=["a reflection that was there before", "one that comes back", "the two merged"],
)
def test_a_false_marker_is_not_taken_while_the_true_ones_are_hidden(false):
    starts = [(0, 0, 1), (0.5, 0, 1)]
    positions = track(starts, lambda t: false(t) + starts * (not 0.5 < t < 0.9), times=TIMES[:90])
    assert np.isnan(positions[51:]).all() and np.abs(positions[:51] - starts).max() < 1e-9


def test_a_drone_that_is_hidden_as_it_lifts_off_is_not_lost_to_its_reflection():
    def cloud_at(t):
        height = 0.018 + max(0, t - 0.3) ** 2 / 2
        return [(0, 0, -height)] + [(0, 0, height)] * (not 0.25 < t < 0.35)

    assert track([(0, 0, 0)], cloud_at)[-1, 0, 2] == pytest.approx(0.018 + 1.19**2 / 2)


def test_passing_ghosts_are_not_taken_for_a_drone_that_is_long_lost():
    ghosts = np.random.default_rng(3).uniform((-2, -2, 0), (2, 2, 2), (len(TIMES), 3))
    positions = track([(0, 0, 1)], lambda t: [ghosts[round(100 * t)]] + [(0, 0, 1)] * (t < 0.2))
    assert np.isfinite(positions[:20]).all() and np.isnan(positions[20:]).all()


@pytest.fixture
def command(tmp_path):
    def run(config, cloud):
        (tmp_path / "lab.yaml").write_text(json.dumps(config))
        if isinstance(cloud, str):
            (tmp_path / "cloud.csv").write_text(cloud)
            cloud = tmp_path / "cloud.csv"
        return CliRunner().invoke(
            main, ["track", *map(str, (tmp_path / "lab.yaml", cloud, "--out", tmp_path / "out.csv"))]
        )

    return run


def test_the_command_writes_only_what_it_believes(command, tmp_path):
    config = fleet([(1, 0, 0)], [[(0, 0, 0.02)]])
    config["drones"][0]["name"] = "=cf"
    result = command(
        config, "t [ms];x [mm];y [mm];z [mm]\n0\n10;1100;0;20\n10;0;3000;0\n20;;;\n30;1100,5;0;20\n"
    )
    assert "1 gap(s) of up to 0.01 s" in result.output
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "t,drone,x,y,z",
        "0.01,'=cf,1.10000,0.00000,0.00000",
        "0.03,'=cf,1.10050,0.00000,0.00000",
    ]


@pytest.mark.parametrize(
    ("markers", "cloud", "words"),
    [
        (ONE, "t,x,y,z\n1,0,0,0\n0,0,0,0\n", "cloud.csv:3: the time goes back"),
        (ONE, "t,x,y,z\n1,0,,0\n", "cloud.csv:2: column 3 is empty"),
        (ONE, "x,y,z\n0,0,0\n", "header `t,x,y,z`"),
        ([], "", "no drone's vehicle says where its markers sit"),
        ([(0, 0, 20)], "", "vehicles.v0.markers: a marker is over 0.5 m"),
        ([(0, 0, 0), (0.03, 0, 0), (0.07, 0, 0)], "", "on one line"),
    ],
)
def test_bad_input_is_named(command, markers, cloud, words):
    result = command(fleet([(0, 0, 0)], [markers]), cloud)
    assert result.exit_code == 2 and words in result.stderr


def rows_of(path):
    with path.open() as file:
        return [row for row in csv.DictReader(file) if row["x"]]


def point(row):
    return [float(row[axis]) for axis in "xyz"]


@pytest.mark.shared
@pytest.mark.parametrize(("name", "second_y"), [("two_drones", 0), ("dropouts", 0), ("ghosts", -0.2)])
def test_recorded_drones_are_found_in_every_frame_that_has_them(command, shared, tmp_path, name, second_y):
    path = shared / f"recordings/point-clouds/{name}.csv"
    command(fleet([(0, -0.5, 0), (0, second_y, 0)]), path)
    poses = {(float(row["t"]), row["drone"]): point(row) for row in rows_of(tmp_path / "out.csv")}
    for t, rows in itertools.groupby(rows_of(path), key=lambda row: float(row["t"])):
        # In these files the first drone's marker is always there, and always the one with the least y.
        first, *others = sorted(map(point, rows), key=lambda marker: marker[1])
        assert poses.pop((t, "cf0")) == first and (not others or poses.pop((t, "cf1")) in others)
    assert not poses


@pytest.mark.shared
def test_it_agrees_with_librigidbodytracker(command, shared, tmp_path):
    folder = shared / "recordings/point-clouds"
    command(fleet([(0, 0, 0)], [[(-0.01772, -0.00397, -0.01576)]]), folder / "leaves_volume.csv")
    ours, theirs = rows_of(tmp_path / "out.csv"), rows_of(folder / "leaves_volume_reference.csv")
    assert [float(row["t"]) for row in ours] == [float(row["t"]) for row in theirs]
    assert max(map(math.dist, map(point, ours), map(point, theirs))) < 1e-4
