"""Every drone has a place to land, and gets there whatever else fails."""

import numpy as np
import pytest

from rlss_hw.config.model import Config
from rlss_hw.config.model.world import Box, Obstacle
from rlss_hw.flight.manoeuvres.descent import Descent
from rlss_hw.flight.messages import SetObstacle
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.records.progress import Approach
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.guard.rules import Waiver
from rlss_hw.run.simulated.dry_run import DryRun
from rlss_hw.sim.physics import state as truth
from tests.missions import FULL_SIZE, SWAP, all_down, fault, fly, grid, is_safe, time_of, written
from tools.flights import Measured

STACKED = [((-0.5, 0, 0), (0, 0, 0.5)), ((0.5, 0, 0), (0, 0, 1.45))]
TABLE = {"min": [0.5, -0.6, 0], "max": [1.7, 0.6, 0.6]}


@pytest.mark.parametrize("release", ["2025.02", "2026.08"])
def test_a_dense_grid_is_checked_quickly_and_lands_where_it_took_off(release):
    config = written(grid(4), vehicle=FULL_SIZE, sim={"firmware": release})
    for drone in config["drones"]:
        del drone["uri"]
    flight = Measured(Config.model_validate(config))
    assert flight.outcome == "completed" and is_safe(flight)
    assert not {"heading_unchecked", "tracking_error"} & set(flight.kinds())
    assert time_of(flight, "arrived") < 14
    assert np.abs(flight.positions[-1] - flight.positions[0]).max() < 0.06


@pytest.mark.parametrize("kind", ["upload_loss", "start_loss", "planner_stuck"])
def test_stacked_drones_land_apart_with_no_legs(kind):
    flight = fly(STACKED, [fault(kind, at=9)], FULL_SIZE, mission={"min_duration": 30})
    assert flight.kinds().count("landed") == 2 and is_safe(flight) and all_down(flight)
    assert len(flight.positions) / 100 < 9 + 20


@pytest.mark.parametrize("trouble", [[], [fault("planner_stuck", at=6)]], ids=["planned", "straight"])
def test_all_can_be_sent_home(trouble):
    flight = fly(SWAP, trouble, mission={"land": "home"})
    assert np.abs(flight.positions[:, 0, 0] - 1.4).max() > 0.5
    assert np.abs(flight.positions[-1] - flight.positions[0]).max() < 0.06 and is_safe(flight)


@pytest.mark.parametrize(("surface", "height"), [(True, 0.6), (False, 0.0)])
def test_a_table_is_landed_on_only_if_it_is_declared_a_surface(surface, height):
    flight = fly([((-1, 0, 0), (1.1, 0, 1.4))], obstacles=[{"box": TABLE, "surface": surface}])
    assert flight.outcome == "completed" and is_safe(flight)
    assert flight.positions[-1, 0, 2] == pytest.approx(height, abs=0.005)


def test_a_drone_takes_off_from_its_pad_and_returns_to_it():
    flight = fly([((1, 0, 0.6), (-1, 0, 1))], obstacles=[{"box": TABLE}], mission={"land": "home"})
    assert flight.outcome == "completed" and is_safe(flight)
    assert flight.positions[[0, -1], 0] == pytest.approx(np.array([[1, 0, 0.6]] * 2), abs=0.05)


def test_a_maps_own_floor_is_ground():
    cells = [[i, j, 0] for i in range(-20, 20) for j in range(-20, 20)]
    flight = fly(SWAP[:1], obstacles=[{"voxels": {"size": 0.1, "cells": cells}}])
    assert flight.outcome == "completed" and all_down(flight)


def test_a_descent_stops_for_something_that_moves_in_below():
    def watch(run, tick):
        if run.station.drones[0].state is State.LANDING:
            run.rig.lab.world.bodies.place("cart", (0, 0, 0))

    cart = {"body": "cart", "max_speed": 0.3, "cylinder": {"base": [0, 0, 0], "radius": 0.2, "height": 0.4}}
    sim = {"bodies": [{"name": "cart", "path": [[2, 2, 0]]}]}
    flight = fly([((1, 0, 0), (0, 0, 2))], sim=sim, obstacles=[cart], watch=watch)
    assert "descent_stopped" in flight.kinds()
    assert flight.outcome == "completed" and is_safe(flight) and all_down(flight)


def test_a_dying_battery_forces_a_descent_and_the_flight_says_so():
    def watch(run, tick):
        """The floor is covered, and then the battery collapses."""
        if run.station.began and tick.t - run.station.began > 5:
            run.rig.lab.world.airframes.state[0, [truth.RESTING_VOLTAGE, truth.VOLTAGE_SAG]] = 3.3, 0.55
            if not run.station.airspace.room.obstacles.fixed:
                run.rig.put(SetObstacle("clutter", Obstacle(box=Box(min=(-3, -3, 0), max=(3, 3, 0.2)))))

    flight = fly([((0, 0, 0), (0, 0, 1))], mission={"min_duration": 30}, watch=watch, vehicle={"mass": 0.026})
    assert flight.outcome == "incomplete" and "forced_descent" in flight.kinds()
    assert not any(cf.motors_on for cf in flight.crazyflies.values())


