import numpy as np
import pytest

from rlss_hw.config.curves import SAMPLES, sample
from rlss_hw.config.load import config_warnings

TIMED = "t,x,y,z\n0,0,0,1\n1.5,0.5,-0.25,1\n4,1,0,1.5\n"
POLYNOMIAL_HEADER = ",".join(["duration", *(f"{a}^{n}" for a in ("x", "y", "z", "yaw") for n in range(8))])


@pytest.fixture
def fly(load, write):
    def fly(content, keys="", **options):
        write("route.csv", content)
        return load(f"drones: [{{name: cf2, start: [0, 0, 0], trajectory: route.csv, {keys}}}]", **options)

    return fly


@pytest.fixture
def refuse(refusal, write):
    def refuse(content, keys="", **options):
        write("route.csv", content)
        return refusal(f"drones: [{{name: a, start: [0, 0, 0], trajectory: route.csv, {keys}}}]", **options)

    return refuse


@pytest.mark.parametrize("header", [POLYNOMIAL_HEADER, f"# {POLYNOMIAL_HEADER},", ""])
def test_polynomials_are_converted_exactly(fly, header):
    coefficients = np.random.default_rng(1).uniform(-0.02, 0.02, (4, 8))
    coefficients[2, 0] = 1.5
    config = fly(f"{header}\n1.3,{','.join(map(str, coefficients.ravel()))},\n")
    expected = np.polynomial.polynomial.polyval(np.linspace(0, 1.3, SAMPLES), coefficients[:3].T).T
    np.testing.assert_allclose(sample(config.drones[0].bezier)[0], expected, atol=1e-12)
    yaw = config.drones[0].bezier[0].yaw
    assert (yaw[0], yaw[-1]) == pytest.approx(np.polynomial.polynomial.polyval([0, 1.3], coefficients[3]))


def test_the_spline_is_smooth_and_never_overshoots(fly):
    pieces = fly("t,x,y,z\n0,0,0,0\n1,0,0,0\n1.5,0.2,0,1\n5,1,0,1.1\n6,1,0,1.1").drones[0].bezier
    points = np.array([piece.points for piece in pieces])
    durations = np.array([[piece.duration] for piece in pieces])
    assert points[:, 0, 2].tolist() == [0, 0, 1, 1.1]
    assert durations.ravel().tolist() == [1, 0.5, 3.5, 1]
    leaving, arriving = (points[:, 1] - points[:, 0]) / durations, (points[:, 3] - points[:, 2]) / durations
    np.testing.assert_allclose(leaving[1:], arriving[:-1], atol=1e-12)
    assert np.diff(sample(pieces)[..., 2].ravel()).min() > -1e-12


@pytest.mark.parametrize(
    "saved",
    [
        TIMED.encode("utf-16"),
        TIMED.replace("\n", ",\r\n").encode("utf-8-sig"),
        "sep=;\n" + TIMED.replace(",", ";").replace(".", ","),
        TIMED.replace(",", "\t"),
        "# " + TIMED.replace(",", "   "),
        TIMED.replace("t,x,y,z", '"Time (s)", X , Y [m],Z'),
        "Flight 3, Monday, lab,\n,,,\n" + TIMED.replace("\n", "\n\n") + "# the end",
        "z_mm,y [cm],x,Time [msec],Red\n1000,0,0,7000,1\n1000,-25,0.5,8500,1\n1500,0,1,11000,1",
        TIMED + "4,1,0,1.5",
    ],
    ids=range(9),
)
def test_however_it_was_saved_it_reads_the_same(fly, saved):
    assert fly(saved) == fly(TIMED)


def test_untimed_points_are_shifted_and_repeated(fly):
    drone = fly("My route\n0,0,0\n1,0,0", "offset: [0, 1, 1], repeats: 2").drones[0]
    assert drone.waypoints == [(0, 1, 1), (1, 1, 1)] * 2
    assert drone.duration is None


def test_a_timed_route_is_stretched_and_an_open_one_flies_back(fly):
    config = fly("t,x,y,z\n0,0,0,1\n2,0.6,0,1", "time_scale: 2, repeats: 2")
    assert [piece.duration for piece in config.drones[0].bezier] == pytest.approx([4, 2, 4])
    [warning] = config_warnings(config)
    assert "flies straight back" in warning


