"""Published models, fresh exports and the paper's networks, against RoadRunner and COPASI.

The other programs read the original file or a copy with the edit named, never one of ours.
"""

import basico
import libsbml
import numpy as np
import pytest
import yaml
from roadrunner import RoadRunner
from scipy import stats

from genebsde.errors import InputError
from genebsde.model.drift import Drift
from genebsde.model.load import load_model
from genebsde.model.sbml.units import AVOGADRO
from genebsde.simulation.gillespy.solver import simulate_gillespy
from genebsde.simulation.missing_reactants import MissingReactantsWarning
from references import ROOT, reference
from sbml_cases import exported, rates, saved, starts
from simulation_cases import run
from studies.benchmarks import peers

LARGEST_SCORE = 4.5
"""Some 300 means and variances are compared, so chance passes this for 1 seed in 500."""
SIZES = [300, pytest.param(5000, marks=pytest.mark.slow)]


def roadrunner(path, model, end, cells):
    return peers.roadrunner(path, model, end)(cells)


def copasi(path, model, end, cells):
    simulate = peers.copasi(path, model, end)
    method = basico.get_current_model().getTask("Time-Course").getMethod()
    method.getParameter("Use Random Seed").setBoolValue(True)
    found = []
    for seed in range(1, cells + 1):
        method.getParameter("Random Seed").setUIntValue(seed)
        found.append(simulate(1)[0])
    return np.rint(found)


def native(model, end, cells):
    return np.column_stack([counts[:, 0] for counts in run(model, [end], cells).values()])


def assert_alike(ours, theirs):
    """Each species' mean, variance and whole distribution, to within sampling error."""
    scores = []
    for a, b in zip(ours.T, theirs.T, strict=True):
        if np.ptp(np.append(a, b)) == 0:
            continue
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-5
        for x, y in ((a, b), ((a - a.mean()) ** 2, (b - b.mean()) ** 2)):
            error = np.append(x, y).std() * np.sqrt(1 / len(x) + 1 / len(y))
            scores.append(abs(x.mean() - y.mean()) / error)
    print(f"largest score {max(scores):.2f} of {len(scores)}")
    assert max(scores) < LARGEST_SCORE


def biomodel(number):
    (path,) = reference("biomodels").glob(f"BIOMD{number:010}_*.xml")
    return path


def edited(path, folder, edit):
    document = libsbml.readSBMLFromFile(str(path))
    edit(document.getModel())
    return saved(folder, libsbml.writeSBMLToString(document))


def with_amounts(**amounts):
    return lambda model: [model.getSpecies(id).setInitialAmount(n) for id, n in amounts.items()]


def with_genes(model):
    with_amounts(Da=1, Db=1)(model)
    for id in ("ESA", "ESB"):
        model.getSpecies(id).setBoundaryCondition(True)


def in_items(model):
    definition = model.createUnitDefinition()
    definition.setId("substance")
    definition.createUnit().setKind(libsbml.UNIT_KIND_ITEM)


def with_ten_molecules_a_mole(model):
    model.getCompartment(0).setSize(10 / AVOGADRO)


# RoadRunner counts a mole as a molecule, fires a timed event only at a reaction, and takes an
# empty source below zero. COPASI takes a file without units to be in moles.
BIOMODELS = {
    12: ({}, None, roadrunner, 10),
    16: ({}, None, copasi, 1),
    188: ({}, in_items, copasi, 3700),
    483: ({"set": {"Da": 1, "Db": 1}}, with_genes, roadrunner, 5),
    484: ({"set": {"ES": 1000}}, with_amounts(ES=1000), roadrunner, 50),
    507: ({"system_size": 10}, with_ten_molecules_a_mole, copasi, 1),
}


@pytest.mark.parametrize("cells", SIZES)
@pytest.mark.parametrize("number", BIOMODELS)
def test_biomodels_agree(tmp_path, number, cells):
    options, edit, peer, end = BIOMODELS[number]
    path = biomodel(number)
    model = load_model(path, **options)
    theirs = peer(edited(path, tmp_path, edit) if edit else path, model, end, cells)
    assert_alike(native(model, end, cells), theirs)


@pytest.mark.parametrize(
    ("number", "size"), [(12, 1), (16, 1e18), (188, 1), (483, 1), (484, 1), (507, 100)]
)
def test_biomodels_have_roadrunners_rates_at_any_state(number, size):
    model = load_model(biomodel(number), system_size=size)
    runner = RoadRunner(str(biomodel(number)))
    for counts in np.random.default_rng(0).integers(0, 300, (5, len(model.species))):
        state = dict(zip(model.species_ids, counts, strict=True))
        for id, count in state.items():
            runner[id] = count / size
        expected = {id: runner[id] * size for id in runner.model.getReactionIds()}
        assert rates(model, **state) == pytest.approx(expected, rel=1e-10)


