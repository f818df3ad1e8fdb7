"""Runs every `sh` and `python` block of the manual, and checks its links and lists.

A page's blocks run in order, in a scratch folder with a copy of data/ and config/. Workflow
commands run with --dry-run; tests/workflow runs them in full. A comment above a block can say:

    <!-- file: NAME -->     write the block to this file
    <!-- fails: 2 -->       the block ends with this exit status
    <!-- run by: WHERE -->  another test, or .ci/run, runs it
"""

import argparse
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import typing
from importlib import import_module

import pytest

import genebsde
from genebsde.api.folder import FILES
from genebsde.errors import WarningCode
from workflow_runs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(?: *<!-- (file|fails|run by): ([^\n]+?) -->\n+)? *```(\w*)\n(.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
RUNNABLE, ONLY_SHOWN = ("sh", "python"), ("text", "yaml", "json", "csv", "xml", "math", "bibtex")
PYTHON = shlex.quote(sys.executable)
PROGRAMS = {
    "python": f'exec {PYTHON} "$@"',
    "genebsde": f'[ "$1" = reproduce ] && set -- "$@" --dry-run\nexec {PYTHON} -m genebsde "$@"',
    "snakemake": (
        f'exec {PYTHON} -m snakemake "$@" --dry-run -s {shlex.quote(str(ROOT / "Snakefile"))}'
    ),
}


def blocks(page):
    for kind, value, language, text in BLOCK.findall(page.read_text("utf-8")):
        yield {kind: value}, language, textwrap.dedent(text)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    for folder in ("data", "config"):
        shutil.copytree(ROOT / folder, tmp_path / "work" / folder)
    (tmp_path / "bin").mkdir()
    for name, script in PROGRAMS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page == PAGES[0] else pytest.mark.slow)
        for page in PAGES
        if any(lang in RUNNABLE and "run by" not in note for note, lang, _ in blocks(page))
    ],
)
def test_the_blocks_run(page, scratch):
    variables = {"__name__": "__main__"}
    for note, language, text in blocks(page):
        if "file" in note:
            (scratch / note["file"]).parent.mkdir(parents=True, exist_ok=True)
            (scratch / note["file"]).write_text(text, "utf-8")
        elif language == "python" and "run by" not in note:
            exec(compile(text, page.name, "exec"), variables)
        elif language == "sh" and "run by" not in note:
            shell = ["bash", "-e", "-c", text]
            done = subprocess.run(shell, capture_output=True, text=True, timeout=900)
            assert done.returncode == int(note.get("fails", 0)), text + done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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
    names = set(FILES)
    for command in ("infer", "check", "simulate", "reproduce"):
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"genebsde.cli.{command}").add_arguments(parser)
        names |= set(re.findall(r"^  (--[a-z-]+)", parser.format_help(), re.MULTILINE))
    for function in ("infer", "simulate", "load_model", "read_snapshot"):
        names |= set(inspect.signature(getattr(genebsde, function)).parameters)
    quoted = " ".join(re.findall("`(.*?)`", prose(ROOT / "docs" / "reference.md")))
    assert names - set(re.findall(r"[\w-]+(?:\.csv|\.html)?", quoted)) == set()


def test_every_warning_is_explained():
    assert set(typing.get_args(WarningCode)) <= anchors(ROOT / "docs" / "warnings.md")
