"""An entry under `networks` takes every form of model, and the options of `load_model`."""

import pytest
import yaml

from genebsde.model.load import load_model
from genebsde.steps.pipeline.config import resolve_config
from genebsde.steps.stages.sbml import write_sbml
from references import ROOT
from sbml_cases import rates

NET = "J: => X; k - g * X\nX = 3; k = 10; g = 0.5\n"


@pytest.mark.parametrize("in_place", [True, False])
def test_antimony_with_a_net_rate(tmp_path, in_place):
    (tmp_path / "net.txt").write_text(NET)
    entry = {"model": NET if in_place else str(tmp_path / "net.txt"), "split_net_rates": True}
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text("utf-8"))
    config["networks"]["net"] = entry | {"end_time": 1, "times": [0.5]}
    resolved = resolve_config(config, ROOT / "workflow" / "schemas")["networks"]["net"]
    assert resolved["split_net_rates"]
    write_sbml(tmp_path / "net.xml", "net", {"k": 8}, system_size=2, **entry)
    assert rates(load_model(tmp_path / "net.xml")) == {"J_forward": 16, "J_backward": 3}