def test_biomodels_as_they_stand():
    with pytest.raises(InputError, match="--system-size"):
        load_model(biomodel(507))
    assert not native(load_model(biomodel(483)), 10, 10).any()
    with pytest.warns(MissingReactantsWarning, match="re2"):
        assert not native(load_model(biomodel(484)), 10, 10).any()


def copasi_export(folder, level, rule="max([A], 3) + min([A], 2) + log10(100) + {[A]_0}"):
    basico.new_model(name="dimer", quantity_unit="#", volume_unit="l", time_unit="min")
    basico.add_compartment("cell", 2.0)
    basico.add_species("A", "cell", initial_concentration=5)
    basico.add_species("my dimer", "cell", initial_concentration=1)
    basico.add_reaction("bind", '2 A = "my dimer"')
    basico.add_reaction("make", " -> A")
    basico.add_reaction("cut", "A -> ", function="Henri-Michaelis-Menten (irreversible)")
    basico.add_parameter("supply", type="assignment", expression=rule)
    basico.set_reaction_parameters("(make).v", mapped_to="supply")
    basico.add_event("wash", "Time > 5", [("[A]", "3")])
    path = folder / "copasi.xml"
    basico.save_model(str(path), type="sbml", sbml_level=level[0], sbml_version=level[1])
    return path


@pytest.mark.parametrize("level", [(2, 4), (2, 5), (3, 1), (3, 2)])
def test_a_fresh_export_from_copasi(tmp_path, level):
    model = load_model(copasi_export(tmp_path, level), set={"my dimer": 1})
    assert (starts(model), model.time_unit) == ({"A": 10, "my_dimer": 2}, "min")
    basico.get_current_model().getModel().applyInitialValues()
    fluxes = basico.get_reactions()["particle_flux"]
    found = rates(model)
    assert found["bind_forward"] == pytest.approx(5)
    found["bind"] = found.pop("bind_forward") - found.pop("bind_backward")
    assert found == pytest.approx(fluxes.to_dict()) and found["make"] == pytest.approx(28)
    assert (native(model, np.nextafter(5, 6), 20)[:, 0] == 6).all()


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_a_random_draw_from_copasi_is_not_read_as_its_mean(tmp_path, level):
    with pytest.raises(InputError, match=r"distrib"):
        load_model(copasi_export(tmp_path, level, "uniform(1, 2)"))


MODULES = """
function repressed(v, x) v / (1 + (x / 10)^2) end
model cassette(input, P)
  compartment cell = 2; species M in cell = 1, P in cell = 5, input
  => M; cell * repressed(4, input); M => ; cell * M; M => M + P; cell * 3 * M; P => ; cell * P / 2
end
model *toggle()
  species U, V; first: cassette(V, U); second: cassette(U, V)
end
"""


def test_a_fresh_export_from_antimony(tmp_path):
    path = saved(tmp_path, exported(MODULES))
    model = load_model(path)
    runner = RoadRunner(str(path))
    slopes = Drift(model)(0, list(starts(model).values()))
    assert list(slopes) == pytest.approx([runner[f"{id}'"] for id in model.species_ids])
    assert_alike(native(model, 5, 2000), roadrunner(path, model, 5, 2000))


def from_the_papers_formulas(spec):
    if spec.get("synthesis") == "hill":
        made = f"{spec['nu']} * {spec['a']} * gene1^2 / (1 + {spec['a']} * gene1^2)"
        genes = [(made, spec["rho"], spec["start"])]
    else:
        sums = [" + ".join(f"({a}) * gene{j}" for j, a in enumerate(row, 1)) for row in spec["A"]]
        laws = [f"{nu} / (1 + exp(-({x})))" for nu, x in zip(spec["nu"], sums, strict=True)]
        genes = zip(laws, spec["rho"], spec["start"], strict=True)
    return "unit substance = item\n" + "\n".join(
        f"=> gene{i}; {law}; gene{i} => ; {rho} * gene{i}; gene{i} = {start}"
        for i, (law, rho, start) in enumerate(genes, 1)
    )


@pytest.mark.parametrize("cells", SIZES)
@pytest.mark.parametrize("name", ["self_regulating", "two_gene", "five_gene", "bistable"])
def test_the_papers_networks_agree_with_copasi(tmp_path, name, cells):
    entry = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())["networks"][name]
    model, end = load_model(entry["model"]), entry["end_time"]
    path = saved(tmp_path, exported(from_the_papers_formulas(entry["model"])))
    theirs = copasi(path, model, end, cells)
    assert_alike(native(model, end, cells), theirs)
    if cells > SIZES[0]:
        assert_alike(simulate_gillespy(model, [end], cells, seed=1)[:, 0], theirs)
