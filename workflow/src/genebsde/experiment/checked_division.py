"""From the options on cells that divide to `Effects`, or one clear error."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from genebsde.errors import InputError
from genebsde.experiment.checked_effects import parameter_id, species_id
from genebsde.experiment.cycles import TYPICAL_SIZE
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import Growth
from genebsde.experiment.quantity import CYCLE_CV, CYCLE_TIME
from genebsde.model.expression import symbols
from genebsde.model.network import Model
from genebsde.model.values import followers

USUAL_CV = 0.2


def checked_growth(model: Model, options: Mapping[str, Any], earlier: Growth) -> Growth:
    """`earlier` is a calibration's, and holds wherever no option is given."""

    def species(option: str) -> tuple[str, ...]:
        names = [options[option]] if isinstance(options[option], str) else options[option]
        if not isinstance(names, Collection | None) or not all(
            isinstance(name, str) for name in names or ()
        ):
            raise InputError(f"--{option} takes the names of species, not {names!r}.")
        ids = {species_id(model, name, f"--{option}") for name in names or ()}
        return tuple(n for n in model.species_ids if n in (ids or getattr(earlier, option)))

    size, lineages = options["size"] or earlier.size, options["lineages"]
    if not isinstance(size, str):
        raise InputError(f"--size takes the name of one parameter, not {size!r}.")
    if lineages not in (True, False, None):
        raise InputError(f"lineages must be True or False, not {lineages!r}.")
    return Growth(
        species("copied"),
        size and parameter_id(model, size, "--size"),
        species("concentration"),
        earlier.lineages if lineages is None else bool(lineages),
    )


def with_division(
    experiment: Experiment, growth: Growth, others: Mapping[str, Collection[str]]
) -> Experiment:
    """Checked once all values are known. `others` holds the names that each option sets."""
    model, effects = experiment.model, experiment.effects
    if "time" not in effects.division:
        given = [f"--{name}" for name, value in vars(growth).items() if value]
        if given := ["--division cv"] * bool(effects.division) + given:
            raise InputError(
                f"{given[0]} describes cells that divide, so it needs their mean cycle time. Give "
                f"{CYCLE_TIME.option('T')}, in the model's unit of time."
            )
        return experiment
    effects = replace(effects, growth=growth)
    effects = effects.with_values({CYCLE_CV: effects.division.get("cv", USUAL_CV)})
    if growth.size:
        own = {f"--{kind}": getattr(effects, kind) for kind in ("vary", "before", "share")}
        _check_size(model, growth.size, {**others, **own})
        # It serves wherever one value must stand for all cells.
        model = model.with_parameters({growth.size: TYPICAL_SIZE})
    return replace(experiment, model=model, effects=effects)


def _check_size(model: Model, size: str, others: Mapping[str, Collection[str]]) -> None:
    lead = f"{size} follows the cell's size (--size)"
    ruled = [name for name, rule in model.rate_rules.items() if size in symbols(rule)]
    for cause, names in {**others, "a rule or an event": model.switched}.items():
        if size in names:
            raise InputError(f"{lead}, so {cause} cannot give it a value too. Keep one.")
    if not 1 <= model.parameters[size] <= 2:
        raise InputError(
            f"{lead}, which is 1 at birth, but the model has {size} = {model.parameters[size]:g}. "
            "Make it 1, or multiply it by a new parameter of 1 and name that."
        )
    if ruled:
        raise InputError(f"{lead}, which the rate rule for {ruled[0]} cannot read. Leave it out.")
    if fixed := [name for name in followers(model, [size]) if name != size]:
        raise InputError(
            f"{lead}, but {fixed[0]} is worked out from it only once, at the start. Give "
            f"{fixed[0]} a number, or make it an assignment rule: in Antimony, {fixed[0]} := ..."
        )
