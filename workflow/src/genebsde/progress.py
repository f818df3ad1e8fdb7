"""How long computations report their progress without doing I/O themselves."""

import time
from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the finished share of it from 0 to 1."""

SECONDS_BETWEEN_LINES = 10


def silent(stage: str, share: float) -> None:
    """Discard a progress report."""


class ProgressLines:
    """For a log: a line when a stage first begins, and then one every few seconds."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._begun: set[str] = set()
        self._last = 0.0

    def __call__(self, stage: str, share: float) -> None:
        now = time.monotonic()
        if stage not in self._begun or now - self._last >= SECONDS_BETWEEN_LINES:
            self._say(f"{stage}: {share:.0%}" if stage in self._begun else f"{stage}...")
            self._begun.add(stage)
            self._last = now
