"""What the parts of an SBML model are understood to mean."""

import pickle

import libsbml
import pytest

from genebsde.errors import InputError
from genebsde.model.load import load_model
from genebsde.model.sbml_writer import sbml_text
from genebsde.model.source import python_source
from sbml_cases import exported, rates, saved, starts, value

LEVELS = [(2, 1), (2, 2), (2, 3), (2, 4), (2, 5), (3, 1), (3, 2)]
RICH = """
function hill(x, K) x^2 / (K^2 + x^2) end
function repress(x, K) 1 - hill(x, K) end
compartment cell = 2; species M in cell, $Source in cell; substanceOnly species P in cell
make: Source => M; cell * k * Source * repress(P, 10)
pair: M + M => P; g * M * (1 + time)
M = 3 * k; P = 10; Source = 1; k = 4; g = k / 8; total := M * cell + P
dose: at time > 5: M = 7, k = 1
"""
TWO_DECAYS = "J: X => ; k * X; K: Y => ; k * Y; L: => X; k; X = 1; Y = 1; k = 1"


def add_locals(model):
    for reaction, number in (("J", 2.0), ("K", 3.0)):
        law = model.getReaction(reaction).getKineticLaw()
        parameter = law.createLocalParameter() if model.getLevel() == 3 else law.createParameter()
        parameter.setId("k")
        parameter.setValue(number)


def check_rich(model):
    assert starts(model) == {"M": 24, "Source": 2, "P": 10}
    assert rates(model, time=1.0) == pytest.approx({"make": 4.0, "pair": 12.0})
    make, pair = model.reactions
    assert (make.reactants, make.products, pair.reactants) == ({}, {"M": 1}, {"M": 2})
    assert {o.id: value(model, o.value, P=1) for o in model.outputs} == {"total": 25}
    (dose,) = model.events
    assert {id: value(model, f) for id, f in dose.assignments.items()} == {"M": 14, "k": 1}
    assert [value(model, dose.trigger, time) for time in (4, 6)] == [0, 1]


@pytest.mark.parametrize("level", LEVELS)
def test_every_level_and_version(read, level):
    # Level 2 Version 1 has no initial assignments.
    text = RICH.replace("3 * k", "12").replace("k / 8", "0.5") if level == (2, 1) else RICH
    check_rich(read(text, level))


def test_written_sbml_is_valid_stable_and_means_the_same(read, tmp_path):
    text = sbml_text(read(RICH))
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    again = load_model(saved(tmp_path, text))
    check_rich(again)
    assert again.with_parameters({"k": 8}).parameters["g"] == 1
    assert sbml_text(read(RICH)) == text


def test_models_are_immutable_hashable_and_picklable(read):
    model = read(RICH)
    for mapping in (model.parameters, model.reactions[1].reactants, model.events[0].assignments):
        with pytest.raises(TypeError):
            mapping["k"] = 1
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and hash(copy) == hash(model)


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
def test_local_parameters_shadow_others(read, level):
    assert rates(read(TWO_DECAYS, level, add_locals)) == {"J": 2, "K": 3, "L": 1}
    model = read(TWO_DECAYS, level, add_locals, set={"J.k": 5, "K_k": 6, "k": 7})
    assert rates(model) == {"J": 5, "K": 6, "L": 7}
    assert any("J.k, K.k unchanged" in note for note in model.notes)


def test_a_bare_local_name_must_be_unambiguous(read):
    def only_locals(model):
        add_locals(model)
        model.removeReaction("L")
        model.removeParameter("k")

    with pytest.raises(InputError, match=r"J\.k, K\.k"):
        read(TWO_DECAYS, edit=only_locals, set={"k": 2})
    model = read(TWO_DECAYS, edit=lambda m: (only_locals(m), m.removeReaction("K")), set={"k": 9})
    assert rates(model) == {"J": 9}


def test_function_arguments_are_not_captured(read):
    model = read("function f(a, b) a - 2 * b end; J: => X; f(b, a); a = 1; b = 10; X = 0")
    assert rates(model) == {"J": 8}


