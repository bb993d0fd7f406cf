"""Reads and writes calibration profiles, and finds the built-in ones."""

from functools import cache
from pathlib import Path
from typing import get_args

from rlss_hw.config.files.text import write_text
from rlss_hw.config.files.yaml_file import dump_yaml, read_yaml
from rlss_hw.config.model.fleet import Vehicle
from rlss_hw.config.model.profile import PROFILE_KINDS, Profile, VehicleProfile
from rlss_hw.config.problems import suggest
from rlss_hw.config.validation import check_version, validated

AIRFRAMES: tuple[str, ...] = get_args(Vehicle.model_fields["airframe"].annotation)


def read_profile(path: Path) -> Profile:
    """The profile, as the subclass for its kind."""
    data, problems = read_yaml(path)
    check_version(data, 1, problems)
    kind = str(data.get("kind", ""))
    if kind not in PROFILE_KINDS:
        problems.add(("kind",), f"a profile must say which kind it is. {suggest(kind, PROFILE_KINDS)}")
        raise problems.error()
    profile = validated(PROFILE_KINDS[kind], data, problems)
    problems.raise_any()
    return profile


def write_profile(profile: Profile, path: Path, *, overwrite: bool = False) -> None:
    """Write the keys that were set, and no defaults: a profile should claim only what was measured."""
    data = {"version": profile.version, "kind": profile.kind}
    data |= profile.model_dump(exclude_unset=True)
    write_text(path, dump_yaml(data), overwrite=overwrite)


@cache
def built_in_vehicle(airframe: str) -> Vehicle:
    package = Path(__file__).parents[2]
    folder = package / "profiles" if (package / "profiles").is_dir() else package.parent / "calibration"
    profile = read_profile(folder / f"{airframe}.yaml")
    assert isinstance(profile, VehicleProfile)
    return profile.vehicle
