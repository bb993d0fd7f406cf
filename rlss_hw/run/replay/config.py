"""The config that a replay runs with."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from rlss_hw.config.problems import spell, suggest
from rlss_hw.config.validation import keys_at
from rlss_hw.errors import InputError
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.run.simulated.rig import as_simulated


def config_for(log: FlightLog, other: Path | None = None, changes: Sequence[str] = ()) -> Config:
    """The logged config or another, with changes such as `planner.tracking_weight=10`."""
    data = log.header.config
    if other:
        loaded = load_config(other)
        data = (as_simulated(loaded) if log.header.mode == "sim" else loaded).model_dump(mode="json")
    config = _validated(data, f"The config in {log.path} does not suit this release")
    for change in changes:
        config = _validated(_changed(config.model_dump(mode="json"), change), f"--set {change}")
    if [drone.name for drone in config.drones] != [craft.name for craft in log.header.scene.drones]:
        raise InputError("A replay needs the flight's drones, by the same names and in the same order.")
    return config


def _changed(data: dict[str, Any], change: str) -> dict[str, Any]:
    path, equals, text = change.partition("=")
    *way, key = path.split(".")
    try:
        value, section = yaml.safe_load(text), data
        for step in way:
            section = section[int(step)] if isinstance(section, list) else section[step]
        overrides = [drone["planner"] for drone in data["drones"] if way == ["planner"] and drone["planner"]]
        for target in [section, *overrides]:
            target[key] = value
    except (LookupError, TypeError, ValueError, yaml.YAMLError):
        equals = ""
    if not equals:
        raise InputError(f"--set {change}: write a config key and a value, as in planner.tracking_weight=10.")
    return data


def _validated(data: dict[str, Any], context: str) -> Config:
    try:
        return Config.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        key, what = problem["loc"], f"{problem['msg']}."
        if problem["type"] == "extra_forbidden":
            what = f"unknown key. {suggest(str(key[-1]), keys_at(Config, key[:-1]))}"
        raise InputError(f"{context}: {spell(key)}: {what}") from error
