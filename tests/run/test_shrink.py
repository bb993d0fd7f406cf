"""A failing flight is cut down to what it needs."""

import yaml

from rlss_hw.campaign.runs import Run
from rlss_hw.campaign.shrink import as_yaml, shrink_breach
from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from tests.missions import fault, written


def test_a_collision_keeps_only_its_push_and_its_two_drones(tmp_path):
    routes = [((x, y, 1), {}) for x, y in ((0, 0), (0.5, 0), (-2, 2))]
    push = fault("push", drone="cf1", at=0.5, velocity=(3, 0, 0), duration=0.2)
    post = {"cylinder": {"base": [2, 2, 0], "radius": 0.1, "height": 1}}
    faults = [fault("upload_loss", at=0.2, duration=0.1), push]
    sections = {"sim": {"airborne": True}, "obstacles": [post], "mission": {"min_duration": 2}}
    config = Config.model_validate(written(routes, faults, **sections))
    (path := tmp_path / "small.yaml").write_text(as_yaml(shrink_breach(config, Run.of(config, 0))))
    small = yaml.safe_load(path.read_text())
    assert [drone["name"] for drone in small["drones"]] == ["cf1", "cf2"] and "obstacles" not in small
    assert [kept["kind"] for kept in small["sim"]["faults"]] == ["push"]
    assert Run.of(load_config(path, simulated=True), 0).breach == "a collision"
