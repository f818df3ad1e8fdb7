"""results/index.html: one page with the verdict, and every figure and table in the folder."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from docutils.core import publish_parts
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from genebsde.steps.pipeline.layout import workflow_root
from genebsde.storage import write_text

CONTENTS = ".contents.json"
FORMAT = 1
FIRST_CATEGORIES = ("Analyses", "Comparisons", "Figures", "Tables", "Networks", "Checks", "Errata")
OTHER_FORMATS = (".pdf", ".csv", ".md", ".tex")


@dataclass(frozen=True)
class Item:
    name: str
    link: str
    caption: str
    """HTML."""
    table: str
    """HTML, or empty for a figure or a page of its own."""
    copies: Mapping[str, str]
    """Links to the same in other formats."""
    made: datetime


def record_contents(
    results: Path, outputs: Iterable[Mapping[str, str]], judged: Iterable[str]
) -> None:
    """Keep what only the rules know, so that the page can be written without Snakemake.

    Each of the `outputs` has a path, a caption and a category. The verdict rests on `judged`.
    """
    contents = {"format": FORMAT, "outputs": list(outputs), "judged": list(judged)}
    write_text(results / CONTENTS, json.dumps(contents))


def write_index(results: Path) -> Path:
    sections: dict[str, list[Item]] = {category: [] for category in FIRST_CATEGORIES}
    for output in _contents(results)["outputs"]:
        sections.setdefault(output["category"], []).extend(_items(results, output))
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("index.html.j2").render(
        verdict=standing_verdict(results),
        warnings=[
            line
            for file in sorted(results.glob("bsde/*/warnings.txt"))
            for line in file.read_text("utf-8").splitlines()
        ],
        sections={
            category: sorted(items, key=lambda item: item.name)
            for category, items in sections.items()
            if items
        },
    )
    write_text(results / "index.html", page)
    return results / "index.html"


def standing_verdict(results: Path) -> list[str]:
    """The lines of the reproduction's verdict, unless what it judged was made again since."""
    verdict = results / "tables" / "reproduction.txt"
    if not verdict.is_file():
        return []
    judged = [results.parent / path for path in _contents(results)["judged"]]
    if any(file.exists() and file.stat().st_mtime > verdict.stat().st_mtime for file in judged):
        return []
    return verdict.read_text("utf-8").splitlines()


def _contents(results: Path) -> dict[str, Any]:
    return json.loads((results / CONTENTS).read_bytes())


def _items(results: Path, output: Mapping[str, str]) -> Iterator[Item]:
    for file, wildcards in _matches(results, output["path"].removeprefix("results/")):
        link = file.relative_to(results)
        copies = [link.with_suffix(suffix) for suffix in OTHER_FORMATS]
        in_tables = link.parts[0] == "tables"
        table = re.search("<table>.*</table>", file.read_text("utf-8"), re.S) if in_tables else None
        name = file.stem if len(link.parts) == 2 else file.parent.name
        also_drawn = in_tables and (results / "figures" / f"{name}.png").exists()
        yield Item(
            name=f"{name} (table)" if also_drawn else name,
            link=quote(link.as_posix()),
            caption=_caption(output["caption"], wildcards),
            table=table[0] if table else "",
            copies={c.suffix[1:]: quote(c.as_posix()) for c in copies if (results / c).is_file()},
            made=datetime.fromtimestamp(file.stat().st_mtime),
        )


def _matches(results: Path, pattern: str) -> Iterator[tuple[Path, dict[str, str]]]:
    """The files that a path with {wildcards} stands for."""
    named = re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>[^/]+)", re.escape(pattern)))
    for file in results.glob(re.sub(r"\{\w+\}", "*", pattern)):
        if found := named.fullmatch(file.relative_to(results).as_posix()):
            yield file, found.groupdict()


def _caption(name: str, wildcards: Mapping[str, str]) -> str:
    """The same caption as `snakemake --report` shows."""
    source = (workflow_root() / "workflow" / "report" / f"{name}.rst").read_text("utf-8")
    text = Template(source).render(snakemake={"wildcards": wildcards})
    plain = {"report_level": 5, "raw_enabled": False, "file_insertion_enabled": False}
    return publish_parts(text, writer="html5", settings_overrides=plain)["body"]