def test_settings_come_before_initial_assignments(read):
    model = read(RICH, set={"k": 8, "cell": 3})
    assert (model.parameters["g"], starts(model)["M"]) == (1, 72)
    model = read(RICH, set={"k": 8, "g": 5, "M": 2})
    assert (model.parameters["g"], starts(model)["M"]) == (5, 4)
    assert read("J: X => ; k * X; X = 5; k = 1 / X", set={"X": 4}).parameters["k"] == 0.25


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"sourc": 1}, "Did you mean Source"),
        ({"zzz": 1}, "Choose from: cell"),
        ({"total": 1}, "assignment rule defines it. Set M, P, cell"),
        ({"k": float("nan")}, "finite"),
        ({"k": "1"}, "finite"),
        ({"P": -1}, "Species P would start with -1"),
        ({"cell": 0}, "Compartment cell has size 0"),
    ],
)
def test_bad_settings(read, setting, message):
    with pytest.raises(InputError, match=message):
        read(RICH, set=setting)


def test_derived_values_follow_with_parameters(read):
    model = read("J: X => ; c * X; c = 2 * r; r := b + 1; b = a^2; a = 2; X = c")
    changed = model.with_parameters({"a": 3})
    assert (changed.parameters["c"], starts(changed)) == (20, {"X": 20})
    assert model.with_parameters({"b": 0}).with_parameters({"a": 5}).parameters["c"] == 2
    assert starts(load_model(model, set={"a": 3, "X": 1}).with_parameters({"a": 4})) == {"X": 1}
    assert model.parameters["c"] == 10
    with pytest.raises(InputError, match="no parameter"):
        model.with_parameters({"aa": 1})


def test_an_initial_assignment_does_not_follow_later_changes(read):
    model = read("J: => X; b; a = 1; b = a + X + time; X = 3; at time > 1: a = 9")
    assert rates(model, time=2, a=9, X=50) == {"J": 4}
    assert any("initial value of X" in note for note in model.notes)


@pytest.mark.parametrize("text", ["H = 2 * X; k = 1", "H = 0; k = r; r := X / 10"])
def test_every_use_of_an_initial_value_elsewhere_is_noted(read, text):
    model = read(f"J: => X; k; L: H => ; H; X = 3; {text}")
    assert any("initial value of X" in note for note in model.notes)


def test_a_species_may_lack_an_initial_value_but_a_parameter_may_not(read):
    assert starts(read("J: X => ; k * X; k = 1")) == {"X": None}
    with pytest.raises(InputError, match="--set k=VALUE"):
        read("J: X => ; k * X; X = 1")
    with pytest.raises(InputError, match="X has no value, and k needs it"):
        read("J: X => ; k * X; k = 2 * X")
    assert rates(read("J: X => ; k * X; X = 1", set={"k": 3})) == {"J": 3}


def test_only_a_source_or_sink_that_nothing_reads_is_given_a_value(read):
    model = read("J: $In => X; Signal; K: X => $Out; X; X = 1; species $Signal")
    assert starts(model) == {"In": 0, "X": 1, "Out": 0, "Signal": None}
    assert "reported as 0: In, Out." in model.notes[0]


def test_a_rule_for_a_species_is_an_output_in_molecules(read):
    model = read("compartment c = 4; species X in c, T in c; J: X => ; T; T := 2 * X; X = 5")
    assert starts(model) == {"X": 20}
    assert value(model, model.outputs[0].value, X=8) == 16
    assert rates(model, X=8) == {"J": 4}


def test_a_growing_compartment_dilutes(read):
    model = read("compartment c; c := 2 + time; species X in c; J: X => ; X; X = 5")
    assert starts(model) == {"X": 10}
    assert rates(model, time=3) == {"J": 2}


def test_a_reaction_id_stands_for_its_rate(read):
    assert rates(read("J: X => ; 3 * X; K: => X; J / 2; X = 2")) == {"J": 6, "K": 3}


