"""What a release has promised: its files open whole, and its names and signatures stay."""

import dataclasses
import inspect
from pathlib import Path

import click

import rlss_hw
from rlss_hw.cli import COMMANDS, main
from rlss_hw.config.load import load_config
from tools.flights import Measured

HERE = Path(__file__).parent


def test_a_version_1_config_and_its_profiles_open_whole_and_fly():
    config = load_config(HERE / "config1.yaml", simulated=True)
    first, second, third = config.drones
    assert (config.mocap.transform.up, config.mocap.transform.scale) == ("y", 0.001)
    assert (second.body_name, second.body_yaw, second.rest_height) == ("second", 0.5, 0.01)
    assert config.workspace.max == (2.5, 2.5, 2.5)
    assert {obstacle.name for obstacle in config.obstacles} == {"post", "desk", None}
    assert config.radio.handover_lead == 0.05
    assert (config.vehicle_of(first).margin, config.vehicle_of(first).max_derivatives) == (0.09, {3: 30})
    assert (config.vehicle_of(second).airframe, config.vehicle_of(second).mass) == ("cf21bl", 0.045)
    assert second.bezier[0].points[-1] == (0, -1, 1)
    assert (config.planner_of(second).pieces, config.planner_of(second).period) == (3, 0.2)
    assert third.virtual and len(third.waypoints) == 2
    assert Measured(config).outcome == "completed"


def _signature(function):
    own = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in own.parameters.values() if p.name != "self"]
    return str(own.replace(parameters=bare, return_annotation=own.empty))


def python_api():
    for name in rlss_hw.__all__:
        thing = getattr(rlss_hw, name)
        if not inspect.isclass(thing):
            yield name + _signature(thing)
        elif issubclass(thing, Exception):
            yield f"{name} < {thing.__base__.__name__}"
        elif hasattr(thing, "model_fields"):
            yield from (f"{name}.{field}" for field in thing.model_fields)
        else:
            yield name if name == "Swarm" else name + _signature(thing.__init__)
            fields = (
                {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else ()
            )
            for member in (m for m in vars(thing) if not m.startswith("_") and m not in fields):
                value = getattr(thing, member)
                yield f"{name}.{member}" + (_signature(value) if callable(value) else "")


def command_line():
    context = click.Context(main)
    commands = [(name, main.get_command(context, name)) for name in COMMANDS]
    commands += [(f"{n} {m}", c) for n, group in commands for m, c in getattr(group, "commands", {}).items()]
    for name, command in commands:
        yield f"rlss-hw {name}"
        yield from (
            f"rlss-hw {name} {spelling}"
            for parameter in command.params
            for spelling in parameter.opts
            if spelling[0] == "-"
        )


def test_the_public_names_and_signatures_stay():
    """To add one, add its line. No line may go, though a signature may gain optional parameters."""
    assert sorted([*python_api(), *command_line()]) == (HERE / "public.txt").read_text().splitlines()
