"""A table that replaces only one that genebsde wrote, and that nobody has changed since.

Measured cells can have the very layout of simulated ones, so a hidden file beside the table holds
its checksum.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from genebsde.errors import GenebsdeError, InputError
from genebsde.storage import checksum, write_text
from genebsde.tabular import write_csv

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


def refuse_other_table(out: Path) -> None:
    if not out.is_file() or not out.stat().st_size:
        return
    with suppress(OSError, ValueError):
        if json.loads(_receipt(out).read_bytes()) == _record(out):
            return
    raise InputError(
        f"{out} is not a table that simulate wrote, or it has been changed since, and would be "
        "lost. Remove it, or name another file with --out."
    )


def write_own_table(out: Path, table: "pd.DataFrame") -> None:
    refuse_other_table(out)
    write_csv(out, table)
    with suppress(GenebsdeError):  # The table is whole, and will only be refused next time.
        write_text(_receipt(out), json.dumps(_record(out)) + "\n")


def _record(out: Path) -> dict[str, object]:
    return {"format": FORMAT, "sha256": checksum(out)}


def _receipt(out: Path) -> Path:
    real = out.resolve()
    return real.with_name(f".{real.name}.genebsde")
