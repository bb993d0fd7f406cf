"""Reads a fleet file, checks it, and writes the config."""

import tempfile
import textwrap
from pathlib import Path

from rlss_hw.config.checks.addresses import address_problems, address_warnings
from rlss_hw.config.checks.consistency import repeated
from rlss_hw.config.crazyswarm.draft import draft_config
from rlss_hw.config.crazyswarm.fleet import Fleet
from rlss_hw.config.crazyswarm.positioning import choose_positioning
from rlss_hw.config.crazyswarm.ros1 import read_ros1_fleet
from rlss_hw.config.crazyswarm.ros2 import read_ros2_fleet
from rlss_hw.config.files.text import write_text
from rlss_hw.config.files.yaml_file import dump_yaml, read_yaml
from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from rlss_hw.errors import InputError
from rlss_hw.text import printable


def import_fleet(path: Path, out: Path, *, overwrite: bool = False, deck: str | None = None) -> list[str]:
    """Write the config, and return what was guessed or left out. The file's head repeats that."""
    fleet = _read_fleet(path)
    if out.exists() and out.samefile(path):
        raise InputError(f"{out} is the fleet file itself. Choose another name with --out.")
    choose_positioning(fleet, deck)
    config = draft_config(fleet)
    remarks = list(dict.fromkeys(fleet.remarks))
    remarks += address_warnings({robot.name: robot.uri for robot in fleet.robots if robot.uri})
    if fleet.left_out:
        remarks.append(f"Not carried over: {', '.join(sorted(fleet.left_out))}.")
    head = [f"Imported from {path.name}. Give each drone a `goal`, `waypoints` or a `trajectory`."]
    head += [f"- {remark}" for remark in remarks]
    lines = [line for text in head for line in textwrap.wrap(printable(text), 100, subsequent_indent="  ")]
    write_text(out, "".join(f"# {line}\n" for line in lines) + dump_yaml(config), overwrite=overwrite)
    return remarks


def load_config_or_fleet(path: Path, simulated: bool) -> Config:
    """A fleet file is imported on the way, and what was guessed becomes the config's notes."""
    data, _ = read_yaml(path)
    if "drones" in data or not data.keys() & {"robots", "crazyflies"}:
        return load_config(path, simulated=simulated)
    with tempfile.TemporaryDirectory() as folder:
        imported = Path(folder, "imported.yaml")
        remarks = import_fleet(path, imported)
        try:
            config = load_config(imported, simulated=simulated)
        except InputError as error:
            problems = str(error).replace(str(imported), "the config made from it")
            raise InputError(
                f"{path}: {problems}\nMake that config with `rlss-hw import`, and correct it."
            ) from None
    return config.model_copy(update={"notes": [*config.notes, *remarks]})


def _read_fleet(path: Path) -> Fleet:
    data, problems = read_yaml(path)
    if "robots" in data:
        fleet = read_ros2_fleet(data, problems)
    elif "crazyflies" in data:
        fleet = read_ros1_fleet(data, problems)
    else:
        raise InputError(f"{path}: has neither `robots` nor `crazyflies`. Name your crazyflies.yaml.")
    problems.add_new(repeated("drone", [((*robot.key, "id"), robot.name) for robot in fleet.robots]))
    problems.add_new((robot.key, "the name is empty. Write one.") for robot in fleet.robots if not robot.name)
    problems.add_new(address_problems([((*r.key, "uri"), r.name, r.uri) for r in fleet.robots if r.uri]))
    problems.raise_any()
    if not any(robot.uri for robot in fleet.robots):
        raise InputError(f"{path}: lists no enabled drone. Enable those that are to fly.")
    return fleet
