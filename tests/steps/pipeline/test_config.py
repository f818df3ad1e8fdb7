"""A bad config is refused by the name of its key."""

import re

import pytest
import yaml
from snakemake.utils import update_config

from genebsde.errors import InputError
from genebsde.steps.pipeline.config import chunk_sizes, resolve_config
from genebsde.steps.pipeline.config_file import check_config_file
from genebsde.steps.pipeline.schema import load_schema
from genebsde.steps.stages.sbml import write_sbml
from workflow_runs import ROOT

SCHEMAS = ROOT / "workflow" / "schemas"


def resolved(changes="{}"):
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    update_config(config, yaml.safe_load(changes))
    return resolve_config(config, SCHEMAS)


def two_gene(changes):
    return f"networks: {{two_gene: {{{changes}}}}}"


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ("trajectorys: 10", "trajectorys", "Did you mean trajectories?"),
        ("trajectories: 0", "trajectories", "minimum"),
        ("trajectories: 20,000", "trajectories", "integer"),
        ("seed: -1", "seed", "minimum"),
        ("seed: true", "seed", "integer"),
        ("ssa: {engine: copasi}", "ssa.engine", "native"),
        ("ssa: {chunk_size: 1}", "ssa.chunk_size", "1000 chunks"),
        ("pde: {tolerance: .nan}", "pde.tolerance", "finite"),
        ("networks: {'a b': {model: x, end_time: 1, times: [1]}}", "networks", "letters"),
        ("networks: {new: {model: {}, times: [1]}}", "networks.new.end_time", "missing"),
        (two_gene("tims: [1]"), "networks.two_gene.tims", "Did you mean times?"),
        (two_gene("times: [50, 300]"), "networks.two_gene.times", "300 is beyond"),
        (two_gene("model: {rho: [0.1, -0.1]}"), "networks.two_gene.model.rho[1]", "minimum"),
        (two_gene("model: {A: [[1, 2, 3], [1, 2, 3]]}"), "networks.two_gene.model", "A"),
        (two_gene("model: {nu: [1, 2, 3]}"), "networks.two_gene.model", "nu"),
        (two_gene("model: {start: [1.5, 2]}"), "networks.two_gene.model.start[0]", "integer"),
        (two_gene("model: absent.xml"), "networks.two_gene.model", "absent.xml"),
        (two_gene("set: {k: 1}"), "networks.two_gene.model", "k"),
        (
            two_gene("branches: [{name: A, where: [{gene: 3, above: 1}]}, {name: B}]"),
            "networks.two_gene.branches",
            "no gene 3",
        ),
        (two_gene("branches: [{name: A}, {name: B}]"), "networks.two_gene.branches", "last"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(changes, key, words):
    with pytest.raises(InputError, match=f"^Config key {re.escape(key)}: .*{re.escape(words)}"):
        resolved(changes)


def test_numbers_that_yaml_takes_for_text_are_numbers():
    changes = "{trajectories: 2e4, " + two_gene("model: {rho: [1e-3, 5e-4]}") + "}"
    assert resolved(changes) == resolved()
    assert type(resolved(changes)["trajectories"]) is int


@pytest.mark.parametrize(("cells", "sizes"), [(30, [30]), (200, [100, 100]), (201, [100, 100, 1])])
def test_chunks_are_full_but_for_the_last(cells, sizes):
    assert chunk_sizes(cells, 100) == sizes


def keys(schema):
    for name, part in schema.get("properties", {}).items():
        yield name, part
    inner = (schema.get("additionalProperties"), schema.get("items"))
    for part in (*schema.get("properties", {}).values(), *inner):
        if isinstance(part, dict):
            yield from keys(part)


def test_every_key_is_described_in_the_schema_and_in_the_manual():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    described = list(keys(load_schema(SCHEMAS)))
    assert [name for name, part in described if not part.get("description")] == []
    assert [name for name, _ in described if not re.search(rf"[`.]{name}[`.]", manual)] == []


@pytest.mark.parametrize("name", ["self_regulating", "two_gene", "five_gene", "bistable"])
def test_the_models_in_data_are_those_of_the_config(name, tmp_path):
    model = resolved()["networks"][name]["model"]
    write_sbml(tmp_path / "model.xml", name=name, model=model, settings={}, system_size=None)
    assert (tmp_path / "model.xml").read_text() == (ROOT / "data" / f"{name}.xml").read_text()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"seed: 1\ntrajectories: 50\nseed: 2\n", "seed is given twice, on lines 1 and 3"),
        (b"seed: 010\n", "line 1, YAML misreads 010"),
        (b"networks:\n  a:\n    times: [1:30]\n", "line 3, YAML misreads 1:30"),
        (b"analyses: {a: {where: {n: {'>': 1_000}, well: [1_1]}}}", "line 1, YAML misreads 1_1"),
        (b"ssa:\n\tengine: native\n", "Not valid YAML at line 2"),
        ("seed: 1\n".encode("utf-16"), "not UTF-8"),
        (b"# nothing\n", "must hold keys"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(content, words, tmp_path):
    (tmp_path / "mine.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"mine.yaml.*{words}"):
        check_config_file(tmp_path / "mine.yaml")
