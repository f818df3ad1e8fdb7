"""Small SBML models for tests, as Antimony exports them."""

import antimony
import libsbml

from genebsde.model.evaluate import evaluate
from genebsde.model.load import load_model
from genebsde.model.sbml_writer import sbml_text


def exported(text, level=None, edit=None):
    """SBML text. `edit` is handed the libsbml model, for what Antimony cannot say."""
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
    sbml = antimony.getSBMLString(antimony.getMainModuleName())
    if level is None and edit is None:
        return sbml
    document = libsbml.readSBMLFromString(sbml)
    if level is not None:
        assert document.setLevelAndVersion(*level, False)
    if edit is not None:
        edit(document.getModel())
    return libsbml.writeSBMLToString(document)


def saved(folder, sbml):
    path = folder / "model.xml"
    path.write_text(sbml, encoding="utf-8")
    return path


def from_antimony(folder, text, level=None, edit=None, **options):
    return load_model(saved(folder, exported(text, level, edit)), **options)


def starts(model):
    return {species.id: species.initial for species in model.species}


def value(model, formula, time=0.0, **counts):
    return float(evaluate(formula, {**model.parameters, **starts(model), **counts}, time))


def rates(model, time=0.0, **counts):
    return {r.id: value(model, r.rate, time, **counts) for r in model.reactions}


def fitted_sbml(source, values, **options):
    return sbml_text(load_model(source, **options).with_parameters(values))
