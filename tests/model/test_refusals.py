"""Files that cannot be used get one message that names the cause."""

import gzip

import libsbml
import pytest

from genebsde.errors import InputError
from genebsde.model import limits
from genebsde.model.load import load_model
from sbml_cases import exported, saved, starts

BASE = "J: X => ; k * X; X = 5; k = 1"
LAW = "<ci> k </ci>"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "; y' = X; y = 0", "rate rule for y, since it reads the counted species X"),
        (BASE + "; y' = z; z := J; y = 0", "rate rule for y, since it reads the counted species X"),
        (BASE + "; y' = k; y = 0; E: at X < 2: k = 0", "event E depends on X and sets k"),
        (BASE + "; y' = 1; y = 0; E: at y > 2: y = 0", "event E depends on y and sets y"),
        (BASE + "; y' = 1; y = 0; E: at time > 2: y = 0, k = y", "event E reads y"),
        (BASE + "; y' = 1", "y has no value"),
        (BASE + "; species y; y' = 1", "y has no value"),
        (BASE + "; compartment c = 1; species y in c = 1; y' = 1; c' = 1", "size changes"),
        ("M' = 1 - M; M = 0", r"rate rules \(M\) but no reactions"),
        ("species M = 0; M' = 1 - M", r"rate rules \(M\) but no reactions"),
        (BASE + "; var y; 0 = y - X", "algebraic rule"),
        (BASE + "; E: at 2 after time > 1: X = 0", "delay of event E"),
        (BASE + "; var y; 0 = y - X; E: at 2 after time > 1: X = 0", "algebraic.*delay"),
        ("J: X => ; delay(X, 1); X = 1", "delay function in the rate law of J"),
        ("J: X => ; X; K: => Y; rateOf(X); X = 1", "rateOf"),
        ("J: X => ; k * X; k = normal(1, 0.1); X = 1", "package distrib"),
        ("J: X => 0.5 Y; X; X = 1", "stoichiometry of Y in J is 0.5"),
        ("J: X => n Y; X; X = 1; n := X", "variable stoichiometry"),
        ("J: X => Y; ; X = 1", "J has no kinetic law"),
        ("k = 1", "no species"),
        ("compartment c = 1; species X in c = 1; at time > 1: c = 2, X = 1", "both the conc"),
    ],
)
def test_unsupported_features_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def rule(variable, formula):
    def edit(model):
        element = model.createAssignmentRule()
        element.setVariable(variable)
        element.setMath(libsbml.parseL3Formula(formula))

    return edit


def law(formula):
    return lambda m: m.getReaction("J").getKineticLaw().setMath(libsbml.parseL3Formula(formula))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.getReaction("J").setFast(True), "fast reaction J"),
        (lambda m: m.setConversionFactor("k"), "conversion factor k"),
        (lambda m: m.getParameter("k").setId("X"), "id X is declared 2 times"),
        (lambda m: m.getReaction("J").getReactant(0).setSpecies("Q"), "uses Q"),
        (lambda m: m.getSpecies("X").setCompartment("nowhere"), "nowhere"),
        (lambda m: m.getSpecies("X").setSubstanceUnits("bushel"), "bushel"),
        (lambda m: m.getSpecies("X").unsetConstant(), "Not valid SBML at line"),
        (law("kk * X"), "kk in the rate law of J is not declared. Did you mean k"),
        (law("f(X)"), "function f"),
        (law("J"), "cycle"),
        (rule("k", "k + 1"), "cycle: k → k"),
        (rule("X", "k"), "Both reaction J and an assignment rule"),
        (rule("q", "k"), "q, which is not declared"),
    ],
)
def test_inconsistent_models(read, edit, message):
    with pytest.raises(InputError, match=message):
        read(BASE, (3, 1), edit)


def with_package(name, required):
    declaration = (
        f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1" '
        f'p:required="{required}" level='
    )
    return exported(BASE, (3, 1)).replace("level=", declaration)


@pytest.mark.parametrize("name", ["comp", "qual", "spatial", "unheard"])
def test_required_packages(tmp_path, name):
    with pytest.raises(InputError, match=f"required SBML package {name}"):
        load_model(saved(tmp_path, with_package(name, "true")))


def test_optional_packages_are_noted(tmp_path):
    model = load_model(saved(tmp_path, with_package("groups", "false")))
    assert model.notes == ("The optional SBML package groups is not used.",)


def with_functions(*bodies):
    def edit(model):
        for i, body in enumerate(bodies):
            function = model.createFunctionDefinition()
            function.setId(f"f{i}")
            function.setMath(libsbml.parseL3Formula(f"lambda(x, {body})"))
        law(f"f{len(bodies) - 1}(X)")(model)

    return edit


