"""Array work shared among threads, in pieces that do not depend on how many there are."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

MOST_THREADS = 8
"""Each holds arrays of its own, and more would only wait for Python's lock."""
BLOCK_ROWS = 2048
"""So many rows of features stay in the processor's cache."""

# A worker does not inherit it, so work within a piece stays on that worker's thread.
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def sharing_work(threads: int) -> Iterator[None]:
    pool = ThreadPoolExecutor(min(threads, MOST_THREADS))
    token = _pool.set(pool if threads > 1 else None)
    try:
        yield
    finally:
        _pool.reset(token)
        pool.shutdown(cancel_futures=True)


def each(work: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> Iterator[Outcome]:
    """As `map`, on the threads of `sharing_work`. `work` must draw no random numbers."""
    pool, pieces = _pool.get(), list(pieces)
    return pool.map(work, pieces) if pool and len(pieces) > 1 else map(work, pieces)


def do_each(work: Callable[[Piece], None], pieces: Iterable[Piece]) -> None:
    for _ in each(work, pieces):
        pass


def row_blocks(rows: int) -> list[slice]:
    return [slice(first, first + BLOCK_ROWS) for first in range(0, rows, BLOCK_ROWS)]
