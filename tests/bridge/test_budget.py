import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

from firmware_bridge.budget import plan_budget
from firmware_bridge.messages import LinkHealth, RadioBudget
from firmware_bridge.spec import DroneSpec
from tests.bridge.rig import OPTIONS, VirtualLab, assert_unharmed, specs


@pytest.mark.shared
@pytest.mark.parametrize("name", ["circle8", "forest16", "shuffle48", "legacy4"])
def test_the_lab_scenarios_fit(shared, name):
    config = yaml.safe_load((shared / "scenarios" / "lab" / f"{name}.yaml").read_text())
    drones = [
        DroneSpec(d["name"], d["uri"], {}, 0.032, config["planner"]["period"]) for d in config["drones"]
    ]
    budget = plan_budget(drones, OPTIONS, config["sim"].get("radio", {}).get("dongle") != "legacy")
    assert not budget.problems and min(budget.pose_rate.values()) >= 50


@pytest.mark.parametrize(
    ("count", "period", "inline", "loss"), [(8, 0.1, True, 0), (16, 0.2, True, 0.05), (4, 0.2, False, 0)]
)
def test_a_radio_carries_what_its_budget_promises(count, period, inline, loss):
    lab = VirtualLab(specs(count, period), inline=inline, loss=loss).connect().take_off()
    began = lab.now
    assert lab.fly(4) >= 0.95
    poses = [t for t, packet in lab.heard["cf1"] if t > began and packet[:3] == b"\x61\x09\x01"]
    assert len(poses) / (lab.now - began) >= 50
    load = np.mean([health.load for health in lab[LinkHealth] if health.t > began])
    assert load == pytest.approx(lab[RadioBudget][0].load["0"], abs=0.1)
    assert_unharmed(lab.swarm)


@pytest.mark.parametrize(("count", "inline"), [(16, True), (7, False)])
def test_each_remedy_for_an_overloaded_radio_fits(count, inline):
    drones = specs(count, 0.1)
    (problem,) = plan_budget(drones, OPTIONS, inline).problems
    period = float(re.search(r"period to ([\d.]+)", problem)[1])
    assert not plan_budget(specs(count, period), OPTIONS, inline).problems
    shares = [share.split(", ") for share in re.search(r"\((.*)\)", problem)[1].split(" | ")]
    radio_of = {name: radio for radio, share in enumerate(shares) for name in share}
    split = [replace(d, uri=d.uri.replace("0/80", f"{radio_of[d.name]}/{radio_of[d.name]}0")) for d in drones]
    assert not plan_budget(split, OPTIONS, inline).problems
    assert ("Crazyradio 2.0" in problem) != inline


def test_poses_slow_down_and_telemetry_is_shed_as_a_radio_fills():
    budgets = [plan_budget(specs(count, 0.2), OPTIONS, True) for count in (4, 16)]
    assert [(b.pose_rate["0"], b.telemetry_rate["0"]) for b in budgets] == [(100, 10), (55, 5)]
