"""The steps from first contact to `Connected`."""

import difflib
import statistics
from dataclasses import replace

from firmware_bridge.link.profile import Profile
from firmware_bridge.link.slots import SLOT_SIZE
from firmware_bridge.messages import Connected, Report
from firmware_bridge.release import FIRST_WITH_PROTOCOL, identify
from firmware_bridge.setup import choices
from firmware_bridge.setup.beacons import survey
from firmware_bridge.setup.catalogue import Catalogue, Catalogues, read_params
from firmware_bridge.setup.restart import greet, restart
from firmware_bridge.setup.script import UPDATE_FIRMWARE, WINDOW, Dialogue, Script, SetupError
from firmware_bridge.spec import DroneSpec, LinkOptions
from firmware_bridge.wire import packets, telemetry
from firmware_bridge.wire.variables import VariableBlocks

ROUNDS = 6  # of asking for what a simulator may never give
TRIES = 2
ECHOES = 12
MIN_ROUND_TRIP = 1e-4  # s; the ideal radio takes no time at all


def connect(
    talk: Dialogue,
    drone: DroneSpec,
    options: LinkOptions,
    catalogues: Catalogues,
    reports: list[Report],
    reboot: bool,
) -> Script[None]:
    session, onboard = talk.session, options.onboard
    yield from restart(talk) if reboot else greet(talk)
    session.wants_poses = True  # a simulated drone may begin in the air
    talk.doing = "asking for its version"
    protocol = (yield from talk.ask([packets.PROTOCOL_VERSION], 2))[0][2]
    if protocol < packets.OLDEST_PROTOCOL:
        raise SetupError(
            f"its firmware speaks protocol {protocol}, and {packets.OLDEST_PROTOCOL} (release "
            f"{FIRST_WITH_PROTOCOL[packets.OLDEST_PROTOCOL]}) is the oldest supported; {UPDATE_FIRMWARE}"
        )
    tag = yield from _ask_name(talk, packets.FIRMWARE_VERSION)
    if device := (yield from _ask_name(talk, packets.DEVICE_NAME)):
        drone = replace(drone, brushless="Brushless" in device)
    stays_locked = talk.uri.startswith("udp://") and not (yield from _ask_if_any(talk, packets.CHIP_VOLTAGE))
    release = identify(tag, protocol)

    catalogue = yield from catalogues.fetch(talk)
    talk.doing = "reading its parameters"
    found = yield from read_params(talk, catalogue, choices.INSPECTED)
    chosen = choices.choose_params(drone, release, catalogue, found, onboard)
    decks = choices.positioning_decks(found, chosen)
    beacons = yield from survey(talk, catalogue, decks if onboard else ())
    on_lighthouse = beacons is not None and beacons.deck == "Lighthouse"
    params, idents = catalogue.params, [catalogue.variables[n][0] for n in telemetry.variables(on_lighthouse)]
    reset = params[choices.RESET_ESTIMATOR]
    assert catalogue.memory is not None
    variables = _variable_blocks(options, catalogue)
    profile = Profile(
        protocol,
        release,
        catalogue.memory,
        telemetry.log_requests(idents, session.log_period) + variables.requests,
        packets.write_param(reset.ident, reset.pack(1)),
        params[choices.INITIAL_YAW].ident,
        params[choices.THRUST_SCALE].ident if choices.follows_battery(drone, release) else None,
        drone.mass,
        params,
        variables,
    )
    for _ in range(TRIES):  # a restart half way undoes all of it, which the parameters then show
        reader = yield from _apply(talk, catalogue, chosen, profile, on_lighthouse)
        if not (objection := (yield from _read_back(talk, catalogue, chosen))):
            break
    else:
        raise SetupError(objection)

    talk.doing = "measuring its link"
    yield from talk.ask([bytes((packets.ECHO, 0x80 + i)) + bytes(28) for i in range(ECHOES)], 2)
    round_trip = max(statistics.median(talk.round_trips), MIN_ROUND_TRIP)
    session.commission(profile, reader, talk.now)
    reports.append(
        Connected(
            drone.name,
            protocol,
            tag or "unknown",
            round_trip,
            WINDOW / round_trip,
            str(release),
            stays_locked,
            decks,
            choices.remarks(release, found, chosen),
            beacons,
        )
    )


def _variable_blocks(options: LinkOptions, catalogue: Catalogue) -> VariableBlocks:
    for name in options.variables:
        if name not in catalogue.variables:
            close = difflib.get_close_matches(name, catalogue.variables, 1)
            fix = f"did you mean {close[0]}?" if close else "remove it from log.variables"
            raise SetupError(f"its firmware has no log variable {name}; {fix}")
    return VariableBlocks(options.variables, catalogue.variables, options.variable_rate)


def _apply(
    talk: Dialogue, catalogue: Catalogue, chosen: dict[str, float], profile: Profile, on_lighthouse: bool
) -> Script[telemetry.TelemetryReader]:
    """Change all that a flight needs changed. Gives a reader that has seen the drone's clock."""
    session, params = talk.session, catalogue.params
    session.resync()
    talk.doing = "setting its parameters"
    yield from talk.ask(
        [packets.write_param(params[n].ident, params[n].pack(v)) for n, v in chosen.items()], 3
    )
    # cflib closes a link with a zero setpoint, which outranks every leg until it is released.
    session.order(packets.RELEASE_SETPOINTS, talk.now)
    talk.doing = "defining its memory slots"
    defines = [packets.define_compressed(slot, slot * SLOT_SIZE) for slot in range(profile.release.slots)]
    if any(reply[4] for reply in (yield from talk.ask(defines, 3))):
        raise SetupError(f"it refused to define {len(defines)} trajectories; {UPDATE_FIRMWARE}")
    if choices.GROUPS not in params:
        yield from talk.ask([packets.JOIN_OWN_GROUP], 3)
    talk.doing = "starting its telemetry"
    sample = yield from talk.repeat_until(profile.log_requests, telemetry.is_sample, 2 * session.log_period)
    reader = telemetry.TelemetryReader(session.name, profile.protocol, not session.on_radio, on_lighthouse)
    reader.read(sample, talk.now)
    return reader


def _read_back(talk: Dialogue, catalogue: Catalogue, chosen: dict[str, float]) -> Script[str]:
    """What did not hold, if anything."""
    params = catalogue.params
    talk.doing = "reading its parameters back"
    for name, value in (yield from read_params(talk, catalogue, list(chosen))).items():
        if params[name].pack(value) != params[name].pack(chosen[name]) and name != choices.RESET_ESTIMATOR:
            return (
                f"the parameter {name} reads {value:g} after being set to {chosen[name]:g}; "
                "check that this firmware supports that value"
            )
    return ""


def _ask_if_any(talk: Dialogue, request: bytes) -> Script[bytes]:
    """Nothing, if a request that follows it keeps being answered in its place."""
    pair = (request, packets.PROTOCOL_VERSION)
    for _ in range(ROUNDS):
        reply = yield from talk.repeat_until(pair, lambda packet: packet.startswith(pair))
        if reply.startswith(request):
            return reply
    return b""


def _ask_name(talk: Dialogue, request: bytes) -> Script[str]:
    return (yield from _ask_if_any(talk, request))[2:].partition(b"\0")[0].decode(errors="replace")
