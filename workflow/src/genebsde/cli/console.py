"""What the commands write to standard error: messages, warnings and progress."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from genebsde.progress import Progress, Standing, kept_showing, logged_progress

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


def say(message: str) -> None:
    """One line on standard error. If nobody is reading, the work still goes on."""
    try:
        erase_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(erase_bar + printable(message), file=sys.stderr, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def show_warning(message: Warning | str, *source: object, **more: object) -> None:
    """Stands in for `warnings.showwarning`: the place in the source means nothing to a user."""
    say(f"Warning: {message}")


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar on a terminal, which is gone afterwards, and plain lines anywhere else."""
    if not sys.stderr.isatty():
        with logged_progress(say) as progress:
            yield progress
        return
    from tqdm import tqdm

    layout = "{desc:<28} {percentage:3.0f}% |{bar:16}| {elapsed}{postfix}"
    # A terminal that does not know its size reports 0 × 0, where tqdm would draw nothing.
    columns, rows = shutil.get_terminal_size()
    size = {"ncols": columns - 1, "nrows": rows}
    standing = Standing()
    with tqdm(total=1.0, bar_format=layout, leave=False, miniters=0, **size) as bar:

        def show() -> None:
            bar.set_postfix_str(standing.time_left, refresh=False)
            bar.set_description_str(standing.stage, refresh=standing.stage != bar.desc)
            bar.update(standing.share - bar.n)

        with kept_showing(standing, show) as progress:
            yield progress
