"""When the world breaks a rule, the operator is told first."""

import numpy as np

from tests.missions import FULL_SIZE, all_down, fault, fly, time_of

HOVERING = [((0, 0, 0), (0, 0, 1))]
LINGERING = {"mission": {"min_duration": 12}}


def test_a_drone_that_hits_the_floor_is_cut_and_called_a_crash():
    flight = fly(HOVERING, [fault("thrust_loss", at=6, share=0.5)], **LINGERING)
    hit = 6 + np.argmax(flight.positions[600:, 0, 2] < 0.01) / 100
    assert flight.reason.startswith("CRASH") and abs(time_of(flight, "crash") - hit) < 0.2
    assert "landed" not in flight.kinds() and flight.crazyflies["cf1"].locked


def test_a_contact_between_drones_comes_first_in_the_reason():
    pair = [*HOVERING, ((0.6, 0, 0), (0.6, 0, 1))]
    flight = fly(
        pair, [fault("push", drone="cf1", at=7, velocity=(2.5, 0, 0), duration=0.2)], FULL_SIZE, **LINGERING
    )
    assert flight.score.collisions and "contact" in flight.kinds("cf1") and "contact" in flight.kinds("cf2")
    assert flight.outcome == "incomplete" and flight.reason.startswith("CONTACT")


def test_a_person_who_runs_into_a_drone_is_a_contact():
    person = {"body": "runner", "cylinder": {"base": [0, 0, 0], "radius": 0.3, "height": 2.5}}
    sim = {"bodies": [{"name": "runner", "path": [[-4, 0, 0], [4, 0, 0]], "speed": 8, "at": 6}]}
    flight = fly(HOVERING, sim=sim, obstacles=[person], **LINGERING)
    assert flight.score.collisions and "touched runner" in flight.reason and all_down(flight)


def test_a_blind_drone_that_drifts_at_a_wall_may_have_touched_it():
    wall = {"box": {"min": [1.6, -2.5, 0], "max": [1.7, 2.5, 2.5]}}
    blind = fault("mocap_dropout", at=5.5)
    flight = fly([((-2, 0, 0), (1.3, 0, 1))], [blind], sim={"firmware": "2025.02"}, obstacles=[wall])
    assert "possible_contact" in flight.kinds() and flight.reason.startswith("POSSIBLE CONTACT")


def test_late_starts_get_no_drone_cut():
    flight = fly([((0, 0, 0), (0, 0, 2))], [fault("start_delay", delay=1.5, at=3.5)])
    assert "upload_lost" in flight.kinds() and "landed" in flight.kinds()
    assert not any(event.action == "cut" for event in flight.events)


def test_a_crash_in_silence_points_to_the_power():
    assert "reboot or a power cut" in fly(HOVERING, [fault("reboot", at=6)], **LINGERING).reason
