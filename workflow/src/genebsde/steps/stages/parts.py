"""Files that hold one set of arrays for each branch or species, beside arrays that all share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.storage import load_arrays, save_arrays

Arrays = dict[str, np.ndarray]


def save_parts(target: Path, parts: Sequence[Mapping[str, Any]], shared: Mapping[str, Any]) -> None:
    """Store the array `name` of part i as "i/name"."""
    numbered = {
        f"{i}/{name}": array for i, part in enumerate(parts) for name, array in part.items()
    }
    save_arrays(target, {**shared, **numbered})


def load_parts(source: Path) -> tuple[list[Arrays], Arrays]:
    parts: dict[int, Arrays] = {}
    shared = {}
    for key, array in load_arrays(source).items():
        index, _, name = key.rpartition("/")
        if index:
            parts.setdefault(int(index), {})[name] = array
        else:
            shared[name] = array
    return [parts[index] for index in sorted(parts)], shared
