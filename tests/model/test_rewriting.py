"""A model written with new values is the same model, to us and to RoadRunner."""

import libsbml
import numpy as np
import pytest
from roadrunner import RoadRunner

from genebsde.errors import InputError
from genebsde.model.load import load_model
from sbml_cases import exported, fitted_sbml, rates, starts, value

RICH = """
compartment c = 2; species M in c, P in c, $inducer in c, $copies in c
make: => M; c * k * inducer * copies * piecewise(exp(-g * time), time > onset, 1)
bind: M -> P; c * (kf * M - kr * P)
pulse: at time > 2 * onset: k = k / 2, copies = dose
total := M + P
M = k / g; P = 3; inducer = 0.013; copies = dose
k = 4; g = 0.5; kf = 2; kr = kf / 4; onset = 1; dose = 1
"""


def with_local_k(model):
    local = model.getReaction("J").getKineticLaw().createLocalParameter()
    local.setId("k")
    local.setValue(3)


CASES = {
    "antimony": (RICH, {"set": {"P": 7}, "system_size": 10}, {"g": 0.3, "kf": 5, "dose": 0.27}),
    "a derived value and a held species": (RICH, {}, {"kr": 9, "inducer": 100.3}),
    "local": (exported("J: X => ; k * X; X = 5; k = 1", edit=with_local_k), {}, {"J_k": 0.7}),
    "all below a molecule": ("X => ; X; X = k; k = 1", {"system_size": 2}, {"k": 0.1}),
    "mapping": ({"nu": [1, 2], "rho": 1, "A": [[0, 1], [-1, 0]]}, {"set": {"nu": 3}}, {"A_1_2": 0}),
    "loaded": (load_model({"nu": 1, "rho": 1, "A": 1, "start": 4}), {}, {"rho_1": 1 / 3}),
}


def behaviour(model, time, state):
    """Every number that a simulator takes from the model, in one state."""
    formulas = {output.id: output.value for output in model.outputs}
    found = rates(model, time, **state)
    for event in model.events:
        formulas[event.id] = event.trigger
        for id, formula in event.assignments.items():
            level = value(model, formula, time, **state)
            found[f"{event.id}.{id}"] = level if id in model.parameters else round(level)
    return found | {id: value(model, formula, time, **state) for id, formula in formulas.items()}


@pytest.mark.parametrize("case", CASES)
def test_the_text_loads_as_the_changed_model(case):
    source, options, values = CASES[case]
    wanted = load_model(source, **options).with_parameters(values)
    text = fitted_sbml(source, values, **options)
    found = load_model(text)
    assert starts(found) == starts(wanted)
    assert dict(found.parameters) == pytest.approx(dict(wanted.parameters), rel=1e-14)
    assert found.derived.keys() == wanted.derived.keys()
    assert np.array_equal(found.stoichiometry, wanted.stoichiometry)
    state = {id: 3 + index for index, id in enumerate(wanted.species_ids)}
    for time in (0.5, 2.5):
        assert behaviour(found, time, state) == pytest.approx(behaviour(wanted, time, state))

    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    peer = RoadRunner(text)
    for id, count in state.items():
        peer[id] = count
    assert {r.id: peer[r.id] for r in wanted.reactions} == pytest.approx(rates(wanted, **state))


def test_a_name_that_is_no_parameter():
    with pytest.raises(InputError, match="Did you mean onset"):
        fitted_sbml(RICH, {"onsett": 2})


def test_parameters_stay_symbols_wherever_they_are_read():
    model = load_model(RICH, system_size=10).with_parameters({"k": 6, "kf": 8, "onset": 3})
    assert (starts(model)["M"], model.parameters["kr"]) == (10 * 2 * 6 / 0.5, 2)
    assert [value(model, model.events[0].trigger, time) for time in (5.9, 6.1)] == [0, 1]
    assert rates(model, 2.9)["make"] == pytest.approx(10 * 2 * 6 * 0.013)
