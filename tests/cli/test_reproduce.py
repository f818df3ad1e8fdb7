"""What `genebsde reproduce` hands to Snakemake, and `genebsde init`."""

import shutil
from argparse import Namespace

import pytest
import yaml
from snakemake.cli import parse_args
from snakemake.utils import update_config

from genebsde.cli import init, reproduce
from genebsde.errors import GenebsdeError, InputError
from genebsde.steps.pipeline.config import resolve_config
from workflow_runs import ROOT, SMALL


def understood(directory, *words, profile=None):
    return parse_args(reproduce.snakemake_command(directory, profile, list(map(str, words)))[3:])[1]


@pytest.mark.parametrize(
    "words",
    [
        ["paper", "--configfile", SMALL, "--config", "seed=1"],
        ["--config", "seed=1", "--configfile", SMALL, "paper"],
        [f"--configfile={SMALL}", "--config", "seed=1", "paper"],
        ["--configfile", SMALL, "--config", "seed=1", "--", "paper"],
    ],
)
def test_a_target_may_stand_anywhere(words, tmp_path):
    arguments = understood(tmp_path, *words)
    assert list(arguments.targets) == ["paper"]
    assert list(map(str, arguments.configfile)) == [str(SMALL)]
    assert arguments.config == ["seed=1"]
    assert arguments.rerun_incomplete


@pytest.mark.parametrize(
    "option", ["--default-resources slurm_account=lab", "--set-resources build_h:mem_mb=900"]
)
def test_a_target_may_follow_resources(option, tmp_path):
    assert list(understood(tmp_path, *option.split(), "paper").targets) == ["paper"]


def test_the_folders_own_config_is_used_unless_another_is_named(tmp_path):
    (tmp_path / "config.yaml").write_text("seed: 1")
    assert list(map(str, understood(tmp_path).configfile)) == [str(tmp_path / "config.yaml")]
    assert list(map(str, understood(tmp_path, "--configfile", SMALL).configfile)) == [str(SMALL)]


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_shipped_profile_is_found_by_name(profile, tmp_path):
    arguments = understood(tmp_path, profile=profile)
    assert (arguments.executor, arguments.retries) == (profile, 2)
    assert arguments.cores is None  # It would cap every rule's threads.


def test_a_copied_profiles_scripts_are_found_from_another_directory(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "workflow" / "profiles" / "cluster-generic", tmp_path / "site")
    monkeypatch.chdir(tmp_path)
    arguments = understood(tmp_path / "run", profile="site")
    assert str(arguments.cluster_generic_submit_cmd) == str(tmp_path / "site" / "submit.sh")


def test_the_default_is_the_cores_of_the_job_that_it_runs_in(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert understood(tmp_path).cores == 1


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(GenebsdeError, match=r"Cannot write in .*file: Not a directory"):
        reproduce.run(Namespace(directory=tmp_path / "file" / "out", profile=None, rest=[]))


def test_init_writes_a_valid_config_and_never_overwrites_an_edit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert init.run(Namespace(directory=tmp_path)) == 0
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    update_config(config, yaml.safe_load((tmp_path / "config.yaml").read_text()))
    (analysis,) = resolve_config(config, ROOT / "workflow" / "schemas")["analyses"].values()
    assert (tmp_path / analysis["model"]).is_file()
    assert (tmp_path / analysis["snapshot"]).is_file()

    (tmp_path / "config.yaml").write_text("seed: 1")
    with pytest.raises(InputError, match="would be overwritten"):
        init.run(Namespace(directory=tmp_path))
    assert (tmp_path / "config.yaml").read_text() == "seed: 1"
