"""One table, written as CSV, Markdown, LaTeX or HTML according to each file's suffix."""

import csv
import html
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from genebsde.storage import write_text

Cell = str | int | float | None
Row = Mapping[str, Cell]


@dataclass(frozen=True)
class Column:
    key: str
    """The column's name in the CSV."""
    heading: str | None
    """Its name for a reader, or None if only the CSV has it."""
    shown: str = ".2f"
    stored: str = ".4f"


def exact(key: str, heading: str | None) -> Column:
    """A column of labels, or of numbers that were given and not computed."""
    return Column(key, heading, ".10g", ".10g")


def small(key: str, heading: str) -> Column:
    return Column(key, heading, ".1e", ".3e")


def write_table(files: Iterable[Path], columns: Sequence[Column], rows: Sequence[Row]) -> None:
    filled = [c for c in columns if c.heading and any(row[c.key] != "" for row in rows)]
    headings = [str(column.heading) for column in filled]
    body = [[_text(row[c.key], c.shown, "–") for c in filled] for row in rows]
    numeric = [not any(isinstance(row[c.key], str) for row in rows) for c in filled]
    for file in files:
        if file.suffix == ".csv":
            write_text(file, _csv(columns, rows))
        else:
            write_text(file, _LAYOUTS[file.suffix](headings, body, numeric))


def _text(cell: Cell, number_format: str, missing: str) -> str:
    if cell is None:
        return missing
    return format(cell, f"z{number_format}") if isinstance(cell, float) else str(cell)


def _csv(columns: Sequence[Column], rows: Sequence[Row]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(column.key for column in columns)
    writer.writerows([_text(row[c.key], c.stored, "") for c in columns] for row in rows)
    return stream.getvalue()


def _markdown(headings: list[str], body: list[list[str]], numeric: list[bool]) -> str:
    rule = ["---:" if right else ":---" for right in numeric]
    return "".join(f"| {' | '.join(line)} |\n" for line in (headings, rule, *body))


_LATEX = str.maketrans(
    {"_": r"\_", "%": r"\%", "–": "--", "μ": r"$\mu$", "σ": r"$\sigma$", "θ": r"$\theta$"}
)
_MINUS = re.compile(r"(?<!\S)-(?=\d)")


def _latex(headings: list[str], body: list[list[str]], numeric: list[bool]) -> str:
    head, *rows = (
        _MINUS.sub("$-$", " & ".join(line)).translate(_LATEX) + r" \\" for line in (headings, *body)
    )
    alignment = "".join("r" if right else "l" for right in numeric)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _html(headings: list[str], body: list[list[str]], numeric: list[bool]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        parts = (
            f'<{tag} style="text-align:{"right" if right else "left"}">{html.escape(cell)}</{tag}>'
            for cell, right in zip(cells, numeric, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>\n"

    return (
        '<!doctype html>\n<meta charset="utf-8">\n<title>genebsde table</title>\n<style>'
        "table{border-collapse:collapse;font:14px sans-serif;margin:1em}"
        "th,td{padding:.25em .8em;border-bottom:1px solid #ddd}th{border-bottom-color:#000}"
        f"</style>\n<table>\n{line('th', headings)}{''.join(line('td', row) for row in body)}"
        "</table>\n"
    )


_LAYOUTS: dict[str, Callable[[list[str], list[list[str]], list[bool]], str]] = {
    ".md": _markdown,
    ".tex": _latex,
    ".html": _html,
}