def test_a_drone_that_a_failed_hop_has_moved_takes_no_neighbours_place():
    def watch(run, tick):
        if any(event.kind == "hop_aborted" for event in tick.events):
            run.rig.lab.world.airframes.place(1, (0.4, 0, 0), 0.0)

    pair = [((0, 0, 0), (-1, 0, 1)), ((0.46, 0, 0), (1.5, 0, 1))]
    hidden = fault("mocap_dropout", drone="cf2", at=1.3, duration=0.9)
    flight = fly(pair, [hidden], FULL_SIZE, watch=watch)
    assert "hop_aborted" in flight.kinds() and is_safe(flight)


def test_a_drone_whose_order_to_stop_is_lost_is_not_launched_again_once_it_is_down():
    def watch(run, tick):
        height = run.rig.lab.positions[0, 2]
        if run.station.drones[0].state is State.LANDING and height < 0.7:
            run.rig.lab.world.bodies.place("cart", (0.55, 0, 0))
            run.rig.lab.world.swarm.radios["cf1"].loss = float(height > 0.2)
        elif height < 0.2:
            run.rig.lab.world.swarm.radios["cf1"].loss = 0.0

    cart = {"body": "cart", "max_speed": 1, "cylinder": {"base": [0, 0, 0], "radius": 0.2, "height": 0.4}}
    sim = {"bodies": [{"name": "cart", "path": [[2, 2, 0]]}]}
    flight = fly([((-1, 0, 0), (0, 0, 1))], sim=sim, obstacles=[cart], watch=watch)
    heights = flight.positions[round(100 * time_of(flight, "descent_stopped")) :, 0, 2]
    assert heights[np.argmax(heights < 0.01) :].max() < 0.02


def test_the_lower_of_two_drones_may_take_the_place_that_the_upper_has_chosen():
    run = DryRun(Config.model_validate(written(STACKED, vehicle=FULL_SIZE, mission={"min_duration": 12})))
    while run.now < 12:
        run.step()
    (lower, upper), places = run.station.drones, run.station.airspace.places
    assert places.trade(upper, places.below(upper, upper.legs.end))
    assert places.trade(lower, places.below(lower, lower.legs.end))
    ledger = run.station.fleet.ledger
    assert np.abs(ledger.place_of(lower).point - ledger.place_of(upper).point).max() > 0.43
    assert not places.trade(upper, places.below(upper, upper.legs.end))


def test_nine_drones_in_a_room_with_nine_places_land_with_no_planner():
    starts = [start for start, _ in grid(3, spacing=0.45)]
    routes = [(start, (*starts[(4 * k + 1) % 9][:2], 0.5 + 0.7 * (k % 3))) for k, start in enumerate(starts)]
    room = {"min": [-0.695, -0.695, 0], "max": [0.695, 0.695, 2.5]}
    flight = fly(routes, [fault("planner_stuck", at=12)], workspace=room, mission={"timeout": 30})
    assert "no_place" not in flight.kinds() and is_safe(flight) and all_down(flight)


def test_a_drone_finds_its_way_round_a_wall_to_the_floor_with_no_planner():
    wall = {"box": {"min": [0.3, -1.6, 0], "max": [0.4, 2.5, 2.5]}}
    stage = {"box": {"min": [0.4, -2.5, 0], "max": [2.5, 2.5, 0.5]}}
    stuck = [fault("planner_stuck", at=18)]
    flight = fly([((-1, -2, 0), (2.1, 2, 1.3))], stuck, obstacles=[wall, stage], mission={"min_duration": 40})
    assert flight.positions[1800, 0, 1] > 1.8
    assert "forced_descent" not in flight.kinds() and is_safe(flight) and all_down(flight)


def test_a_drone_lands_although_a_start_is_in_doubt_and_no_telemetry_comes():
    def watch(run, tick):
        if run.station.began and tick.t - run.station.began > 4.5:
            run.rig.lab.crazyflies["cf1"].firmware.logs.reset()
        assert tick.t < 30

    flight = fly(SWAP[:1], [fault("start_loss", at=4.6, duration=0.5)], watch=watch)
    assert "landed" in flight.kinds() and is_safe(flight) and all_down(flight)


def test_a_forced_descent_that_never_began_is_no_touchdown():
    run = DryRun(Config.model_validate(written([((0, 0, 0), (0, 0, 1.5))], mission={"min_duration": 12})))
    while run.now < 10:
        run.step()
    station, (drone,) = run.station, run.station.drones
    drone.legs.rest_at(drone.pose.position.copy())
    drone.approach = Approach(0.0, False, 0.0, is_forced=True)
    assert station.airspace.land(drone, 0.0, run.now - 2, Waiver.FORCED)  # and no answer for 2 s
    supervisor = Supervisor(station.fleet, lands=True)
    assert Descent(station.fleet, station.airspace, supervisor).step(drone, run.now) is None
    assert supervisor.take_output() == ([], [])
