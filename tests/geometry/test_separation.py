import itertools

import numpy as np
import osqp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial import ConvexHull

from rlss_hw.geometry.index import ShapeIndex, query, shielding_planes
from rlss_hw.geometry.separation import convex, distance, penetration, separate
from rlss_hw.geometry.shapes import Shape, merge_boxes

seeds = st.integers(0, 10_000)
SIGNS = np.array(list(itertools.product((-1, 1), repeat=3)))


def corners(shape):
    return (shape.points[:, None] + SIGNS * shape.half).reshape(-1, 3)


def swept_hull(random, centre):
    points = centre + random.uniform(-0.5, 0.5, (random.integers(1, 12), 3)) * random.integers(0, 2, 3)
    return Shape(points, tuple(random.uniform(0, 0.2, 3)))


def svm(first, second):
    """Minimise |w|² with w·x + b ≤ -1 on the first set and ≥ 1 on the second."""
    rows = np.block([[first, np.ones((len(first), 1))], [-second, -np.ones((len(second), 1))]])
    solver = osqp.OSQP()
    cost, bounds = sparse.csc_matrix(np.diag([1.0, 1, 1, 0])), np.ones(len(rows))
    tuning = {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 500_000, "verbose": False}
    solver.setup(cost, np.zeros(4), sparse.csc_matrix(rows), -np.inf * bounds, -bounds, **tuning)
    x = solver.solve(raise_error=True).x
    length = np.linalg.norm(x[:3])
    return x[:3] / length, -x[3] / length, 2 / length


@given(seeds)
def test_the_plane_equals_an_svm_solved_as_a_qp(seed):
    random = np.random.default_rng(seed)
    direction = random.normal(size=3)
    first, second = swept_hull(random, 0), swept_hull(random, 2.5 * direction / np.linalg.norm(direction))
    normal, near, far = separate(convex(first), convex(second))
    svm_normal, svm_offset, svm_margin = svm(corners(first), corners(second))
    assert np.allclose(normal, svm_normal, atol=1e-5)
    assert ((near + far) / 2, far - near) == pytest.approx((svm_offset, svm_margin), abs=1e-5)


@given(seeds)
def test_overlapping_shapes_are_never_reported_apart(seed):
    random = np.random.default_rng(seed)
    first = swept_hull(random, 0)
    second = swept_hull(random, 0)
    assert distance(first, Shape(second.points - second.points[0] + first.points.mean(0), second.half)) <= 0


@pytest.mark.parametrize(
    ("shape", "gap"),
    [
        (Shape.ellipsoid((3, 4, 0), (1, 1, 1)), 4),
        (Shape.ellipsoid((0, 3, 0), (5, 0.5, 2)), 2.5),
        (Shape.cylinder((3, 4, -1), 2, 2), 3),
        (Shape.cylinder((3, 4, 4), 2, 1), 5),
        (Shape.box((3, 4, -1), (9, 9, 1)), 5),
    ],
)
def test_distances_match_closed_forms(shape, gap):
    assert distance(Shape.hull([[0, 0, 0]]), shape) == pytest.approx(gap, abs=1e-6)


@given(seeds, st.integers(0, 70))
def test_the_index_finds_what_a_scan_finds(seed, count):
    random = np.random.default_rng(seed)
    shapes = [swept_hull(random, random.uniform(-3, 3, 3)) for _ in range(count)]
    low, high = random.uniform(-3, 0, 3), random.uniform(0, 3, 3)
    found = np.empty(count, np.int64)
    hits = query(ShapeIndex.of(shapes).tree, tuple(low), tuple(high), found)
    scanned = [
        k for k, s in enumerate(shapes) if (s.bounds()[:3] <= high).all() and (s.bounds()[3:] >= low).all()
    ]
    assert sorted(found[:hits]) == scanned


@given(seeds)
def test_pruned_planes_still_shield_from_every_obstacle(seed):
    random = np.random.default_rng(seed)
    body = Shape.box((-0.1,) * 3, (0.1,) * 3)
    shapes = [s for _ in range(60) if distance(body, s := swept_hull(random, random.uniform(-2, 2, 3))) > 0]
    planes = shielding_planes(ShapeIndex.of(shapes), convex(body), 10.0)
    assert len(planes) < len(shapes)
    for shape in shapes:
        assert ((corners(shape) @ planes[:, :3].T).min(axis=0) >= planes[:, 3:5].mean(axis=1) - 1e-9).any()


@given(seeds)
def test_merged_boxes_cover_the_same_cells_once(seed):
    occupied = np.random.default_rng(seed).random((5, 5, 5)) < 0.7
    cells = np.argwhere(occupied).astype(float)
    merged = merge_boxes(np.hstack([cells, cells + 1])).astype(int)
    covered = np.zeros(occupied.shape, int)
    for x0, y0, z0, x1, y1, z1 in merged:
        covered[x0:x1, y0:y1, z0:z1] += 1
    assert np.array_equal(covered, occupied)
    assert len(merged) < len(cells)


@given(seeds)
def test_the_depth_of_an_overlap_is_that_of_the_minkowski_difference(seed):
    random = np.random.default_rng(seed)
    obstacle = Shape.hull(random.uniform(-1, 1, (8, 3)))
    claim = Shape(random.uniform(1.5, 2, (3, 3)) * random.choice([-1, 1], 3), (0.22, 0.22, 0.4))
    normal, near, far = separate(convex(claim), convex(obstacle))
    claim = Shape(claim.points + np.multiply(normal, far - near + random.uniform(0.005, 0.2)), claim.half)
    faces = ConvexHull((corners(claim)[:, None] - obstacle.points).reshape(-1, 3)).equations
    depth = (-faces[:, 3] / np.abs(faces[:, :3]).sum(axis=1)).min()
    assert penetration(claim, obstacle) == pytest.approx(depth, abs=1e-4)
