"""Independent seeds for the parts of a computation, all from the user's one seed."""

import hashlib
import json
from numbers import Integral

import numpy as np

from genebsde.errors import InputError

LARGEST_SEED = 2**63 - 1


def derive_seed(seed: int, *labels: str | int) -> int:
    """A seed from 1 to 2⁶³ − 1 that depends on `seed` and the labels alone, on any machine."""
    if isinstance(seed, bool) or not isinstance(seed, Integral):
        raise InputError(f"The seed must be a whole number, not {seed!r}.")
    parts = [int(seed), *(label if isinstance(label, str) else int(label) for label in labels)]
    digest = hashlib.sha256(json.dumps(parts).encode()).digest()
    return int.from_bytes(digest[:16], "big") % LARGEST_SEED + 1


def stream(seed: int, *labels: str | int) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, *labels))
