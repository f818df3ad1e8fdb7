"""Antimony text means what its SBML means, reads nothing else, and fails with a line number."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import antimony
import pytest

from genebsde.errors import InputError
from genebsde.model.antimony import library, reader
from genebsde.model.antimony.faults import KEYWORDS
from genebsde.model.load import load_model
from sbml_cases import from_antimony, rates, starts

GENE = """\
// A two-state gene; nu: none, and µ is only in this comment
model two_state
  synthesis: => M; k * on  # looks like a key of the short form
  switch: off -> on; k_on * off - k_off * on
  import: M => N; g * M
  at time > pulse: k = 0
  total := M + N
  off = 2; on = 1; M = k / g; N = 3
  k = 8; g = 0.5; k_on = 0.1; k_off = 0.3; pulse = 10
  N is "after import, in µl"
end
"""
RATES = {"synthesis": 8, "switch_forward": 0.2, "switch_backward": 0.3, "import": 8}


def refusal(text):
    with pytest.raises(InputError) as caught:
        load_model(text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "encoding", "ending"),
    [("m.ant", "utf-8", "\n"), ("m.yaml", "utf-8-sig", "\r\n"), ("m.xml", "utf-16", "\r")],
)
def test_a_file_of_any_name_and_encoding(tmp_path, name, encoding, ending):
    (tmp_path / name).write_bytes(GENE.replace("\n", ending).encode(encoding))
    model = load_model(tmp_path / name)
    assert (model.name, rates(model)) == ("two_state", pytest.approx(RATES))
    assert starts(model) == {"M": 16, "off": 2, "on": 1, "N": 3}
    assert model.species[-1].name == "after import, in µl"


@pytest.mark.parametrize("place", ["", "compartment c = 4; species X in c;"])
def test_it_means_what_its_sbml_means(tmp_path, place):
    text = place + "J: X + Y => ; k * X * Y; X = 5; Y = 3 * k; k = 2"
    direct = load_model(text, set={"k": 3}, system_size=10)
    by_sbml = from_antimony(tmp_path, text, set={"k": 3}, system_size=10)
    assert (starts(direct), rates(direct)) == (starts(by_sbml), pytest.approx(rates(by_sbml)))


def test_a_species_without_a_value_has_no_start():
    assert starts(load_model("=> X; 3")) == {"X": None}


def test_text_in_each_language():
    assert load_model("\n    nu: 3\n    rho: 1\n    A: 0\n").parameters == {"nu_1": 3, "rho_1": 1}
    assert rates(load_model(GENE.replace("- k_off", "−\u00a0k_off"))) == pytest.approx(RATES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name: A -> B; a switch\nnu: [1\nrho: 1", "Not valid YAML"),
        ("name: A -> B\nsynthesis: hill", "nu is missing"),
        ("nu: 1  # X => ; k\n\trho: [", "Not valid YAML"),
    ],
)
def test_a_faulty_short_form_is_not_taken_for_antimony(text, expected):
    assert expected in refusal(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/* two\nlines */\nX => ; k * (X\nk = 1", "line 3, `X => ; k * (X`"),
        ("k = 1\r\nX <-> Y; k\r\n", "line 2, `X <-> Y; k`"),
        ("X => ; 1\nX notes ```a\nb```\nk = 1 + \\\n2\ngene = 3", "line 6, `gene = 3`"),
        ("model gene\nX => ; 1\nend", "`gene` is a word of Antimony"),
        ("X = 1\nX => ; 1\nX => ; kk * X", "Line 3: kk has no value"),
        ("J: X => ; 1\n=> X; 1\nX -> Y; X * (1 - Y)", "Line 3: The reversible reaction _J1"),
        ("X => ; 1\nJ: => X;\n", "Line 2: Reaction J has no kinetic law"),
        ("X => ; y\ny' = X; y = 0", "Line 2: Not supported: the rate rule for y"),
        ("X => ; 1\n=> 0.5 X; 1", "Line 2: Molecules react in whole numbers"),
        ("d: M => ; M\nd: P => ; P\n", "label d is on lines 1 and 2"),
        ("=> X; k\nk = 1e400", "Line 2: 1e400 is out of range"),
        ("k = 1\n=> X; 2 k\nX = 0", "line 2: k follows a number"),
        ("=> X; 1\nX := 3\nk = 1", "line 2: The species 'X' occurs in both"),
        ("X = 1\nDNA => DNA + X; 1", "`DNA` is a word of Antimony"),
        ("dM/dt = 3 - M\nM = 0", "as reactions, as in `=> M; k`"),
        ("M := 3 * k\nk = 1", "no species"),
        ("M’ = 3 - M\nM = 0", "rate rules (M) but no reactions"),
        ("=> X; 1\nat time = 5: X = 1", "A trigger is a comparison"),
        ("X = 1\n=> X; X**2", "power with ^"),
        ("J: 0 => X; 1", "leave that side empty"),
        ("X -> 0; X", "leave that side empty"),
        ("% made\n=> X; 1", "comment with #"),
        ("import tellurium as te\n=> X; 1", "without the Python"),
        ("=> X; exp(-t)", "The clock is called `time`"),
        ("=> X; 1\nat 2 after time > 1: X = 3", "Line 2: Not supported: the delay"),
        pytest.param("k = 1\n=> X; k" + " + k" * 20_000, "Line 2 is over the limit", id="long"),
        ("model m\nX => ; 1\n", "with `end`"),
        ("X => ; 1\nµ = 2", "line 2: 'µ'"),
        ("X => ; k\n/* k = 1\nk = 2", "line 2 never ends"),
        ("model m\nX => ; k\nend\nk = 2", "outside the model m of line 1"),
    ],
)
def test_errors_give_the_line(text, expected):
    assert expected in refusal(text)


@pytest.mark.parametrize("word", ["ext", "module", "var", "compartment", "after"])
@pytest.mark.parametrize("form", ["const k = 1, {} = 2", "y' = ({} - y) / 36", "=> Y; k * {}"])
def test_the_word_that_is_blamed_is_the_one_in_the_file(word, form):
    message = refusal("=> X; 1\n" + form.format(word))
    assert f"`: `{word}` is a word of Antimony" in message


def test_every_listed_word_is_one_of_antimonys():
    assert [w for w in KEYWORDS if antimony.loadAntimonyString(f"=> X + {w}; 1") >= 0] == []


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("at 5", "`at time > 5`"),
        ("at 1", "`at time > 1`"),
        ("at (lag + 2), t0=false", "`at time > lag + 2`"),
        ("at time", "`at time > 5`"),
        ("at time - lag", "`at time - lag > 0`"),
        ("at lag > 5", "never fires"),
        ("at (time > 5) * (lag > 1)", None),
        ("at true, t0=false", None),
        ("at X", None),
    ],
)
def test_a_trigger_that_is_no_condition_or_cannot_change_gets_a_note(event, expected):
    notes = load_model(f"=> X; k; k = 1; X = 0; lag = 3\n{event}: k = 0").notes
    assert [expected in note for note in notes] == ([True] if expected else [])


def test_what_antimony_passes_over_gets_a_note():
    text = "=> X; k\nk = 1\nk = 2; X = 0\nat time >= 0{}: k = 3\nat time > 0: k = 4"
    twice, missed = load_model(text.format("")).notes
    assert "lines 2 and 3" in twice and "_E0 (line 4) is true at time 0" in missed
    assert load_model(text.format(", t0=false")).notes == (twice,)


@pytest.mark.parametrize("text", ["X => ; 2 * X\nX = 3", "nu: 1\nrho: 2\nA: 0\nstart: 3"])
def test_a_model_copied_with_its_markdown_fence(text):
    assert rates(load_model(f"```text\n{text}\n```\n")) == rates(load_model(text))


def test_submodels_are_flattened_and_unused_models_are_named():
    model = load_model(
        "model a\nJ: X => ; 2 * X; X = 4\nend\nmodel b\nY => ; 1\nend\nmodel c\none: a()\nend"
    )
    assert rates(model) == {"one_J": 8}
    assert model.notes == ("The model c is read, and not b.",)


@pytest.mark.parametrize(
    "form",
    ['import "{}"', 'import"{}"', 'import /**/ \\\n "{}"', "import ```{}```", '#\rimport "{}"'],
)
def test_no_other_file_is_read(tmp_path, monkeypatch, form):
    (tmp_path / "other.ant").write_text("model other\nX => ; 1\nend")
    text = form.format(tmp_path / "other.ant") + "\nmodel m\na: other()\n=> Y; 1\nend"
    assert "`import` is not followed" in refusal(text)
    monkeypatch.setattr(reader, "check_code", lambda code: None)
    assert "Not valid Antimony" in refusal(text)


def test_threads_and_the_callers_own_antimony_are_undisturbed():
    antimony.loadAntimonyString("model mine\nZ => ; 1\nend")
    with ThreadPoolExecutor(3) as pool:
        models = pool.map(load_model, [f"X => ; 1; X = {n}" for n in range(3)])
    assert [starts(model)["X"] for model in models] == [0, 1, 2]
    assert antimony.getMainModuleName() == "mine"


def test_text_that_the_library_cannot_finish(monkeypatch):
    monkeypatch.setattr(library, "CPU_SECONDS", 1)
    doubling = "".join(f"model m{n + 1}\na: m{n}(); b: m{n}()\nend\n" for n in range(40))
    assert "limit of 1 s" in refusal("model m0\nX => ; 1\nend\n" + doubling)


def test_a_missing_package_is_named_and_other_forms_still_load(monkeypatch):
    monkeypatch.setattr(library, "find_spec", lambda name: None)
    assert "antimony package, and it is not installed" in refusal("=> absent; 1")
    assert load_model("nu: 3\nrho: 1\nA: 0").species


@pytest.mark.parametrize(
    ("source", "expected"),
    [("raise OSError('libantimony.so: no GLIBC')", "no GLIBC"), ("import os; os._exit(4)", "4")],
)
def test_a_library_that_cannot_be_loaded_is_blamed(tmp_path, monkeypatch, source, expected):
    (tmp_path / "antimony").mkdir()
    (tmp_path / "antimony" / "__init__.py").write_text(source)
    found = SimpleNamespace(origin=str(tmp_path / "antimony" / "__init__.py"))
    monkeypatch.setattr(library, "find_spec", lambda name: found)
    message = refusal("=> unloaded; 1")
    assert "cannot be loaded" in message and f"{expected})" in message


def test_the_size_that_would_do_is_a_plain_number():
    assert "needs 200 times as many" in " ".join(
        load_model("X => ; X\nX = 0.05; Y = 5; Y => ; Y").notes
    )
