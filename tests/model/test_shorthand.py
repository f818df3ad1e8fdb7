import math

import numpy as np
import pytest

from genebsde.errors import InputError
from genebsde.model.load import load_model
from genebsde.model.sbml_writer import sbml_text
from sbml_cases import rates, saved, starts

TWO_GENES = "nu: [0.5, 1]\nrho: [1e-3, 5e-4]\nA: [[2, -1], [1, 0]]\n"


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "net.yaml").write_bytes(text.encode(encoding))
        return load_model(tmp_path / "net.yaml", **options)

    return from_text


@pytest.mark.parametrize(("x", "y"), [(1, 5), (3, 1), (0, 900), (900, 0)])
def test_sigmoid_with_sums_of_both_signs(load, x, y):
    expected = {
        "synthesis_1": 0.25 * (1 + math.tanh((2 * x - y) / 2)),
        "decay_1": 1e-3 * x,
        "synthesis_2": 0.5 * (1 + math.tanh(x / 2)),
        "decay_2": 5e-4 * y,
    }
    assert rates(load(TWO_GENES), gene1=x, gene2=y) == pytest.approx(expected)


def test_hill(load):
    text = "synthesis: hill\nnu: 2\nrho: 0.1\na: 0.5\nstart: 2\n"
    assert rates(load(text)) == pytest.approx({"synthesis_1": 4 / 3, "decay_1": 0.2})
    assert rates(load(text + "n: 3"))["synthesis_1"] == pytest.approx(1.6)


def test_yaml_does_not_reinterpret_ids_or_numbers(load):
    model = load(TWO_GENES + "genes: [NO, on]\nstart: [010, 1e2]\nname: 2024-01-01")
    assert (starts(model), model.name) == ({"NO": 10, "on": 100}, "2024-01-01")


def test_starts_may_be_missing(load):
    assert starts(load(TWO_GENES)) == {"gene1": None, "gene2": None}
    assert starts(load(TWO_GENES + "start: {gene2: 3}")) == {"gene1": None, "gene2": 3}


def test_settings_reach_absent_links_and_starts(load):
    model = load(TWO_GENES, set={"A_2_2": -1, "gene1": 4, "gene2": 4})
    assert rates(model)["synthesis_2"] == 0.5
    with pytest.raises(InputError, match="Did you mean rho"):
        load(TWO_GENES, set={"rho1": 1})
    with pytest.raises(InputError, match="negative"):
        load(TWO_GENES, set={"rho_1": -1})
    with pytest.raises(InputError, match="molecules already"):
        load(TWO_GENES, system_size=10)


def test_a_bare_key_sets_every_gene(load):
    parameters = load(TWO_GENES, set={"nu_2": 7, "nu": 3, "rho": 0.5}).parameters
    assert [parameters[id] for id in ("nu_1", "nu_2", "rho_1", "rho_2")] == [3, 7, 0.5, 0.5]
    model = load(TWO_GENES + "genes: [nu, b]", set={"nu": 3})
    assert (starts(model)["nu"], model.parameters["nu_1"]) == (3, 0.5)


def test_the_papers_letters(load):
    greek = TWO_GENES.replace("nu", "ν").replace("rho", "ρ")
    assert load(greek).parameters == load(TWO_GENES).parameters
    with pytest.raises(InputError, match="same key"):
        load(greek + "nu: 1")


def test_arrays_and_the_sbml_round_trip_give_the_same_network(load, tmp_path):
    model = load(TWO_GENES)
    arrays = {"nu": np.array([0.5, 1]), "rho": (1e-3, 5e-4), "A": np.array([[2, -1], [1, 0]])}
    for other in (load_model(arrays), load_model(saved(tmp_path, sbml_text(model)))):
        assert other.reactions == model.reactions
        assert (other.species, other.parameters) == (model.species, model.parameters)


def test_written_sbml_keeps_15_digits_and_then_stays_put(tmp_path):
    once = load_model(saved(tmp_path, sbml_text(load_model({"nu": 1 / 3, "rho": 1, "A": 1}))))
    assert once.parameters["nu_1"] == 0.333333333333333
    assert load_model(saved(tmp_path, sbml_text(once))).parameters == once.parameters


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_saved_on_windows(load, encoding):
    text = ("# µ\n" + TWO_GENES.replace(": ", ":\t")).replace("\n", "\r\n")
    assert load(text, encoding).parameters == load(TWO_GENES).parameters


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rho:", "roh:", "Unknown key 'roh'. Did you mean rho"),
        ("A:", "nu: 1\nA:", "nu is given twice, on lines 1 and 3"),
        ("nu: [0.5, 1]", "", "nu is missing"),
        ("A:", "a:", "belongs to `synthesis: hill`"),
        ("A:", "synthesis: linear\nA:", "sigmoid or hill"),
        ("5e-4", "-5e-4", "rho, entry 2 .* negative"),
        ("5e-4", "fast", "rho, entry 2: 'fast'"),
        ("5e-4", "true", "rho, entry 2: 'true'"),
        ("5e-4", ".nan", "rho, entry 2"),
        ("5e-4", "1e999", "rho, entry 2"),
        ("5e-4", "0,5", "rho has 3 values"),
        ("[1, 0]", "[1]", "2 × 2 matrix"),
        ("[1, 0]", "[1, [0]]", "A, row 2, column 2"),
        ("[1, 0]]", "[1, 0]", "Not valid YAML at line"),
        ("[0.5, 1]", "[" * 5000, "nested"),
        ("[0.5, 1]", "&a [*a]", "recursive"),
        ("[0.5, 1]", "[]", "0 genes"),
        ("[0.5, 1]", str([1] * 501), "501 genes"),
        ("A:", "start: [1.5, 2]\nA:", "whole number"),
        ("A:", "start: {gen1: 2}\nA:", "Did you mean gene1"),
        ("A:", "genes: [a, a]\nA:", "twice"),
        ("A:", "genes: [a, b c]\nA:", "'b c' is not an id"),
        ("A:", "genes: [a, nu_1]\nA:", "kept for a parameter"),
        ("A:", "start:\n\tgene1: 1\n  gene2: 2\nA:", "line 5.*not tabs"),
        ("A:", "---\nA:", "several YAML documents"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_the_key(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(TWO_GENES.replace(old, new))
