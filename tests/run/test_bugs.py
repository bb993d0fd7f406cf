"""A bug in any manoeuvre is in every process at once. The drones of a live flight land all the same."""

import json
import os

import pytest

from tests.missions import fault
from tools.loopback import optitrack

pytestmark = pytest.mark.realtime

# Python runs this at the start of every process, so the relay has the bug too.
SITECUSTOMIZE = """
import sys
if not any(name in " ".join(sys.orig_argv) for name in ("emulate", "folder_writer", "mocap")):
    from rlss_hw.flight.records.fleet import Fleet
    from rlss_hw.flight.manoeuvres import {module} as module

    fleets, make_fleet = [], Fleet.__init__
    Fleet.__init__ = lambda fleet, config: (make_fleet(fleet, config), fleets.append(fleet))[0]
    owner = eval({owner!r})
    sound = getattr(owner, {name!r})

    def broken(*arguments, **keys):
        if any(fleet.drones[-1].legs.count for fleet in fleets):  # once both have been told to take off
            raise ZeroDivisionError("an injected bug")
        return sound(*arguments, **keys)

    setattr(owner, {name!r}, broken)
"""
MANOEUVRES = {
    "takeoff": ("takeoff", "module.Takeoff", "prepare"),
    "hops": ("takeoff", "module", "plan_hops"),
    "heading": ("heading", "module.HeadingCheck", "is_done"),
    "realign": ("realign", "module.Realignment", "tell_heading"),
    "mission": ("mission", "module.Mission", "step"),
    "goals": ("goals", "module.Goals", "of_drone"),
    "sway": ("sway", "module.Sway", "step"),
    "landing": ("landing", "module.Lander", "step"),
    "ways": ("landing", "module", "search_ways"),
    "descent": ("descent", "module.Descent", "step"),
}
STACKED = [((-0.5, 0, 0), (0, 0, 0.6)), ((0.5, 0, 0), (0, 0, 1.4))]


def test_no_manoeuvre_is_left_out():
    from rlss_hw.flight import manoeuvres

    files = {name.removesuffix(".py") for name in os.listdir(manoeuvres.__path__[0]) if name[0] != "_"}
    assert files == set(MANOEUVRES)


@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_the_drones_land_under_power(bench, monkeypatch, manoeuvre):
    module, owner, name = MANOEUVRES[manoeuvre]
    (bench.folder / "site").mkdir()
    (bench.folder / "site" / "sitecustomize.py").write_text(
        SITECUSTOMIZE.format(module=module, owner=owner, name=name)
    )
    monkeypatch.setenv("PYTHONPATH", str(bench.folder / "site"), prepend=os.pathsep)
    if manoeuvre in ("hops", "realign"):  # these run in flight only for a drone that takes off a second time
        markers = {"vehicle": {"markers": [[0, 0, 0.02]]}, "mocap": optitrack() | {"tracking": "markers"}}
        bench.mission(STACKED, faults=[fault("turned", drone="cf2", angle=2.0)], **markers)
    else:
        bench.mission(STACKED, safety={"hop_check": manoeuvre == "heading"})
    bench.emulate()
    assert bench.start("fly", bench.config, "--yes", "--out", "run").process.wait(90) == 1

    assert all(drone["motors_stopped_by"] == "landing" and drone["height"] < 0.01 for drone in bench.truth())
    summary = json.loads((bench.folder / "run" / "summary.json").read_text())
    assert "an injected bug" in summary["reason"] and summary["closest_approach"]["gap"] > 0
    assert [drone["state"] for drone in summary["drones"]] == ["landed", "landed"]
