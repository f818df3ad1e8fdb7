"""The pins, the conda environment and the citation keep in step with pyproject.toml."""

import ast
import os
import shutil
import sys
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import genebsde
from workflow_runs import ROOT, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def requirements(lines):
    parsed = (Requirement(line) for line in lines if not line.startswith("#"))
    return [r for r in parsed if r.marker is None or r.marker.evaluate()]


def pins(name):
    """Parsing fails on any line that is not a requirement, such as an index's address."""
    pinned = requirements((ROOT / "envs" / name).read_text().splitlines())
    assert all([s.operator for s in r.specifier] == ["=="] for r in pinned)
    return {canonicalize_name(r.name): next(iter(r.specifier)).version for r in pinned}


def declared(extras):
    return requirements([*PROJECT["dependencies"], *(r for name in extras for r in EXTRAS[name])])


@pytest.mark.parametrize(
    ("name", "extras"),
    [("requirements.txt", ["slurm", "cluster"]), ("requirements-dev.txt", list(EXTRAS))],
)
def test_every_dependency_is_pinned_within_its_range(name, extras):
    pinned = pins(name)
    for wanted in declared(extras):
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier, wanted


def test_tests_run_with_the_versions_that_users_get():
    assert pins("requirements.txt").items() <= pins("requirements-dev.txt").items()


def test_the_conda_environment_has_the_same_ranges_and_every_extra_that_a_job_can_need():
    environment = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())
    *conda, pip = environment["dependencies"]
    assert f"python{PROJECT['requires-python']}" in conda
    for_jobs = EXTRAS.keys() - {"dev", "slurm", "cluster"}
    assert set(map(Requirement, pip["pip"])) == set(declared(for_jobs))


def test_every_imported_package_is_declared():
    imported = set()
    for source in (ROOT / "workflow").glob("s[rt]*/**/*.py"):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    names = {canonicalize_name(r.name) for r in declared(EXTRAS)}
    homes = metadata.packages_distributions()
    undeclared = [
        module
        for module in imported - {"genebsde", "studies", *sys.stdlib_module_names}
        if names.isdisjoint(map(canonicalize_name, homes[module]))
    ]
    assert undeclared == []


@pytest.mark.parametrize(
    ("machine", "version", "has_wheel"),
    [
        ("x86_64", "#1 SMP Debian 6.1.0", True),
        ("aarch64", "#1 SMP Debian 6.1.0", False),
        ("arm64", "Darwin Kernel Version 22.6.0: Wed Jul  5 22:22:05 PDT 2023", False),
        ("arm64", "Darwin Kernel Version 23.1.0: Mon Oct  9 21:27:24 PDT 2023", True),
        ("x86_64", "Darwin Kernel Version 22.6.0: Wed Jul  5 22:22:05 PDT 2023", True),
    ],
)
def test_antimony_is_asked_for_only_where_it_has_a_wheel(machine, version, has_wheel):
    pinned = (ROOT / "envs" / "requirements.txt").read_text().splitlines()
    platform = {"platform_machine": machine, "platform_version": version}
    for lines in (PROJECT["dependencies"], pinned):
        (wanted,) = (Requirement(line) for line in lines if line.startswith("antimony"))
        assert wanted.marker.evaluate(platform) == has_wheel


def test_the_paper_is_planned_without_antimony(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['antimony'] = None")
    paths = os.pathsep.join(map(str, [tmp_path, ROOT / "workflow" / "src"]))
    command = [sys.executable, "-m", "genebsde", "reproduce", "--dry-run", "paper"]
    assert "figure7" in run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": paths})


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == genebsde.__version__


@pytest.mark.parametrize("target", ["reproduce", "test"])
def test_make_stops_at_a_missing_compiler_before_it_installs(target, tmp_path):
    (tmp_path / "Makefile").write_bytes((ROOT / "Makefile").read_bytes())
    output = run([shutil.which("make"), target], status=2, cwd=tmp_path, env={"PATH": "/absent"})
    assert output.startswith("g++ was not found")
    assert not (tmp_path / ".venv").exists()