def test_catalysts_stay_on_both_sides(read):
    model = read("J: E + S => E + 2 P; E * S; E = 1; S = 1; P = 0")
    assert model.reactions[0].reactants == {"E": 1, "S": 1}
    assert model.stoichiometry.tolist() == [[0, -1, 2]]


def test_stoichiometry_from_a_formula(read):
    def burst(model):
        formula = model.getReaction("J").getProduct(0).createStoichiometryMath()
        formula.setMath(libsbml.parseL3Formula("b"))

    text = "J: => X; 1; X = 0; b = 3"
    assert read(text, (2, 4), burst, set={"b": 5}).reactions[0].products == {"X": 5}
    assert read("J: => n X; n; n = 2 * b; b = 3; X = 0").reactions[0].products == {"X": 6}
    with pytest.raises(InputError, match="variable stoichiometry"):
        read(text + "; at time > 1: b = 2", (2, 4), burst)


def test_event_attributes(read):
    model = read(
        "J: => X; 1; X = 0; E: at X > 3, t0=false, persistent=false, fromTrigger=false, "
        "priority=X: X = 0; F: at 0 after time > 1: X = 1"
    )
    first, second = model.events
    assert not (first.initially_true or first.persistent or first.values_from_trigger_time)
    assert value(model, first.priority, X=4) == 4
    assert second.initially_true and second.persistent and second.priority is None


def test_a_fractional_inducer_is_not_rounded_away(read):
    model = read("species $I = 0.25; J: => X; 8 * I; X = 0")
    assert (model.species_ids, rates(model)) == (("X",), {"J": 2})
    assert [output.id for output in model.outputs] == ["I"]
    model = read("species $I = 0; J: => X; 8 * I; X = 0; at time > 1: I = 0.25")
    assert model.species_ids == ("X",) and model.parameters["I"] == 0


@pytest.mark.parametrize(
    ("assignment", "is_rounded"),
    [
        ("I = I / 4", True),
        ("I = I + 0.4", True),
        ("I = 0.1 * time", True),
        ("X = 0.3", True),
        ("I = I + 1", False),
        ("X = floor(X / 2)", False),
        ("X = 602.2", False),
    ],
)
def test_rounding_by_an_event_is_noted(read, assignment, is_rounded):
    model = read(f"species $I = 1; J: => X; I; X = 0; E: at time > 1: {assignment}")
    noted = f"rounded to whole molecules: {assignment[0]} in E"
    assert any(noted in note for note in model.notes) == is_rounded


def test_a_stand_in_for_nothing(read):
    text = "J: E => X; 1; E = 0; X = 0"
    assert any("J cannot fire" in note for note in read(text).notes)
    assert read(text, edit=lambda m: m.getSpecies("E").setSBOTerm(291)).reactions[0].reactants == {}


def test_what_is_ignored_is_said(read):
    def constrain(model):
        model.createConstraint().setMath(libsbml.parseL3Formula("X < 5"))

    def own_units(model):
        model.getReaction("J").getKineticLaw().setTimeUnits("second")

    assert any("constraints" in n for n in read("J: => X; 1; X = 0", edit=constrain).notes)
    assert any("model's: J" in n for n in read("J: => X; 1; X = 0", (2, 1), own_units).notes)


def test_a_set_concentration_is_told_in_molecules(read):
    assert read(RICH, set={"M": 3, "P": 3}).notes == (
        "M is set in the file's units: 3 is 6 molecules.",
    )


def test_names_cannot_act_as_code(tmp_path):
    sbml = exported('J: => X; exit * X; X = 1; exit = 2; X is "__import__(os)"')
    model = load_model(saved(tmp_path, sbml))
    assert model.species[0].name == "__import__(os)"
    names = {"exit": "p", "X": "x", "default_compartment": "v"}
    assert python_source(model.reactions[0].rate, names, "t") == "(p * (x / v))"
