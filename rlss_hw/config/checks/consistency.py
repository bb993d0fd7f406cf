"""Names, references, ranges and what each kind of flight needs."""

from collections.abc import Iterable, Iterator

from rlss_hw.config import limits
from rlss_hw.config.checks.addresses import address_problems
from rlss_hw.config.checks.markers import marker_problems
from rlss_hw.config.files.profiles import AIRFRAMES
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import PARAMETER_NAME
from rlss_hw.config.model.lab import Transform
from rlss_hw.config.model.world import Box
from rlss_hw.config.model.written import ROUTE_KEYS, SHAPE_KEYS, WrittenConfig
from rlss_hw.config.problems import Finding, Key, quote, spell, suggest

DERIVATIVE_ORDERS = range(3, 8)


def choice_problems(written: WrittenConfig) -> Iterator[Finding]:
    """Keys that exclude one another. Checked before files become inline routes and shapes."""
    for index, drone in enumerate(written.drones):
        routes = [name for name in ROUTE_KEYS if getattr(drone, name) is not None]
        if routes[1:]:
            yield (
                ("drones", index, routes[1]),
                f"a drone has one route, not {' and '.join(routes)}. Keep one.",
            )
    for index, obstacle in enumerate(written.obstacles):
        shapes = [name for name in SHAPE_KEYS if getattr(obstacle, name) is not None]
        if shapes[1:]:
            yield ("obstacles", index, shapes[1]), f"a second shape beside {shapes[0]}. Start it with `- `."


def consistency_problems(config: Config, simulated: bool | None) -> Iterator[Finding]:
    yield from _repeated_names(config)
    yield from _unknown_references(config)
    yield from address_problems(
        [
            (("drones", i, "uri"), drone.name, drone.uri)
            for i, drone in enumerate(config.drones)
            if drone.uri is not None
        ]
    )
    yield from _obstacles(config)
    yield from _settings(config)
    yield from marker_problems(config)
    if config.mocap.is_onboard:
        yield from _without_tracker(config)
    elif config.mocap.deck:
        yield ("mocap", "deck"), "a deck positions drones only with `type: onboard`. Set that, or remove it."
    if simulated is not None:
        yield from _needs(config, simulated)


def workspace_problems(workspace: Box) -> Iterator[Finding]:
    yield from _inverted(("workspace",), workspace)
    if max(map(abs, workspace.min + workspace.max)) > limits.COORDINATE:
        yield (
            ("workspace",),
            f"reaches beyond ±{limits.COORDINATE} m, which is all that the radio's format holds. "
            "Check that it is in metres, and put the origin inside the room.",
        )


def _inverted(key: Key, box: Box) -> Iterator[Finding]:
    if axes := [axis for axis, low, high in zip("xyz", box.min, box.max) if low >= high]:
        yield key, f"min is not below max in {' and '.join(axes)}. Put the lower value in min."


def _repeated_names(config: Config) -> Iterator[Finding]:
    drones, obstacles = list(enumerate(config.drones)), list(enumerate(config.obstacles))
    bodies = [(("drones", i, "body" if drone.body else "name"), drone.body_name) for i, drone in drones]
    scripted = [(("sim", "bodies", i, "name"), body.name) for i, body in enumerate(config.sim.bodies)]
    yield from dict(
        [
            *repeated("rigid body", [*bodies, *scripted]),
            *repeated("name", [(("drones", i, "name"), drone.name) for i, drone in drones]),
            *repeated("name", [(("obstacles", i, "name"), obstacle.name) for i, obstacle in obstacles]),
        ]
    ).items()


def repeated(what: str, names: Iterable[tuple[Key, str | None]]) -> Iterator[Finding]:
    first: dict[str, Key] = {}
    for key, name in names:
        if name is not None and first.setdefault(name, key) != key:
            yield key, f"duplicate {what} {quote(name)}, also used by {spell(first[name][:-1])}. Rename one."


def _unknown_references(config: Config) -> Iterator[Finding]:
    for index, drone in enumerate(config.drones):
        if drone.vehicle not in config.vehicles:
            advice = suggest(drone.vehicle, dict.fromkeys([*config.vehicles, *AIRFRAMES]))
            yield ("drones", index, "vehicle"), f"no vehicle is named {quote(drone.vehicle)}. {advice}"
    names = [drone.name for drone in config.drones]
    for index, fault in enumerate(config.sim.faults):
        for role, target in (("drone", fault.drone), ("other", fault.other)):
            if target is not None and target not in names:
                advice = suggest(target, names)
                yield ("sim", "faults", index, role), f"no drone is named {quote(target)}. {advice}"


def _obstacles(config: Config) -> Iterator[Finding]:
    flown = {drone.body_name for drone in config.drones}
    for index, obstacle in enumerate(config.obstacles):
        if not any(getattr(obstacle, name, None) for name in SHAPE_KEYS):
            yield ("obstacles", index), f"has no shape. Add one of: {', '.join(SHAPE_KEYS)}."
        if obstacle.box:
            yield from _inverted(("obstacles", index, "box"), obstacle.box)
        if obstacle.body in flown:
            yield ("obstacles", index, "body"), f"{quote(obstacle.body)} is a drone. Name another rigid body."


def _settings(config: Config) -> Iterator[Finding]:
    for name, vehicle in config.vehicles.items():
        for order in vehicle.max_derivatives.keys() - DERIVATIVE_ORDERS:
            yield (
                ("vehicles", name, "max_derivatives", str(order)),
                "orders run from 3 (jerk) to 7. For 1 and 2 use max_velocity and max_acceleration.",
            )
    tables: dict[Key, dict[str, float]] = {(): config.firmware_params}
    tables |= {("drones", index): drone.firmware_params for index, drone in enumerate(config.drones)}
    for key, table in tables.items():
        for name in table:
            if not PARAMETER_NAME.fullmatch(name):
                yield (*key, "firmware_params", name), "write it as `group.name`, such as `ring.effect`."


def _without_tracker(config: Config) -> Iterator[Finding]:
    if config.mocap.transform != Transform():
        yield ("mocap", "transform"), "the drones' own frame is the room's with `type: onboard`. Remove it."
    for index, obstacle in enumerate(config.obstacles):
        if obstacle.body:
            yield (
                ("obstacles", index, "body"),
                "nothing tracks it with `type: onboard`. Make it a fixed obstacle.",
            )


def _needs(config: Config, simulated: bool) -> Iterator[Finding]:
    for index, drone in enumerate(config.drones):
        if (simulated or drone.virtual) and drone.start is None:
            yield ("drones", index, "start"), f"simulating {drone.name} needs it. Add `start: [x, y, 0]`."
        if not (simulated or drone.virtual) and drone.uri is None:
            yield (
                ("drones", index, "uri"),
                f"a real flight needs the address of {drone.name}. "
                "Add one like `uri: radio://0/80/2M/E7E7E7E701`, or fly with --sim.",
            )
    if not simulated and config.mocap.type is None:
        yield (
            ("mocap", "type"),
            "a real flight needs a tracker. Add `mocap: {type: vicon, hostname: ...}`, "
            "or `{type: onboard}` for Lighthouse, Loco or CrazySim, or fly with --sim.",
        )
    scripted = {body.name for body in config.sim.bodies}
    for index, obstacle in enumerate(config.obstacles):
        if simulated and obstacle.body is not None and obstacle.body not in scripted:
            yield (
                ("obstacles", index, "body"),
                f"the simulator has no body named {quote(obstacle.body)}. "
                "Add it to `sim.bodies`, with a `name` and a `path`.",
            )
