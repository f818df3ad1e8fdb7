"""Which entries under `analyses:` are fits to the same cells."""

import json
import os
from collections.abc import Mapping
from typing import Any

from genebsde.options.kinds import pick
from genebsde.options.table import COURSE, CYTOMETRY, TABLE

Entry = Mapping[str, Any]


def comparable_groups(analyses: Mapping[str, Entry]) -> dict[str, list[str]]:
    """Each group of two or more, under the name of its first entry."""
    groups: dict[str, list[str]] = {}
    for name, entry in analyses.items():
        several = entry["time_column"] or entry["set_from"] or entry.get("condition")
        several = several or entry["wide"]
        if several and entry["method"] == "joint" and not entry.get("each"):
            groups.setdefault(_cells_of(entry), []).append(name)
    return {names[0]: names for names in groups.values() if len(names) > 1}


def _cells_of(entry: Entry) -> str:
    """Two models may have their own names for what the same columns hold."""
    reading = pick(entry, TABLE, CYTOMETRY, COURSE)
    reading |= {"time": entry["time"], "leave_out": entry["leave_out"]}
    del reading["cell_column"], reading["group"]
    reading["wide"] = bool(reading["wide"])
    for key in ("columns", "set_from", "per_cell"):
        reading[key] = sorted(map(str, (reading[key] or {}).values()))
    stated = {key: value for key, value in reading.items() if value not in (None, [], {})}
    return json.dumps([os.path.normpath(entry["snapshot"]), stated], sort_keys=True, default=str)
