"""What every calibration begins and ends with: the config, and the place for the profile."""

import datetime
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from rlss_hw.calibrate.dialogue import say
from rlss_hw.config.files.profiles import write_profile
from rlss_hw.config.files.text import beside
from rlss_hw.config.load import load_unfinished
from rlss_hw.config.model import Config
from rlss_hw.config.model.profile import Profile
from rlss_hw.config.model.written import WrittenConfig
from rlss_hw.errors import InputError


@dataclass(frozen=True)
class Job:
    path: Path
    config: Config  # without the profile that is being measured
    written: WrittenConfig
    has_workspace: bool
    out: Path
    force: bool

    @classmethod
    def begin(cls, kind: str, path: Path, out: Path | None, force: bool) -> "Job":
        # A margin that was measured at lower limits would make the config unloadable.
        config, written, has_workspace = load_unfinished(path, without={kind, "tracking"})
        out = out or path.parent / "calibration" / f"{kind}.yaml"
        _check_destination(out, path, force)
        job = cls(path, config, written, has_workspace, out, force)
        for name in written.calibration:
            if not os.path.exists(beside(path, name)) and not job._is_out(name):
                say(f"Note: the config lists {name}, which does not exist yet and is passed over.")
        return job

    @property
    def floor(self) -> float:
        return self.config.workspace.min[2]

    def finish(self, profile: Profile, overridden_by: list[str]) -> None:
        """`overridden_by` names the config's own keys that would win over the profile."""
        dated = profile.model_copy(update={"measured": datetime.date.today().isoformat()})
        write_profile(dated, self.out, overwrite=self.force)
        say(f"\nWrote {self.out}.")
        listed = self.written.calibration
        if any(map(self._is_out, listed)):
            say(f"{self.path} lists it already.")
        else:
            names = [*listed, os.path.relpath(self.out.resolve(), self.path.parent.resolve())]
            say(f"In {self.path}, {'change the `calibration` line to' if listed else 'add this line'}:")
            say(f"  calibration: [{', '.join(map(_as_yaml, names))}]")
        if overridden_by:
            say(f"The config's own keys win over a profile, so remove from it: {', '.join(overridden_by)}.")

    def _is_out(self, name: str) -> bool:
        return os.path.realpath(beside(self.path, name)) == os.path.realpath(self.out)


def _check_destination(out: Path, config: Path, force: bool) -> None:
    if os.path.isdir(out):
        raise InputError(f"{out} is a folder. Give --out a file's name.")
    if os.path.exists(out) and out.samefile(config):
        raise InputError(f"{out} is the config itself. Give --out another name.")
    if os.path.lexists(out) and not force:
        raise InputError(f"{out} already exists. Choose another name with --out, or add --force.")
    nearest = next(place for place in (out, *out.absolute().parents) if os.path.exists(place))
    if not os.access(nearest, os.W_OK) or not (nearest == out or nearest.is_dir()):
        raise InputError(f"{out} cannot be written, because of {nearest}. Choose another place with --out.")


def _as_yaml(name: str) -> str:
    return name if re.fullmatch(r"[\w./-]+", name) else json.dumps(name, ensure_ascii=False)
