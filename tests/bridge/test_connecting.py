"""Each case runs on the virtual clock, and in real time through cflib's class for the USB dongle."""

import pytest

from firmware_bridge.emulator.releases import speaking
from firmware_bridge.messages import Connected, ConnectFailed, Reboot, Telemetry
from tests.bridge.rig import UsbLab, VirtualLab, builds, specs


@pytest.fixture(params=[VirtualLab, pytest.param(UsbLab, marks=pytest.mark.realtime)])
def make_lab(request):
    labs = []

    def make(*arguments, **options):
        labs.append(request.param(*arguments, **options))
        return labs[-1]

    yield make
    for lab in labs:
        lab.fleet.close()


def test_old_and_new_firmware_is_configured_and_older_is_named(make_lab):
    fitted = [builds(3, release=speaking(protocol))[i] for i, protocol in enumerate((12, 6, 5))]
    params = {"ctrlMel.kp_xy": 0.3, "ring.effect": 7.0, "kalman.resetEstimation": 1}
    lab = make_lab(specs(3, params=params), fitted).connect()
    assert {report.drone: report.protocol for report in lab[Connected]} == {"cf1": 12, "cf2": 6}
    assert "protocol 5" in lab[ConnectFailed][0].reason
    wanted = {"stabilizer.estimator": 2, "stabilizer.controller": 2, "ctrlMel.mass": 0.032, "ring.effect": 7}
    for name in ("cf1", "cf2"):
        on_board = lab.swarm.crazyflies[name].firmware.params
        assert {param: on_board.values[param] for param in wanted} == pytest.approx(wanted)
    assert lab.run(3, lambda: lab.of(Telemetry, "cf1") and lab.of(Telemetry, "cf2"))


def test_every_bad_parameter_is_named_with_its_fix(make_lab):
    params = {"ctrlMel.kp_xz": 1, "firmware.modified": 1, "ring.effect": 1.5, "ring.solidRed": 300}
    lab = make_lab(specs(1, params=params), builds(1, missing_params=("ctrlMel.mass",))).connect()
    (failure,) = lab[ConnectFailed]
    for words in (
        "did you mean ctrlMel.kp_",
        "read-only",
        "hold 1.5",
        "hold 300",
        "lacks the parameter ctrlMel.mass",
    ):
        assert words in failure.reason


def test_a_missing_drone_is_named_and_holds_nobody_up(make_lab):
    lab = make_lab(specs(3), builds(3)[1:]).connect()
    (failure,) = lab[ConnectFailed]
    assert failure.drone == "cf1" and "no answer" in failure.reason and "scan" in failure.reason
    assert {report.drone for report in lab[Connected]} == {"cf2", "cf3"}


def test_a_drone_that_falls_silent_halfway_runs_into_the_deadline(make_lab):
    lab = make_lab(specs(1), timeout=1.0)
    crazyflie, radio = lab.swarm.crazyflies["cf1"], lab.swarm.radios["cf1"]
    crazyflie.tap = lambda t, name, packet: packet[0] >> 4 == 2 and setattr(radio, "loss", 1.0)
    assert "still listing" in lab.connect()[ConnectFailed][0].reason


def test_a_locked_drone_flies_after_a_reboot(make_lab):
    lab = make_lab(specs(1))
    lab.swarm.crazyflies["cf1"].lock(lab.clock())
    lab.connect()
    assert lab.run(3, lambda: lab[Telemetry]) and lab[Telemetry][-1].locked
    lab[Connected].clear()
    lab.send(Reboot("cf1"))
    assert lab.connect().run(5, lambda: lab[Telemetry][-1].can_fly)
    assert lab.take_off().run(3, lambda: lab[Telemetry][-1].flying)
    assert lab.swarm.crazyflies["cf1"].reboots == 1


def test_a_brushless_drone_gets_its_own_thrust_scale_unless_the_config_gives_one(make_lab):
    drones = [*specs(2), specs(3, params={"ctrlMel.massThrust": 90000})[2]]
    lab = make_lab(drones, [builds(1)[0], *builds(3, brushless=True)[1:]]).connect()
    scales = [c.firmware.params.values["ctrlMel.massThrust"] for c in lab.swarm.crazyflies.values()]
    assert scales == [136531, 81919, 90000]
