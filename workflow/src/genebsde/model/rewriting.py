"""A model with new parameter values, as a file for other programs."""

from collections.abc import Mapping

from genebsde.model.load import ModelSource, load_model
from genebsde.model.sbml_writer import sbml_text


def fitted_sbml(
    source: ModelSource,
    values: Mapping[str, float],
    *,
    set: Mapping[str, float] | None = None,
    system_size: float | None = None,
    split_net_rates: bool = False,
) -> str:
    """SBML that loads, with no options, as `load_model(source, ...).with_parameters(values)`.

    It is the network as simulated, in molecules and one-way reactions, since the source's own
    units and net rates would need the options again. The source's annotations are not kept.
    """
    model = load_model(source, set=set, system_size=system_size, split_net_rates=split_net_rates)
    return sbml_text(model.with_parameters(values))
