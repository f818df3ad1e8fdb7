"""The examples in the manual of release 0.3.0 still run."""

import pytest

from manual_examples import blocks, has_examples, run_examples
from workflow_runs import ROOT

pytestmark = pytest.mark.parametrize("version", ["0.3.0"])

PAGES = [
    "README",
    "benchmarks",
    "case-studies",
    "clusters",
    "configuration",
    "engines",
    "forecasts",
    "method",
    "models",
    "reference",
    "reproduction",
    "scan",
    "simulation",
    "snapshots",
    "time-courses",
    "tutorial",
    "validation",
    "warnings",
    "which-options",
]


def steps(page):
    """The blocks that do something: commands, code, and files written for them."""
    return [
        (note, language, text)
        for note, language, text in blocks(page)
        if "file" in note or (language in ("sh", "python") and "run by" not in note)
    ]


def test_no_page_is_left_out(release):
    assert sorted(p.stem for p in (release / "manual").iterdir() if has_examples(p)) == PAGES


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", PAGES)
def test_the_examples_run(name, release, tmp_path, monkeypatch):
    page = release / "manual" / f"{name}.md"
    present = ROOT / ("" if name == "README" else "docs") / page.name
    today = iter(steps(present) if present.exists() else ())
    if all(step in today for step in steps(page)):
        pytest.skip("today's page has these examples in order, and tests/test_docs.py runs them")
    run_examples(page, tmp_path, monkeypatch)
