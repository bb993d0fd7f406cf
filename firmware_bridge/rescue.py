"""Stopping and restarting drones with no station and no handshake."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from firmware_bridge.devices.crazyradio import CrazyradioLink
from firmware_bridge.devices.direct import DirectLink
from firmware_bridge.devices.links import FindDevices, Link, open_links
from firmware_bridge.link.pose_feed import PoseFeed
from firmware_bridge.link.scheduler import Scheduler
from firmware_bridge.link.session import Session
from firmware_bridge.link.timing import PLAIN
from firmware_bridge.setup.restart import restart
from firmware_bridge.setup.script import Dialogue, Runner
from firmware_bridge.uri import BROADCAST_ADDRESS, RadioUri, parse_uri
from firmware_bridge.wire import packets

PATIENCE = 1.5  # s for a drone to acknowledge
DIRECT_PATIENCE = 0.5  # s
STOP_BROADCASTS = 3  # before each round of unicasts
DIRECT_STOPS = 5
SAFELINK_UP = 0x08
RESTART_TIMEOUT = 30.0  # s
LOOK_INTERVAL = 0.02  # s
DISARM = packets.arm(packets.OLDEST_PROTOCOL, False)  # a drone that has just landed obeys a stop only then

Outcomes = dict[str, str | None]  # by drone: None if it was reached, else why not


def stop_all(uris: Mapping[str, str], find_devices: FindDevices | None = None) -> Outcomes:
    """Cut and lock the motors. The broadcast also stops drones on these channels that are not listed."""
    return _on_every_link(uris, find_devices, _stop)


def reboot(uris: Mapping[str, str], find_devices: FindDevices | None = None) -> Outcomes:
    """Restart the drones, which unlocks them, and see that they have. One that is flying falls."""
    return _on_every_link(uris, find_devices, _reboot)


def _on_every_link(
    uris: Mapping[str, str], find_devices: FindDevices | None, act: Callable[[Link, dict[str, str]], Outcomes]
) -> Outcomes:
    links = open_links(uris, time.monotonic, find_devices)

    def serve(radio: str) -> Outcomes:
        with closing(links.by_radio[radio]) as link:
            return act(link, links.drones_on(radio))

    outcomes: Outcomes = dict(links.failures)
    with ThreadPoolExecutor(max(1, len(links.by_radio))) as pool:
        for part in pool.map(serve, links.by_radio):
            outcomes |= part
    return {name: outcomes[name] for name in uris}


def _stop(link: Link, drones: dict[str, str]) -> Outcomes:
    if isinstance(link, DirectLink):
        return {name: _stop_directly(link, uri) for name, uri in drones.items()}
    return _stop_by_radio(link, {name: parsed for name, uri in drones.items() if (parsed := parse_uri(uri))})


def _stop_by_radio(link: CrazyradioLink, drones: dict[str, RadioUri]) -> Outcomes:
    stop = packets.emergency_stop()

    def broadcast() -> None:
        for channel in {uri.channel for uri in drones.values()}:
            for _ in range(STOP_BROADCASTS):
                link.transfer(time.monotonic(), channel, BROADCAST_ADDRESS, (stop,), False)

    # The drone's safelink bit is unknown, and it acknowledges what it discards, so send under both.
    sequence = tuple(
        bytes((packet[0] | bit,)) + packet[1:] for packet in (stop, stop, DISARM) for bit in (0, SAFELINK_UP)
    )
    return _deliver(link, drones, sequence, broadcast)


def _deliver(
    link: CrazyradioLink,
    drones: dict[str, RadioUri],
    sequence: tuple[bytes, ...],
    before_round: Callable[[], None],
) -> Outcomes:
    """Go round the drones until each has acknowledged the whole sequence, or time is up."""
    left = {name: list(sequence) for name in drones}
    deadline = time.monotonic() + PATIENCE
    while any(left.values()) and time.monotonic() < deadline:
        before_round()
        for name, uri in drones.items():
            unsent = left[name]
            while unsent and link.transfer(time.monotonic(), uri.channel, uri.address, (unsent[0],), True)[0]:
                del unsent[0]
    return {
        name: f"no answer at {uri}; it is switched off, out of range or on another channel"
        if left[name]
        else None
        for name, uri in drones.items()
    }


def _stop_directly(link: DirectLink, uri: str) -> str | None:
    for _ in range(DIRECT_STOPS):
        link.send(packets.emergency_stop())
    link.send(DISARM)
    return None if link.answers(DIRECT_PATIENCE) else f"the stop was sent, but nothing answers at {uri}"


def _reboot(link: Link, drones: dict[str, str]) -> Outcomes:
    runners = {}
    for name, uri in drones.items():
        radio = parse_uri(uri)
        address = (radio.channel, radio.address) if radio else None
        session = Session(name, address, PLAIN, 0.0, LOOK_INTERVAL, [], [])
        talk = Dialogue(session, uri, time.monotonic())
        runners[session] = Runner(talk, restart(talk), RESTART_TIMEOUT)
    scheduler = Scheduler(link, list(runners), PoseFeed([], 1.0, False, False), [])
    while running := [(session, runner) for session, runner in runners.items() if not runner.done]:
        for session, runner in running:
            runner.resume(None, now := time.monotonic())
            scheduler.refile(session, now)
        while time.monotonic() < now + LOOK_INTERVAL:
            if scheduler.step(time.monotonic()) is None:
                time.sleep(LOOK_INTERVAL / 10)
    return {session.name: runner.failure for session, runner in runners.items()}
