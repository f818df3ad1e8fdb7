"""How long computations report their progress without doing I/O themselves."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float], None]
"""Called with what is being done, and the finished share of it from 0 to 1."""

SECONDS_BETWEEN_LINES = 10
SECONDS_BEFORE_A_GUESS = 3


def silent(stage: str, share: float) -> None:
    """Discard a progress report."""


def part_of(progress: Progress, first: float, last: float) -> Progress:
    """For a piece of work that takes the share from `first` to `last`."""
    return lambda stage, share: progress(stage, first + share * (last - first))


class Standing:
    """The latest report, and the time left at the pace since the first."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.stage, self.share, self.clock = "", 0.0, clock
        self._origin: tuple[float, float] | None = None

    def move(self, stage: str, share: float) -> None:
        share = min(max(share, 0.0), 1.0)
        if self._origin is None or share < self.share:
            self._origin = (self.clock(), share)
        self.stage, self.share = stage, share

    @property
    def time_left(self) -> str:
        """Empty while there is no pace to go by."""
        since, first = self._origin or (0.0, 1.0)
        spent = self.clock() - since
        if not first < self.share < 1 or spent < SECONDS_BEFORE_A_GUESS:
            return ""
        seconds = spent * (1 - self.share) / (self.share - first)
        if seconds < 90:
            return f"about {5 * max(round(seconds / 5), 1)} s left"
        if seconds < 90 * 60:
            return f"about {seconds / 60:.0f} min left"
        return f"about {seconds / 3600:.1f} h left"


class ProgressLines:
    """For a log: a line when a stage first begins, and then one every few seconds."""

    def __init__(self, say: Callable[[str], None], standing: Standing) -> None:
        self._say, self._standing = say, standing
        self._begun: set[str] = set()
        self._last = standing.clock()

    def __call__(self) -> None:
        standing, now = self._standing, self._standing.clock()
        is_new = standing.stage and standing.stage not in self._begun
        if is_new or now - self._last >= SECONDS_BETWEEN_LINES:
            figures = filter(None, (f"{int(100 * standing.share)}%", standing.time_left))
            self._say(f"{standing.stage or 'Getting ready'}: {', '.join(figures)}")
            self._begun.add(standing.stage)
            self._last = now


@contextmanager
def kept_showing(
    standing: Standing, show: Callable[[], None], seconds: float = 1.0
) -> Iterator[Progress]:
    """`show` is called after each report, and every so many `seconds` while none comes."""
    lock, done = threading.Lock(), threading.Event()

    def report(stage: str, share: float) -> None:
        with lock:
            standing.move(stage, share)
            show()

    def beat() -> None:
        while not done.wait(seconds):
            with lock:
                show()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        done.set()
        thread.join()


@contextmanager
def logged_progress(say: Callable[[str], None]) -> Iterator[Progress]:
    standing = Standing()
    with kept_showing(standing, ProgressLines(say, standing)) as report:
        yield report
