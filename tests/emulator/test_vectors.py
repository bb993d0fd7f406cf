"""The commander against outputs of the real firmware's C code."""

import json

import numpy as np
import pytest

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Tally
from firmware_bridge.emulator.commander import Commander
from firmware_bridge.emulator.memory import Memory
from firmware_bridge.emulator.releases import speaking
from firmware_bridge.emulator.setpoints import evaluate_setpoints

CASES = 30
OUTPUTS = {"idle": "motors_off", "disabled": "none", "flying": "setpoint", "landing": "setpoint"}


@pytest.fixture(scope="module")
def cases(shared):
    cases = json.loads((shared / "firmware-vectors" / "trajectories.json").read_text())["cases"]
    assert len(cases) == CASES
    return cases


@pytest.mark.shared
@pytest.mark.parametrize("number", range(CASES))
def test_the_commander_matches_the_firmware(cases, number):
    case = cases[number]
    board, tally = b.make_board(1), Tally()
    row, memory = board[0], Memory(tally)
    half_yaw = np.radians(case["estimate"]["yaw_deg"]) / 2
    row[b.ESTIMATE : b.ESTIMATE + 3] = case["estimate"]["pos"]
    row[b.ESTIMATE_QUATERNION + 2 : b.ESTIMATE_QUATERNION + 4] = np.sin(half_yaw), np.cos(half_yaw)
    commander = Commander(row.data, memory, tally, release=speaking(12))
    commander.blocked = False
    events = list(case["events"])
    samples = {round((sample["t"] - case["first_tick"]) / b.TICK): sample for sample in case["samples"]}
    # The firmware's float32 arithmetic cancels badly on short pieces of degree 7.
    noisy = case["name"] == "compressed_short_degree7"

    for tick in range(max(samples) + 1):
        now = case["first_tick"] + tick * b.TICK
        while events and events[0]["t"] < now:
            event = events.pop(0)
            data = bytes.fromhex(event["hex"])
            if event["op"] == "write":
                assert memory.write(event["offset"], data)
            else:
                assert commander.handle(event["t"], data)[3] == event["result"], case["name"]
        commander.tick(now)
        row[b.MODE] = b.PLAYING if OUTPUTS[commander.state] == "setpoint" else b.OFF
        evaluate_setpoints(board, now)
        if sample := samples.get(tick):
            where = f"{case['name']} at {now:.2f}"
            state = (OUTPUTS[commander.state], commander.state, commander.finished(now))
            assert state == (sample["output"], sample["state"], sample["finished"]), where
            if sample["output"] == "setpoint":
                position, velocity, acceleration = row[b.SETPOINT : b.SETPOINT + 9].reshape(3, 3)
                assert position == pytest.approx(sample["pos"], abs=2e-4), where
                assert velocity == pytest.approx(sample["vel"], abs=2e-3), where
                assert acceleration == pytest.approx(sample["acc"], abs=0.12 if noisy else 2e-3), where
                assert row[b.SETPOINT_YAW] == pytest.approx(sample["yaw"], abs=2e-5), where
