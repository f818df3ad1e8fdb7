"""Lets a stopped run go on: costly results are kept by a store that the caller puts in place.

A seed decides everything, so the same command makes the same calls again, and those that were kept
are answered at once. A result is found by all that it depends on, so it cannot be another run's.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Arrays = Mapping[str, Any]
Store = Callable[[Callable[[], Arrays], Any], Arrays]

_store: ContextVar[Store | None] = ContextVar("store", default=None)


def recalled(compute: Callable[[], Arrays], inputs: Any) -> Arrays:
    """`compute()`, which gives arrays by name, depends on `inputs` alone and changes nothing."""
    store = _store.get()
    return store(compute, inputs) if store else compute()


@contextmanager
def recalling(store: Store) -> Iterator[None]:
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)
