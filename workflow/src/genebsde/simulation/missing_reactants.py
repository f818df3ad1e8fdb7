"""The warning that both engines give when a law would fire a reaction without its reactants."""

import warnings


class MissingReactantsWarning(UserWarning):
    """A rate law would have fired a reaction whose reactants were not there."""


def warn_of_missing_reactants(reaction: str) -> None:
    warnings.warn(
        f"Reaction '{reaction}' was kept from firing without its reactants, though its rate "
        "law was not zero. Check that the law is meant for counts of molecules.",
        MissingReactantsWarning,
        stacklevel=3,
    )
