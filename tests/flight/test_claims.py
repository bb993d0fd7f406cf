"""Claims stay disjoint, and drones inside them, whatever plans fail, writes are lost or starts are late."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rlss_hw.flight import vehicles
from rlss_hw.flight.records.lifecycle import POWERED
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.planner.robot import Wire
from tests.missions import fault, fly, is_safe

PILLAR = {"min": [0.5, 0.5, 0], "max": [0.8, 0.8, 2.5]}
RING = [
    ((1.8 * np.cos(a), 1.8 * np.sin(a), 1), (-1.8 * np.cos(a), -1.8 * np.sin(a), 1))
    for a in np.arange(5) * 1.257
]


def random_faults(seed):
    random, faults = np.random.default_rng(seed), []
    for _ in range(14):
        kind, keys = [
            ("planner_failure", {}),
            ("planner_stuck", {}),
            ("upload_loss", {"share": random.uniform(0.3, 1)}),
            ("start_loss", {"share": random.uniform(0.3, 1)}),
            ("start_delay", {"delay": random.uniform(0.01, 0.12)}),
        ][random.integers(5)]
        who = {"drone": f"cf{random.integers(5) + 1}"} if random.random() < 0.8 else {}
        faults.append(fault(kind, at=random.uniform(0, 5), duration=random.uniform(0.1, 1.2), **keys, **who))
    return faults


def check_invariant(run, tick):
    drones, world = run.station.drones, run.station.airspace.room
    if not tick.snapshot or not all(drone.state in POWERED for drone in drones):
        return
    exact = run.station.config.sim.model == "ideal"  # else a noisy measurement may touch a neighbour's margin
    claims = [c if exact else Shape(c.points[:-1], c.half) for c in tick.snapshot.claims]
    for a, b in itertools.combinations([*claims, Shape.box(PILLAR["min"], PILLAR["max"])], 2):
        assert distance(a, b) > 0, "claims overlap"
    for drone, claim, position in zip(drones, claims, run.rig.lab.positions):
        assert (claim.bounds()[:3] >= world.low).all() and (claim.bounds()[3:] <= world.high).all()
        room = Shape(claim.points, (drone.envelope.robot.margin,) * 3)
        assert distance(Shape.hull([position]), room) <= 0, "a drone has left its claim"


def fly_checked(seed, model):
    flight = fly(
        RING,
        random_faults(seed),
        sim={"model": model, "airborne": True},
        obstacles=[{"box": PILLAR}],
        seed=seed,
        watch=check_invariant,
    )
    assert flight.score.collisions == 0
    return flight


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from(["ideal", "quadrotor"]))
def test_the_invariant_holds(seed, model):
    flight = fly_checked(seed, model)
    assert flight.outcome == "completed"
    assert sum(drone.planning.fallbacks for drone in flight.run.station.drones) > 0
    assert not any(cf.duplicate_starts or cf.torn_trajectories for cf in flight.crazyflies.values())


def test_a_leg_with_no_braking_tail_is_refused_and_the_operator_is_told_why(monkeypatch):
    radio = vehicles.RADIO
    first_piece_only = Wire(
        lambda leg: radio.carry(Curve(leg.points[:1], leg.durations[:1])), radio.resolution
    )
    monkeypatch.setattr(vehicles, "RADIO", first_piece_only)
    flight = fly(RING, sim={"airborne": True})
    assert flight.events[0].kind == "leg_refused" and "does not end at rest" in flight.events[0].message
    assert flight.outcome == "incomplete" and is_safe(flight)