def test_one_drone_of_several_keeps_the_common_clock(fly, refuse):
    several = "id,x,y,z,t\n1,0,0,1,0\n2,1,0,1,1\n1,0,1,1,2\n2,1,1,1,5"
    assert fly(several, "trajectory_id: 01").drones[0].duration == 2
    by_name = fly(several).drones[0]
    assert (by_name.duration, set(by_name.bezier[0].points)) == (5, {(1, 0, 1)})
    assert "Add `trajectory_id`. Use one of: 1, 2" in refuse(several)
    assert "has no id '3'" in refuse(several, "trajectory_id: 3")


def test_a_route_may_touch_the_floor_only_at_its_ends(fly, refuse):
    assert config_warnings(fly("t,x,y,z\n0,0,0,0\n3,0,0,1\n6,0,1,0", simulated=True)) == []
    assert "trajectory: at [0, 0, 0]" in refuse("t,x,y,z\n0,0,0,1\n3,0,0,0\n6,0,0,1")


def test_a_route_on_the_floor_validates_but_does_not_fly(fly, refuse):
    flat = "t,x,y,z\n0,0,0,0\n3,1,0,0"
    assert "offset" in config_warnings(fly(flat))[0]
    assert "offset" in refuse(flat, simulated=True)


def test_speed_and_unused_columns_are_mentioned(fly):
    unused, speed = config_warnings(fly("t,x,y,z,yaw,mood\n0,0,0,1,0,calm\n1,2,0,1,-0.0,glad"))
    assert "'mood'" in unused
    assert "reaches 2 m/s" in speed


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("t,x,y,z\n", "no rows"),
        ("0,0,0,1\n1,1,0,1", "route.csv:1: cannot tell what these 4 columns mean"),
        ("north,east,up\n0,0,1", "route.csv:1: cannot tell"),
        ("0,O,l\n1,1,1", "route.csv:1: column 2 holds 'O'"),
        ("t,x,y\n0,0,0", "the column 'z' is missing"),
        ("x,x,y,z\n0,0,0,1", "two columns mean 'x'"),
        ("x [ft],y,z\n0,0,1", "unknown unit 'ft'"),
        ("x,y,z\n0,0,1\n0,5,0,1", "route.csv:3: line 1 has 3 values and this has 4"),
        ("#DIV/0!,0,1\n0,0,1", "route.csv:1: column 1 holds '#DIV/0!'"),
        ("x,y,z\n0,,1", "route.csv:2: column 2 is empty"),
        ("x,y,z\n0,nan,1", "column 2 holds 'nan'"),
        ("t;x;y;z\n0;0,5;0;1\n1.000;1;0;1", "different decimal marks"),
        ("t,x,y,z\n0,0,0,1\n2,1,0,1\n1,2,0,1", "route.csv:4: the time does not increase"),
        ("t,x,y,z\n0,0,0,1\n900000,1,0,1", "look like milliseconds"),
        ("0," * 33, "duration must be above 0"),
        ("1e300," * 33, "too large"),
        ("0,0,1\n" * 20_001, "limit of 20,000 rows"),
        ("\n" * 200_001, "limit of 200,000 rows"),
    ],
    ids=range(18),
)
def test_what_is_wrong_or_ambiguous_is_named(refuse, content, expected):
    message = refuse(content)
    assert message.startswith("config.yaml:3: drones[0].trajectory: ")
    assert expected in message


@pytest.mark.parametrize("units", ["ms,mm,mm,mm", "[ms],(mm),(mm),(mm)", "MS, mm, mm, mm"])
def test_a_row_of_units_under_the_header_is_used(fly, units):
    drone = fly(f"t,x,y,z\n{units}\n0,0,0,1000\n4000,1000,0,1000").drones[0]
    assert (drone.duration, drone.last_point) == (4, (1, 0, 1))


def test_times_in_milliseconds_are_not_flown_as_seconds(fly, refuse):
    rows = "\n0,0,0,1\n4000,1,0,1"
    assert "`t [ms]`" in refuse("t,x,y,z" + rows)
    assert fly("t,x,y,z" + rows, "time_scale: 0.001").drones[0].duration == 4
    assert fly("t [s],x,y,z" + rows).drones[0].duration == 4000
