"""SBML as it is published: net rates, broken drawings, solvers' noise, and any system size."""

import numpy as np
import pytest
from roadrunner import RoadRunner

from genebsde import simulate
from genebsde.errors import InputError
from genebsde.model.description import bad_initial_rates
from genebsde.model.load import load_model
from references import reference
from sbml_cases import exported, fitted_sbml, rates, starts

SIZES = (None, 0.3, 1, 7, 10, 100, 602.2, 1e4)
NET = "J: A => B; kf * A - kr * B; A = 1; B = 19; kf = 3; kr = 1"
BIRTH = "J: => X; k; X = 4; k = 10"
LAYOUT = "http://www.sbml.org/sbml/level3/version1/layout/version1"
RENDER = "http://www.sbml.org/sbml/level3/version1/render/version1"


def biomodel(number):
    (path,) = reference("biomodels").glob(f"BIOMD{number:010}_*.xml")
    return path


def test_a_split_net_rate_has_the_binomial_noise():
    cells = simulate(load_model(NET, split_net_rates=True), at=[5], cells=4000, seed=1)["A"]
    variance = 20 * 0.25 * 0.75
    assert cells.mean() == pytest.approx(5, abs=4 * np.sqrt(variance / 4000))
    assert cells.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 4000))
    written = load_model(fitted_sbml(NET, {"kr": 2}, split_net_rates=True))
    assert rates(written) == {"J_forward": 3, "J_backward": 38}


def test_a_negative_rate_names_the_option():
    assert "--split-net-rates" in next(bad_initial_rates(load_model(NET)))
    with pytest.raises(InputError, match=r"has the rate -16 .*--split-net-rates"):
        simulate(load_model(NET), at=[1], cells=1)


@pytest.mark.parametrize("arrow", ["=>", "->"])
def test_any_other_law_follows_its_sign_and_gains_no_noise(arrow):
    model = load_model(f"J: A {arrow} B; A * (10 - B); A = 2; B = 4", split_net_rates=True)
    assert rates(model) == {"J_forward": 12, "J_backward": 0}
    assert rates(model, B=11) == {"J_forward": 0, "J_backward": 2}
    assert "may understate the noise: J" in model.notes[0]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("place", ["", "compartment c = 100; species X in c; "])
def test_the_size_decides_neither_the_verdict_nor_the_split(size, place):
    def read(law):
        return load_model(f"{place}J: -> X; {law}; X = 1", system_size=size)

    assert list(rates(read("5 * (1 - X) / (1.04 - X)"))) == ["J"]
    per_unit = size or 1
    half = per_unit * (100 if place else 1) / 2
    switch = read("5 * (1 - X) / (1.04 - X) - 2 * X / (0.04 + X)")
    halves = {"J_forward": per_unit * 2.5 / 0.54, "J_backward": per_unit / 0.54}
    assert rates(switch, X=half) == pytest.approx(halves)
    with pytest.raises(InputError, match="cannot be split"):
        read("(3 - X)^3")


@pytest.mark.parametrize(("number", "size"), [(171, 50), (171, 1000), (265, 10), (265, 1000)])
def test_split_biomodels_keep_their_rate_equation(number, size):
    model = load_model(biomodel(number), system_size=size, split_net_rates=True)
    peer = RoadRunner(str(biomodel(number)))
    peer.simulate(0, 1, 2)
    state = {id: size * peer[id] for id in model.species_ids}
    now = {id: peer[id] for id in peer.model.getGlobalParameterIds() if id in model.parameters}
    change = [*rates(model.with_parameters(now), 1.0, **state).values()] @ model.stoichiometry
    moving = model.stoichiometry.any(axis=0)
    wanted = [size * peer[f"{id}'"] for id in np.array(model.species_ids)[moving]]
    assert change[moving] == pytest.approx(wanted, rel=1e-6, abs=1e-6)


def test_the_clock_of_leloup_runs_with_the_option_and_follows_its_rate_equation():
    size, cells = 1000, 20
    model = load_model(biomodel(171), system_size=size, split_net_rates=True)
    table = simulate(model, at=[3], cells=cells, seed=1)
    peer = RoadRunner(str(biomodel(171)))
    peer.simulate(0, 3, 2)
    for id in peer.model.getFloatingSpeciesIds():
        # The start is rounded, and a nonlinear law shifts the mean by about a molecule.
        error = 4 * table[id].std() / np.sqrt(cells) + 2
        assert table[id].mean() == pytest.approx(size * peer[id], abs=error)


