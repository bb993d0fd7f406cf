"""The real commands on unlabelled markers, against the emulator."""

import pytest

from tests.missions import fault
from tools.loopback import optitrack


@pytest.mark.realtime
def test_a_marker_mission_flies_in_real_time_and_replays(bench):
    config = bench.mission(
        [((-0.5, 0, 0), (-0.5, 0.3, 0.6)), ((0.5, 0, 0), (0.5, 0.3, 0.6))],
        faults=[fault("marker_stray", offset=[0, 1, 0]), fault("turned", drone="cf2", angle=2.5)],
        vehicle={"markers": [[0, 0, 0.02]]},
        mocap=optitrack() | {"tracking": "markers"},
    )
    bench.emulate()
    listed = bench.start("scan", config).exits_with(0).output.partition("Unlabelled markers")[2]
    assert "cf1" in listed and "cf2" in listed and "left over" in listed
    bench.start("fly", config, "--yes", "--out", "run").exits_with(0)
    assert "heading_found" in bench.kinds() and not any(drone["motors_on"] for drone in bench.truth())
    bench.start("replay", "run").exits_with(0)