@pytest.mark.parametrize(
    ("bodies", "message"),
    [
        (["x + x", *(f"f{i}(x) + f{i}(x)" for i in range(60))], "over the limit"),
        (["x * x", *(f"f{i}(f{i}(x))" for i in range(60))], "over the limit"),
        (["f1(x)", "f0(x)"], "recursive"),
        (["x", "f0(x, x)"], "takes 1 arguments"),
        (["x * k"], "uses k"),
    ],
)
def test_bad_functions(read, bodies, message):
    with pytest.raises(InputError, match=message):
        read(BASE, edit=with_functions(*bodies))


def test_long_chains_of_functions_and_rules_that_stay_small(read):
    chain = with_functions("x", *(f"f{i}(f{i}(x))" for i in range(1200)))
    assert starts(read(BASE, edit=chain)) == {"X": 5}
    aliases = "; ".join(f"a{i + 1} := a{i}" for i in range(100))
    assert len(read(f"J: => X; a100; a0 = 1; {aliases}").outputs) == 100


def test_rules_that_double(read):
    def edit(model):
        for i in range(60):
            parameter = model.createParameter()
            parameter.setId(f"a{i}")
            parameter.setConstant(False)
            rule(f"a{i}", f"a{i - 1} + a{i - 1}" if i else "X")(model)

    with pytest.raises(InputError, match="over the limit"):
        read(BASE, edit=edit)


def nested(depth):
    return "<apply><abs/>" * depth + LAW + "</apply>" * depth


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LAW, nested(limits.MAX_FORMULA_DEPTH + 1), "64 levels of nesting"),
        (LAW, nested(100_000), "XML nesting"),
        (LAW, LAW * 50_000, "1,000 operands"),
        (LAW, "<apply><divide/><cn>1</cn></apply>", "Not valid SBML|1 operands"),
        (LAW, "<ci> k; exit() </ci>", "not declared"),
        (LAW, "<cn> 1,5 </cn>", r"line \d+: '1,5' is not a number"),
        (LAW, '<cn type="integer"> 1.5 </cn>', "'1.5' is not a number of the type integer"),
        (LAW, '<cn type="e-notation"> 1 <sep/> 2.5 </cn>', "not a number"),
        (LAW, "<cn> 1 <sep/> 2 </cn>", "not a number"),
        (LAW, '<cn type="integer" base="16"> 10 </cn>', "base 10"),
        (LAW, f"<apply><root/>{LAW}<degree><cn>3</cn></degree></apply>", "straight after"),
        ("listOfReactants", "listOfReactant", "'listOfReactant' is not part"),
        ('value="1"', 'value="1,5"', "Not valid SBML"),
        ("<listOfSpecies>", "<listOfSpecies>" + "<species/>" * 500, "500 species"),
        ("<listOfReactions>", "<listOfReactions>" + "<reaction/>" * 2000, "2,000 reactions"),
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY a "aa">]><sbml', "entities"),
        ("<sbml", '<!DOCTYPE sbml SYSTEM "absent.dtd"><sbml', "entities"),
        ("</sbml>", "", "cut short"),
        ("</sbml>", "</sbml>" + " " * limits.MAX_FILE_BYTES, "10 MB"),
    ],
    ids=lambda text: text[:24],
)
def test_limits_and_damage(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_model(saved(tmp_path, exported(BASE).replace(old, new)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (gzip.compress(b"<sbml/>", mtime=0)[:-6], "it is cut short"),
        (gzip.compress(b" " * (limits.MAX_FILE_BYTES + 1), mtime=0), "10 MB"),
        (b"PK\x03\x04", "COMBINE"),
        (b"<COPASI/>", "Export SBML"),
        (b"<!DOCTYPE html><html></html>", "<html> XML, not SBML"),
        (b"cell,X\n1,2\n", "not a model"),
        (b'<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>', "Level 1"),
        (
            b'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"/>',
            "no <model>",
        ),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_other_files(tmp_path, data, message):
    (tmp_path / "m.xml").write_bytes(data)
    with pytest.raises(InputError, match=f"m.xml: .*{message}"):
        load_model(tmp_path / "m.xml")


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        load_model(tmp_path / "absent.xml")
    with pytest.raises(InputError, match="directory"):
        load_model(tmp_path)


@pytest.mark.parametrize("level", [(2, 1), (2, 4)])
def test_a_level_2_fraction_is_not_taken_for_its_numerator(tmp_path, level):
    def with_fraction(top, bottom):
        math = libsbml.writeMathMLToString(libsbml.parseL3Formula(f"({top}/{bottom})"))
        assert "rational" in math
        inside = f"<stoichiometryMath>{math.partition('?>')[2]}</stoichiometryMath>"
        text = exported(BASE, level).replace('"X"/>', f'"X">{inside}</speciesReference>')
        return load_model(saved(tmp_path, text))

    assert with_fraction(6, 2).reactions[0].reactants == {"X": 3}
    with pytest.raises(InputError, match=r"stoichiometry of X in J is 0\.5"):
        with_fraction(1, 2)
