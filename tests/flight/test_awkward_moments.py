"""Ordinary faults and orders, at the worst times."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.emulator.supervisor import State as OnBoard
from firmware_bridge.messages import LegStarted
from rlss_hw.config.model.world import Box, Obstacle
from rlss_hw.flight.messages import Order, SetObstacle
from rlss_hw.flight.records.lifecycle import State
from tests.missions import SWAP, all_down, at, fault, fly, is_safe

ROOT = Path(__file__).parents[2]
CROSSED = fault("mocap_swap", drone="cf1", other="cf2")


@pytest.mark.parametrize(
    "keys",
    [
        {"faults": [CROSSED], "watch": at(0.1, Order.LAND)},
        {"faults": [CROSSED, fault("mocap_dropout", at=0.2, duration=0.7)]},
        {"faults": [CROSSED, fault("mocap_dropout", drone="cf1", at=0.05)]},
        {"faults": [CROSSED, fault("switched_off", drone="cf2")], "skip_missing": True},
    ],
    ids=["land order", "all hidden", "stand-in hidden", "stand-in skipped"],
)
def test_nothing_interrupts_the_watch_for_crossed_bodies(keys):
    flight = fly(**keys)
    assert flight.outcome == "incomplete"
    assert flight.positions[:, :2, 2].max() < 0.7
    assert all_down(flight)


@pytest.mark.parametrize("kind", ["mocap_dropout", "link_loss"])
@pytest.mark.parametrize("t", [0.0, 0.25, 2.2])
def test_a_gap_during_the_hop_is_ridden_out(kind, t):
    flight = fly(faults=[fault(kind, drone="cf1", at=t, duration=0.5)])
    assert flight.outcome == "completed" and is_safe(flight)


def test_a_gap_does_not_hide_a_wrong_heading():
    faults = [fault("mocap_yaw", drone="cf1", angle=0.6), fault("mocap_dropout", at=2.15, duration=0.15)]
    flight = fly(faults=faults)
    assert {"wrong_heading", "runaway"} & set(flight.kinds("cf1"))
    assert flight.positions[:, 0, 2].max() < 0.7


def test_a_blink_does_not_make_a_rejected_pose_believed():
    pair = [((0, 0, 0), (0, 0, 1)), ((0.8, 0, 0), (0.8, 0, 1))]
    jump = fault("mocap_jump", drone="cf1", at=8, offset=(-0.8, 0, 0))
    flight = fly(pair, [jump, fault("mocap_dropout", at=8.5, duration=0.08)], mission={"min_duration": 12})
    assert "pose_lost" in flight.kinds("cf1") and is_safe(flight)


@pytest.mark.parametrize("trouble", [[], [fault("mocap_silent", at=25)]], ids=["seen", "blind"])
def test_a_slow_descent_is_not_cut_short(trouble):
    flight = fly([((0, 0, 0), (0, 0, 2))], trouble, {"max_velocity": 0.2}, mission={"min_duration": 26})
    assert not any(event.action == "cut" for event in flight.events)
    assert all_down(flight)


def test_a_hidden_drone_on_the_floor_claims_where_it_stands():
    routes = [((0, -1, 0), (1.8, 1.5, 1)), ((1.8, 1.5, 0), (0, 0, 1))]
    flight = fly(routes, [fault("mocap_dropout", drone="cf2", at=0.05)])
    assert flight.kinds("cf2") == ["no_takeoff"]
    assert is_safe(flight) and all_down(flight)


def test_a_long_hold_during_takeoff_harms_nobody():
    hidden = fault("mocap_dropout", drone="cf2", at=0.3, duration=1)
    flight = fly(SWAP[:2], [hidden], watch=at(0.9, Order.HOLD, Order.RESUME, apart=14))
    assert flight.outcome == "completed"


def test_an_obstacle_that_appears_below_before_the_descent_is_avoided():
    def watch(run, tick):
        if run.station.drones[0].state is State.LANDING and not run.station.airspace.room.obstacles.fixed:
            run.rig.put(SetObstacle("box", Obstacle(box=Box(min=(-0.3, -0.3, 0), max=(0.3, 0.3, 0.7)))))

    flight = fly([((1, 1, 0), (0, 0, 2))], watch=watch)
    assert np.abs(flight.positions[-1, 0, :2]).max() > 0.4 and all_down(flight)


def test_no_kernel_is_first_called_in_the_air():
    script = """
import sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Options
from rlss_hw.flight.station import Station
from rlss_hw.run.kernels.warm_up import warm_up_planner, warm_up_station
from rlss_hw.sim.referee import Referee
from tests.missions import fault, fly, written
from tools import flights, scenarios

def signatures():
    ours = [m for name, m in sys.modules.items() if name.startswith("rlss_hw") and ".sim" not in name]
    kernels = [k for m in ours for k in vars(m).values() if isinstance(k, Dispatcher)]
    return {(k.__name__, str(s)) for k in kernels for s in k.signatures}

config = Config.model_validate(written())
warm_up_planner(config)
warm_up_station(Station(config, Options()))
post = {"cylinder": {"base": [0, 0, 0], "radius": 0.2, "height": 2}}
Referee(Config.model_validate(written(obstacles=[post])), None).sample(0, np.zeros((3, 3)))
before = signatures()
route = {"bezier": [{"duration": 6, "points": [[0, 1, 1], [0, -2, 1]]}]}
fly([((1, 0, 0), (-1, 0, 1)), ((0, 1, 0), route)], [fault("push", at=6)], obstacles=[post])
fly([((-1, 0, 0), (1, 0, 1))], obstacles=[post, {"box": {"min": [0, -3, 0], "max": [0.1, 3, 3]}}])
for kind in ("tunnel", "walker"):
    flights.Measured(Config.model_validate(scenarios.generate(kind, 0)))
print(len(before) > 20, sorted(signatures() - before))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=600, cwd=ROOT
    )
    assert done.stdout.strip() == "True []", done.stdout + done.stderr


@pytest.mark.parametrize(("period", "lead"), [(0.05, None), (0.1, 0.08), (0.1, 0.14), (0.2, 0.17)])
def test_a_stream_of_new_legs_does_not_put_off_the_descent(period, lead):
    flight = fly(planner={"period": period}, radio={"handover_lead": lead})
    times = {event.kind: event.t for event in flight.events}
    assert times["landed"] - times["arrived"] < 6


def test_a_takeoff_that_the_firmware_drops_as_it_rearms_is_tried_again():
    started = []

    def watch(run, tick):
        if not started and any(isinstance(message, LegStarted) for message in tick.inputs):
            started.append(tick.t)
            run.rig.lab.crazyflies["cf1"].firmware.supervisor.enter(tick.t, OnBoard.RESET)

    flight = fly(SWAP[:1], watch=watch)
    assert flight.outcome == "completed" and flight.positions[:50, 0, 2].max() < 0.01
