"""The fits, on made-up frames."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.messages import Connected
from rlss_hw.calibrate.fit import room
from rlss_hw.calibrate.fit.body import fit_stance
from rlss_hw.calibrate.fit.frame import check_marks, fit_frame
from rlss_hw.calibrate.fit.link import fit_lead, fit_stream
from rlss_hw.calibrate.fit.margin import Sample, fit_margin
from rlss_hw.calibrate.fit.pattern import DIRECTIONS
from rlss_hw.calibrate.fit.track import Track
from rlss_hw.config.model import Config
from rlss_hw.config.model.lab import Transform
from rlss_hw.config.model.simulation import Fault
from rlss_hw.errors import InputError, RefusedError
from rlss_hw.flight.records.pose import Pose
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.tracking import Tracking
from rlss_hw.sim.tracker.axes import Axes

SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], dtype=float)
ROOM = Axes(Transform(), [])


def frames(axes, position, turn=(0, 0, 0), drift=(0, 0, 0), noise=0.0005):
    positions = position + np.linspace(0, drift, 50) + np.random.default_rng(0).normal(0, noise, (50, 3))
    poses = np.hstack([positions, np.tile(Rotation.from_rotvec(turn).as_quat(), (50, 1))])
    return [Frame(k / 100, ("cf1",), p[None, :3], p[None, 3:]) for k, p in enumerate(axes.express(poses))]


def track(axes, position, **keys):
    return Track.of("cf1", frames(axes, position, **keys))


def fit(axes, visited=SQUARE, marks=SQUARE, lift=0.5, is_level=True, **keys):
    tracks = [track(axes, point, **keys) for point in visited]
    return fit_frame(marks, tracks, track(axes, np.add(visited[-1], (0, 0, lift))), is_level)


@pytest.mark.parametrize("is_level", [True, False])
@pytest.mark.parametrize("up", "xyz")
@pytest.mark.parametrize("scale", [1, 0.001, 0.0254])
def test_a_fitted_frame_gives_the_flight_true_positions_and_attitudes(up, scale, is_level):
    axes = Axes(Transform(up=up, scale=scale, rotation=(0.02, -0.01, 2.0), offset=(1, -2, 0.1)), [])
    config = {
        "version": 1,
        "workspace": {"min": [-3, -3, 0], "max": [3, 3, 3]},
        "drones": [{"name": "cf1"}],
        "mocap": {"transform": fit(axes, is_level=is_level).transform},
    }
    tracking = Tracking(Config.model_validate(config), witness=None)
    tracking.update(frames(axes, (-2, 1.5, 2), turn=(0.3, -0.2, 1), noise=0)[0])
    pose = Pose(tracking.tracks[0])
    assert pose.position == pytest.approx((-2, 1.5, 2), abs=0.002)
    assert Rotation.from_quat(pose.attitude.copy()).as_rotvec() == pytest.approx((0.3, -0.2, 1), abs=0.002)


@pytest.mark.parametrize(
    ("marks", "reason"),
    [(SQUARE[:2], "three"), (SQUARE[[0, 1, 1]], "same"), ([(0, 0, 0), (1, 1, 0), (2, 2, 1)], "one line")],
)
def test_marks_that_cannot_fix_a_frame_are_refused(marks, reason):
    with pytest.raises(InputError, match=reason):
        check_marks(np.array(marks, dtype=float))


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"visited": SQUARE[[0, 1, 1, 3]]}, "same place for marks 2 and 3"),
        ({"visited": SQUARE[[0, 0, 0, 0]]}, "same place"),
        ({"visited": [(k, 0, 0) for k in range(4)]}, "one line"),
        ({"visited": SQUARE[[0, 2, 1, 3]]}, "miss the marks"),
        ({"drift": (0.05, 0, 0)}, "moved"),
        ({"lift": 0.02}, "not lifted"),
        ({"turn": (0.7, 0, 0)}, "leans"),
    ],
)
def test_slips_on_the_marks_are_refused(keys, reason):
    with pytest.raises(RefusedError, match=reason):
        fit(Axes(Transform(up="y", scale=0.001), []), **keys)


@pytest.mark.parametrize("marks", [SQUARE, np.vstack([SQUARE[:3], (0, 1, 0.8)])])
def test_a_mirror_is_found_with_marks_in_one_plane_or_not(marks):
    with pytest.raises(RefusedError, match="mirrored"):
        fit(Axes(Transform(), [Fault(kind="mocap_mirrored")]), marks, marks)


def test_a_hidden_body_has_no_track():
    zeros = [Frame(t, ("cf1",), np.zeros((1, 3)), np.zeros((1, 4))) for t in range(20)]
    with pytest.raises(RefusedError, match="0 poses of cf1"):
        Track.of("cf1", zeros)


def test_a_stance_holds_at_half_a_turn_and_counts_from_the_floor_to_the_drones_origin():
    stance = fit_stance(track(ROOM, (1, 2, 0.55), turn=(0, 0, math.pi)), (0, 0, -0.02), 0.5, 0.15)
    assert (abs(stance.yaw), stance.rest_height) == pytest.approx((math.pi, 0.03), abs=0.001)


@pytest.mark.parametrize(
    ("height", "keys", "reason"),
    [
        (0.7, {}, "above the floor"),
        (0, {"drift": (0.03, 0, 0)}, "moved"),
        (0, {"noise": 0.02}, "shivers"),
        (0, {"turn": (1.5, 0, 0)}, "leans"),
    ],
)
def test_a_drone_that_does_not_stand_is_refused(height, keys, reason):
    with pytest.raises(RefusedError, match=reason):
        fit_stance(track(ROOM, (0, 0, height), **keys), (0, 0, 0), 0, 0.15)


def test_a_flipping_attitude_is_refused():
    flipping = frames(ROOM, (0, 0, 0)) + frames(ROOM, (0, 0, 0), turn=(0, 0, math.pi))[:3]
    with pytest.raises(RefusedError, match="swung"):
        fit_stance(Track.of("cf1", flipping), (0, 0, 0), 0, 0.15)


def walk(*corners, steps=200):
    sides = [np.linspace((*a, 1), (*b, 1), steps) for a, b in pairwise(corners)]
    return np.vstack(sides) + np.random.default_rng(0).normal(0, 0.0005, (steps * len(sides), 3))


def test_the_workspace_stays_inside_an_l_shaped_walk_and_ignores_a_reflection():
    points = walk((0, 0), (5, 0), (5, 2), (2, 2), (2, 4), (0, 4), (0, 0.3))
    points[300] = (9, 9, 1)
    low, high, _ = room.fit_area(room.clean_walk(points, 0))
    assert [*low, *high] == pytest.approx([0, 0, 5, 2], abs=0.04)


def test_the_workspace_stays_inside_a_room_that_is_turned():
    low, high, _ = room.fit_area(walk((2, 0), (0, 2), (-2, 0), (0, -2), (2, 0)))
    assert np.maximum(np.abs(low), np.abs(high)).sum() == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        (walk((0, 0), (3, 0), (3, 3), (0, 3)), "not a loop"),
        (walk((0, 0), (3, 3), (0, 0)), "not a loop"),
        (walk((0, 0), (0, 0)), "encloses nothing"),
        (walk((0, 0), (3, 0), (3, 0.5), (0, 0.5), (0, 0)), "at least 1 m"),
        (np.delete(walk((0, 0), (3, 0), (3, 3), (0, 3), (0, 0)), slice(250, 350), axis=0), "lost the body"),
        (1000 * walk((0, 0), (3, 0), (3, 3), (0, 3), (0, 0)), "calibrate frame"),
    ],
)
def test_a_walk_that_covers_too_little_is_refused(points, reason):
    with pytest.raises(RefusedError, match=reason):
        room.fit_area(room.clean_walk(points, 0))


def test_a_round_obstacle_becomes_a_prism_round_its_walk():
    circle = [(1 + 0.3 * math.cos(a), 0.3 * math.sin(a)) for a in np.linspace(0, math.tau, 60)]
    outline, residual = room.fit_outline(walk(*circle, steps=4))
    points = np.array(room.prism("pillar", outline, 0, 2).hull.points)
    assert np.hypot(points[:, 0] - 1, points[:, 1]) == pytest.approx(0.305, abs=0.005)
    assert set(points[:, 2]) == {0, 2} and residual < 0.01
    with pytest.raises(RefusedError, match="not a loop"):
        room.fit_outline(walk(*circle[:30], steps=4))


def test_frames_in_bursts_show_as_jitter():
    even, bursts = fit_stream(np.arange(201) / 100), fit_stream(np.arange(201) // 10 / 10)
    assert (even.rate, even.jitter) == pytest.approx((100, 0))
    assert (bursts.rate, bursts.jitter, bursts.longest_gap) == pytest.approx((100, 0.03, 0.1))
    with pytest.raises(RefusedError, match="only 3 frames"):
        fit_stream([0, 1, 2])


def test_the_lead_follows_the_slowest_link_and_never_undercuts_the_budget():
    quick, slow = Connected("a", 12, "", 0.003, 1300), Connected("b", 12, "", 0.016, 250)
    assert fit_lead([quick], 0.02)[0] == 0.02
    assert fit_lead([quick, slow], 0.02)[0] == pytest.approx(0.044)


def test_a_margin_needs_a_whole_flight_at_speed():
    samples = [Sample(10.0 * k, run, 0.01 * (k + 1), 0.95, 2) for k, run in enumerate(DIRECTIONS)]
    assert fit_margin(samples, 1.0).margin == pytest.approx(1.25 * 0.04 + 0.04)
    with pytest.raises(RefusedError, match="too short"):
        fit_margin(samples[:2], 1.0)
    with pytest.raises(RefusedError, match="reached only"):
        fit_margin(samples, 2.0)
