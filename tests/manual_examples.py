"""Runs the `sh` and `python` blocks of a page of the manual.

A page's blocks run in order, in a scratch folder with data/, config/ and the profiles. Workflow
commands run with --dry-run; tests/workflow runs them in full. A comment above a block can say:

    <!-- file: NAME -->     write the block to this file
    <!-- fails: 2 -->       the block ends with this exit status
    <!-- run by: WHERE -->  another test, or .ci/run, runs it
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap

from workflow_runs import ROOT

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


def has_examples(page):
    return any(lang in RUNNABLE and "run by" not in note for note, lang, _ in blocks(page))


def run_examples(page, tmp_path, monkeypatch):
    scratch = tmp_path / "work"
    for folder in ("data", "config", "workflow/profiles"):
        shutil.copytree(ROOT / folder, scratch / folder)
    (tmp_path / "bin").mkdir()
    for name, script in PROGRAMS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.chdir(scratch)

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
