"""Faults of a drone's link and firmware."""

from dataclasses import replace

from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.nrf import Nrf
from firmware_bridge.emulator.releases import speaking
from rlss_hw.config.model.simulation import Fault


def misbuild(build: Build, faults: list[Fault]) -> Build:
    for fault in faults:
        if fault.kind == "never_ready":
            build = replace(build, calibrates=False)
        elif fault.kind == "old_protocol":
            build = replace(build, release=speaking(fault.get("protocol")))
        elif fault.kind == "slow_clock":
            build = replace(build, clock_rate=max(1 - fault.get("share"), 0.01))
        elif fault.kind == "deck":
            build = replace(build, decks=(*build.decks, fault.get("name")))
        elif fault.kind == "deck_fault":
            build = replace(build, deck_fault=True)
        elif fault.kind == "missing_parameter":
            build = replace(build, missing_params=(*build.missing_params, fault.get("name")))
    return build


def begin(fault: Fault, radio: Nrf, now: float) -> None:
    if fault.kind == "switched_off":
        radio.switch_off(now)
    elif fault.kind in ("reboot", "preflight_reboot"):
        radio.power_cycle(now)
    elif fault.kind == "locked":
        radio.crazyflie.lock(now)
    elif fault.kind == "stray_setpoint":
        radio.crazyflie.stream_once(now)
    elif fault.kind == "left_by_cflib":
        radio.crazyflie.close_cflib_link(now)
    elif fault.kind == "left_parameter" and (firmware := radio.crazyflie.firmware):
        firmware.params.set(fault.get("name"), fault.get("value"))


def end(fault: Fault, radio: Nrf, now: float) -> None:
    if fault.kind == "switched_off":
        radio.power_cycle(now)


def impair(radio: Nrf, faults: list[Fault], period: float) -> None:
    """Give the link these faults and no others."""

    def cut() -> None:
        radio.loss = 1.0

    crazyflie = radio.crazyflie
    was_cut = radio.loss == 1 and crazyflie.mishaps is not None and crazyflie.mishaps.on_write is not None
    radio.loss, radio.rate = 0.0, crazyflie.build.rate
    kinds = {fault.kind for fault in faults}
    crazyflie.deaf_to_broadcasts, radio.ignores_reboots = (
        "deaf_to_broadcasts" in kinds,
        "ignores_reboot" in kinds,
    )
    if mishaps := crazyflie.mishaps:
        mishaps.upload_loss = mishaps.start_loss = mishaps.start_delay = 0.0
        mishaps.on_write = None
    for fault in faults:
        if fault.kind == "link_loss":
            radio.loss = 1 - (1 - radio.loss) * (1 - fault.get("share"))
        elif fault.kind == "wrong_rate":
            radio.rate = "2M" if crazyflie.build.rate == "250K" else "250K"
        elif fault.kind == "upload_loss":
            crazyflie.misbehave().upload_loss = fault.get("share")
            crazyflie.misbehave().upload_interval = period
        elif fault.kind == "upload_cut":
            crazyflie.misbehave().on_write = cut
            if was_cut:
                cut()
        elif fault.kind == "start_loss":
            crazyflie.misbehave().start_loss = fault.get("share")
        elif fault.kind == "start_delay":
            crazyflie.misbehave().start_delay = fault.get("delay")
