"""What a config asks of the links to its drones."""

import itertools
from collections import Counter
from dataclasses import replace

from firmware_bridge.budget import EASY_LOAD, plan_budget
from firmware_bridge.spec import DroneSpec, LinkOptions
from firmware_bridge.uri import CHANNEL_SPACING, RadioUri, parse_uri
from rlss_hw.config.model import Config

MOST_PER_RADIO = 16
PER_IDEAL_RADIO = 64  # it has no limit, and this many simulate quickly
CHANNELS = range(100, -1, -CHANNEL_SPACING)  # those that every dongle has
IDS = 256  # on one channel, since packed poses carry one byte of the address


def link_options(config: Config) -> LinkOptions:
    radio, mocap = config.radio, config.mocap
    full_pose = mocap.send == "pose" and not all(map(config.has_one_marker, config.drones))
    return LinkOptions(
        radio.pose_rate,
        full_pose,
        radio.connect_timeout,
        mocap.is_onboard,
        tuple(dict.fromkeys(config.log.variables)),
        100 / round(100 / config.log.rate),
    )


def drone_specs(config: Config, simulated: bool = False) -> list[DroneSpec]:
    """In config order. A drone with no URI, or in simulation with no radio URI, gets a made-up one."""
    specs = [
        DroneSpec(
            drone.name,
            drone.uri or "",
            config.firmware_params | drone.firmware_params,
            config.vehicle_of(drone).mass,
            config.planner_of(drone).period,
            config.vehicle_of(drone).airframe == "cf21bl",
            drone.turns,
        )
        for drone in config.drones
    ]
    radios = {spec.name: radio for spec in specs if spec.uri and (radio := parse_uri(spec.uri))}
    if simulated:
        radios = give_dongles(radios)
        specs = [replace(spec, uri=str(radios.get(spec.name, spec.uri))) for spec in specs]
    homeless = [spec for spec in specs if not spec.uri or (simulated and spec.name not in radios)]
    uris = _make_up_uris(config, homeless, list(radios.values())) if homeless else {}
    return [replace(spec, uri=uris.get(spec.name, spec.uri)) for spec in specs]


def give_dongles(radios: dict[str, RadioUri]) -> dict[str, RadioUri]:
    """As in a lab that has dongles enough, `*` means the one on that channel, or else one of its own."""
    by_channel = {radio.channel: radio.dongle for radio in radios.values() if radio.dongle != "*"}
    spare = (index for index in itertools.count() if all(index != r.dongle for r in radios.values()))
    for radio in radios.values():
        if radio.channel not in by_channel:
            by_channel[radio.channel] = next(spare)
    return {
        name: replace(radio, dongle=by_channel[radio.channel]) if radio.dongle == "*" else radio
        for name, radio in radios.items()
    }


def _make_up_uris(config: Config, drones: list[DroneSpec], taken: list[RadioUri]) -> dict[str, str]:
    radios = -(-len(drones) // _drones_per_radio(config, min(drones, key=lambda drone: drone.period)))
    first = 1 + max((radio.dongle for radio in taken if isinstance(radio.dongle, int)), default=-1)
    busy = {radio.channel for radio in taken}
    channels = [c for c in CHANNELS if all(abs(c - other) >= CHANNEL_SPACING for other in busy)] or CHANNELS
    used = {(radio.channel, radio.address[-1]) for radio in taken}
    last_id: Counter[int] = Counter()
    uris = {}
    for index, drone in enumerate(drones):
        radio = index * radios // len(drones)
        channel = channels[radio % len(channels)]
        last_id[channel] += 1
        while (channel, last_id[channel]) in used:
            last_id[channel] += 1
        uris[drone.name] = _uri(first + radio, channel, last_id[channel] % IDS)
    return uris


def _drones_per_radio(config: Config, busiest: DroneSpec) -> int:
    if config.sim.model == "ideal":
        return PER_IDEAL_RADIO
    for count in range(MOST_PER_RADIO, 1, -1):
        group = [replace(busiest, name=str(n), uri=_uri(0, CHANNELS[0], n)) for n in range(count)]
        if (
            plan_budget(group, link_options(config), config.sim.radio.dongle == "inline").load["0"]
            <= EASY_LOAD
        ):
            return count
    return 1


def _uri(dongle: int, channel: int, number: int) -> str:
    return str(RadioUri(dongle, channel, "2M", bytes((0xE7, 0xE7, 0xE7, 0xE7, number))))
