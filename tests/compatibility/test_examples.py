"""The examples in the manual of each release still run."""

import pytest

from manual_examples import blocks, has_examples, run_examples
from workflow_runs import ROOT

PAGES = [
    "README",
    "benchmarks",
    "case-studies",
    "clusters",
    "configuration",
    "method",
    "models",
    "rate-uncertainty",
    "reference",
    "reproduction",
    "simulation",
    "snapshots",
    "tutorial",
    "validation",
    "warnings",
]
MANUALS = {
    "0.1.0": PAGES,
    "0.2.0": sorted([*PAGES, "engines", "time-courses", "which-options"]),
}
MANUALS["0.2.1"] = MANUALS["0.2.0"]


def steps(page):
    """The blocks that do something: commands, code, and files written for them."""
    return [
        (note, language, text)
        for note, language, text in blocks(page)
        if "file" in note or (language in ("sh", "python") and "run by" not in note)
    ]


def test_no_page_is_left_out(version, release):
    pages = sorted(p.stem for p in (release / "manual").iterdir() if has_examples(p))
    assert pages == MANUALS[version]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("version", "name"), [(v, name) for v, pages in MANUALS.items() for name in pages]
)
def test_the_examples_run(name, release, tmp_path, monkeypatch):
    page = release / "manual" / f"{name}.md"
    present = ROOT / ("" if name == "README" else "docs") / page.name
    if present.exists() and steps(present)[: len(steps(page))] == steps(page):
        pytest.skip("today's page begins with the same examples, and tests/test_docs.py runs them")
    run_examples(page, tmp_path, monkeypatch)
