"""Runs every example of the manual, and checks its links and lists."""

import argparse
import inspect
import json
import re
import shutil
import typing
from importlib import import_module

import pandas as pd
import pytest

import genebsde
from genebsde.api.folder import FILES, FILES_OF_OPTIONS, FILES_OF_SCAN
from genebsde.errors import WarningCode
from manual_examples import BLOCK, ONLY_SHOWN, RUNNABLE, blocks, has_examples, run_examples
from references import reference
from workflow_runs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES += [ROOT / folder / "README.md" for folder in ("config", "workflow/studies")]
PATHS = ROOT / "docs" / "which-options.md"


def label(page):
    return str(page.relative_to(ROOT))


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=label(page), marks=[] if page == PAGES[0] else pytest.mark.slow)
        for page in PAGES
        if has_examples(page) and page != PATHS
    ],
)
def test_the_blocks_run(page, tmp_path, monkeypatch):
    run_examples(page, tmp_path, monkeypatch)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("section", [3, 4, 5])
def test_each_readers_path_runs_alone(section, tmp_path, monkeypatch):
    page = tmp_path / PATHS.name
    page.write_text(PATHS.read_text("utf-8").split("\n## ")[section], "utf-8")
    run_examples(page, tmp_path, monkeypatch)
    assert len(list(tmp_path.glob("work/*/report.html"))) == 1


@pytest.mark.slow
def test_the_how_to_improves_a_model_of_real_cells(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    shutil.copy(reference("measurements", "ssit_DUSP1_induction.csv"), tmp_path / "work/dusp1.csv")
    text, page = (ROOT / "docs" / "improving-a-model.md").read_text("utf-8"), tmp_path / "page.md"
    page.write_text(re.sub("<!-- run by: .*\n", "", text), "utf-8")
    run_examples(page, tmp_path, monkeypatch)
    for name, cause in (("steady", "fades"), ("fading", "variation")):
        record = json.loads((tmp_path / "work" / name / "diagnostics.json").read_bytes())
        assert cause in [found["cause"] for found in record["fit"]["suggestions"]]
    tied = json.loads((tmp_path / "work/ranking/diagnostics.json").read_bytes())["tied"]
    assert tied and "steady" not in tied


@pytest.mark.slow
def test_the_how_to_rewinds_real_colonies(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "colonies").symlink_to(reference("colonies"))
    text, page = (ROOT / "docs" / "fates.md").read_text("utf-8"), tmp_path / "page.md"
    text = text.partition("## Tracked")[2].partition("\n## ")[0]
    page.write_text(re.sub("<!-- run by: .*\n", "", text), "utf-8")
    run_examples(page, tmp_path, monkeypatch)
    true = pd.read_csv(tmp_path / "work/0309.csv").pivot(index="cell", columns="time", values="RFP")
    rows = pd.read_csv(tmp_path / "work/bright/groups.csv").query("group and species == 'RFP'")
    means = true.loc[true[6] > 75000, rows["time"]].mean().to_numpy()
    unchanged = true.loc[true[6] > 75000, 6].mean()
    assert len(rows) == 3 and (abs(rows["mean"] - means) < unchanged - means).all()
    assert rows["difference_low"].iloc[-1] > 0


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_no_block_escapes_being_run_and_every_link_holds(page):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert "```" not in prose(page)
    for note, language, text in blocks(page):
        assert language in RUNNABLE + ONLY_SHOWN or "file" in note, text
        if "run by" in note:
            file, _, test = note["run by"].partition("::")
            runner = (ROOT / file).read_text("utf-8")
            assert file == ".ci/run" or f"def {test}(" in runner, note
        assert set(re.findall(r"^make ([a-z-]+)", text, re.MULTILINE)) <= set(targets)
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub("`.*?`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_reference_names_every_option_argument_and_file():
    names = {*FILES, *FILES_OF_OPTIONS, *FILES_OF_SCAN}
    for command in ("infer", "compare", "scan", "check", "simulate", "reproduce"):
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"genebsde.cli.{command}").add_arguments(parser)
        names |= set(re.findall(r"^  (--[a-z-]+)", parser.format_help(), re.MULTILINE))
    for function in ("infer", "simulate", "load_model", "read_snapshot"):
        names |= set(inspect.signature(getattr(genebsde, function)).parameters)
    quoted = " ".join(re.findall("`(.*?)`", prose(ROOT / "docs" / "reference.md")))
    found = set(re.findall(r"[\w-]+(?:\.csv|\.html|\.xml|\.json)?", quoted))
    keywords = {flag[2:].replace("-", "_") for flag in found if flag.startswith("--")}
    assert names - found - keywords == set()


def test_every_warning_is_explained():
    assert set(typing.get_args(WarningCode)) <= anchors(ROOT / "docs" / "warnings.md")


def test_every_page_is_in_the_table_of_contents():
    listed = re.findall(r"\]\(([\w-]+\.md)\)", prose(ROOT / "docs" / "README.md"))
    assert {page.name for page in (ROOT / "docs").glob("*.md")} - {"README.md", *listed} == set()
