"""Drones that position themselves with Lighthouse or Loco."""

import struct

import pytest
from cflib.crazyflie.mem import LighthouseBsGeometry
from cflib.crazyflie.mem.loco_memory_2 import AnchorData2, LocoMemory2

from firmware_bridge.emulator.beacons import LIGHTHOUSE, LOCO, Beacons
from tests.missions import SWAP, all_down, fault, fly, is_safe, time_of

SHORT = [(start, (*start[:2], 0.7)) for start, _ in SWAP]


def on(deck, **safety):
    return {"mocap": {"type": "onboard", "deck": deck}, "safety": {"pose_gap": 0.25} | safety}


def test_cflib_reads_the_emulated_memories():
    station, anchor, places = LighthouseBsGeometry(), AnchorData2(), [(0, 0, 0), (1, 2, 3)]
    station.set_from_mem_data(Beacons(LIGHTHOUSE, places).read(0x100, LighthouseBsGeometry.SIZE_GEOMETRY))
    anchor.set_from_mem_data(
        Beacons(LOCO, places).read(LocoMemory2.ADR_ANCHOR_BASE + 0x100, LocoMemory2.PAGE_LEN)
    )
    assert (station.origin, station.valid, anchor.position, anchor.is_valid) == (
        [1, 2, 3],
        True,
        (1, 2, 3),
        True,
    )
    assert struct.unpack("3B", Beacons(LOCO, places).read(LocoMemory2.ADR_ACTIVE_ID_LIST, 3)) == (2, 0, 1)


@pytest.mark.parametrize(("deck", "error"), [("lighthouse", 0.03), ("loco", 0.1)])
def test_it_flies_with_a_margin_for_its_decks_error(deck, error):
    flight = fly(SHORT[:2], vehicle={"margin": 0.1}, **on(deck))
    assert flight.outcome == "completed" and is_safe(flight) and set(flight.kinds()) == {"arrived", "landed"}
    assert flight.run.station.drones[0].envelope.robot.margin == pytest.approx(0.1 + error)


@pytest.mark.parametrize(
    ("deck", "kind", "words"),
    [
        ("lighthouse", "no_deck", "no Lighthouse deck"),
        ("lighthouse", "no_geometry", "lacks their geometry"),
        ("lighthouse", "wrong_geometry", "otherwise than cf2"),
        ("loco", "no_positioning", "hears 0 anchors"),
        ("loco", "wrong_geometry", "otherwise than cf2"),
        ("loco", "two_way_ranging", "only one drone"),
    ],
)
def test_the_odd_one_out_is_refused(deck, kind, words):
    flight = fly(SHORT, [fault(kind, drone="cf1")], **on(deck, settle_timeout=0.5))
    assert flight.outcome == "refused" and flight.reason.startswith("cf1") and words in flight.reason


@pytest.mark.parametrize(
    ("trouble", "hazard", "within"),
    [
        (fault("no_positioning", at=4), "positioning_lost", 1.8),
        (fault("positioning_jump", at=4, offset=[0, 0.15, 0]), "positioning_jump", 0.3),
    ],
)
def test_a_fix_that_is_lost_or_jumps_lands_it(trouble, hazard, within):
    flight = fly(SHORT[:1], [trouble], mission={"min_duration": 9}, **on("lighthouse"))
    assert flight.outcome == "incomplete" and time_of(flight, hazard) < 4 + within and all_down(flight)