def test_the_cycle_of_conradie_loads_at_any_size():
    shapes = {
        load_model(biomodel(265), system_size=size).stoichiometry.shape[0] for size in SIZES[2:]
    }
    assert len(shapes) == 1


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
@pytest.mark.parametrize(
    ("declared", "markup"),
    [
        (f'xmlns:layout="{LAYOUT}" layout:required="false"', ""),
        (f'xmlns:a="{LAYOUT}" xmlns:b="{RENDER}"\n b:required="true"', '<a:listOfLayouts x=">"/>'),
        ("", f'<listOfLayouts xmlns="{LAYOUT}"><layout id="1 µ"/><odd/></listOfLayouts>'),
        ("", "<layout:listOfLayouts><render:g><render:g/></render:g></layout:listOfLayouts>"),
        (
            f'xmlns:layout="{LAYOUT}" layout:required="false"',
            f'<layout:listOfLayouts><r:listOfGlobalRenderInformation xmlns:r="{RENDER}">\n'
            "<r:globalRenderInformation/></r:listOfGlobalRenderInformation></layout:listOfLayouts>",
        ),
        ("", '<annotation><a xmlns="urn:a"/></annotation><annotation/>'),
    ],
)
def test_drawings_change_nothing(level, declared, markup):
    text = exported(BIRTH, level).replace("<sbml ", f"<sbml {declared} ")
    text = text.replace("<listOfCompartments>", markup + "<listOfCompartments>")
    model = load_model(text)
    assert (starts(model), rates(model), model.notes) == ({"X": 4}, {"J": 10}, ())
    line = text[: text.index("<parameter ")].count("\n") + 1
    with pytest.raises(InputError, match=f"Not valid SBML at line {line}:"):
        load_model(text.replace('value="10"', 'value="ten"'))


@pytest.mark.parametrize("required", ["true", "false"])
def test_an_external_model_is_never_opened(tmp_path, required):
    (tmp_path / "other.xml").write_text(exported("Y => ; 1; Y = 77"))
    comp = "http://www.sbml.org/sbml/level3/version1/comp/version1"
    text = exported(BIRTH, (3, 1))
    text = text.replace("<sbml ", f'<sbml xmlns:c="{comp}" c:required="{required}" ').replace(
        "</model>",
        '<c:listOfSubmodels><c:submodel c:id="s" c:modelRef="e"/></c:listOfSubmodels></model>'
        '<c:listOfExternalModelDefinitions><c:externalModelDefinition c:id="e" '
        f'c:source="{tmp_path}/other.xml"/></c:listOfExternalModelDefinitions>',
    )
    with pytest.raises(InputError, match="Flatten the model"):
        load_model(text)


@pytest.mark.parametrize("size", [None, 100, 1e8, 6e23])
@pytest.mark.parametrize("start", ["-1e-24", "-3e-9", "0.3 - a - 0.2; a = 0.1"])
def test_noise_below_zero_starts_at_zero(size, start):
    model = load_model(f"X => ; X; X = {start}", system_size=size)
    assert starts(model) == {"X": 0}
    assert any("rounding error" in note for note in model.notes)


@pytest.mark.parametrize("size", [None, 1e-3, 100])
@pytest.mark.parametrize("values", ["X = -0.01; Y = 5", "X = -1e-9; Y = 2e-9"])
def test_a_start_that_is_really_negative_is_refused(size, values):
    with pytest.raises(InputError, match=r"Line 2: .*X .*Correct its initial value"):
        load_model(f"X => Y; X\n{values}", system_size=size)


def test_a_negative_level_that_nothing_changes_is_a_parameter():
    assert rates(load_model("J: => X; exp(V); species $V = -2; X = 0")) == {"J": np.exp(-2)}


@pytest.mark.parametrize("start", ['initialConcentration="25"', 'initialAmount="100"'])
@pytest.mark.parametrize("only_amounts", ["true", "false"])
def test_a_point_with_a_size_is_read_as_roadrunner_reads_it(start, only_amounts):
    text = exported("compartment c = 4; species X in c = 25; J: X => ; 3 * X")
    text = text.replace('spatialDimensions="3"', 'spatialDimensions="0"')
    text = text.replace('initialConcentration="25"', start)
    text = text.replace('SubstanceUnits="false"', f'SubstanceUnits="{only_amounts}"')
    model, peer = load_model(text), RoadRunner(text)
    assert starts(model)["X"] == peer["X"] == 100
    assert rates(model)["J"] == peer["J"]


@pytest.mark.parametrize(
    ("values", "size", "told"),
    [
        ("X = 3; Y = 0.02", None, "leaves no molecule of Y"),
        ("X = 3; Y = 0.02", 10, "leaves no molecule of Y"),
        ("X = 0.7; Y = 1.4", None, "distorts X, Y"),
        ("X = 3; Y = 0.02", 1e8, "X starts with 3e+08"),
        ("X = 0; Y = 0", 6e23, "would fire 6e+23 times"),
        ("X = 3; Y = 0.0213", 1000, None),
        ("X = 3; Y = 1e-26", 1000, None),
    ],
)
def test_a_wrong_size_is_pointed_out(values, size, told):
    notes = load_model(f"=> X; 1; X => Y; X; {values}", system_size=size).notes
    assert [told in note for note in notes if "--system-size" in note] == [True] * bool(told)
