"""The part of a file that `--sheet` names."""

from collections.abc import Sequence

from genebsde.errors import InputError
from genebsde.snapshot.names import plain, suggestion, tidy
from genebsde.snapshot.table import listing


class MissingSheetError(InputError):
    def __init__(self, message: str, *, has_several: bool = False) -> None:
        super().__init__(message)
        self.has_several = has_several


def pick_sheet(asked: str, names: Sequence[str], label: str) -> str:
    for spelling in (tidy, plain):
        found = [name for name in names if spelling(name) == spelling(str(asked))]
        if len(found) == 1:
            return found[0]
    raise MissingSheetError(
        f"--sheet {asked!r} is not in {label}.{suggestion(str(asked), names)} "
        f"It has: {listing(names)}.",
        has_several=len(names) > 1,
    )
