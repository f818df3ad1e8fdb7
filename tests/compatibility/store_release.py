"""Stores what a release wrote, and its manual's examples, for the tests beside this file.

python tests/compatibility/store_release.py CHECKOUT_OF_THE_RELEASE ARCHIVE.tar.xz
"""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd

BLOCK = re.compile(r"^(?: *<!-- [^\n]+ -->\n+)? *```\w*\n.*?^ *```\n", re.MULTILINE | re.DOTALL)
CONFIG = """\
trajectories: 200
ssa: {engine: native}
pde: {points: 129}
networks:
  own: {model: example/model.yaml, end_time: 100, times: [50]}
analyses:
  joint: &entry
    {model: example/model.yaml, snapshot: example/cells.csv, time: 200, at: [0, 100], samples: 100}
  paper: {<<: *entry, method: paper}
  genes: {model: example/model.yaml, snapshot: genes.csv, each: gene1, time: 200, at: [100],
          samples: 100, chunks: 2, threads: 1}
"""
CALIBRATE = """infer course/gene.ant course/course.csv --time-column minutes --set-from dose=uM
--known mRNA --at 5 --samples 100"""
SCAN = "scan example/model.yaml genes.csv --each gene1 --time 200 --at 100 --samples 100"


def write_outputs(release, folder):
    def genebsde(*words):
        environment = {**os.environ, "PYTHONPATH": str(release / "workflow" / "src")}
        command = [sys.executable, "-m", "genebsde", *words]
        subprocess.run(command, cwd=folder / "project", env=environment, check=True)

    example = folder / "project" / "example"
    shutil.copytree(release / "data" / "example", example)
    rows = (example / "cells.csv").read_text().splitlines(keepends=True)
    (example / "cells.csv").write_text("".join(rows[:201]))
    genes = pd.read_csv(example / "cells.csv")["gene1"]
    genes = pd.DataFrame({"A": genes, "B": genes + 5, "silent": 0})
    genes.to_csv(example.parent / "genes.csv", index=False)
    (example.parent / "config.yaml").write_text(CONFIG)
    genebsde("reproduce", "--cores", "1", "analyses", "results/tables/network_own.csv")
    request = ["--time", "200", "--at", "0,100", "--samples", "100", "--out", "out"]
    genebsde("infer", "example/model.yaml", "example/cells.csv", *request)
    course = release / "data" / "time_course"
    shutil.copytree(course, example.with_name("course"), ignore=shutil.ignore_patterns("*.py"))
    genebsde(*CALIBRATE.split(), "--fit", "k,K,g,vary.k", "--out", "calibration")
    genebsde(*CALIBRATE.split(), "--fit", "k,K,g", "--out", "equal_cells")
    genebsde("compare", "calibration", "equal_cells", "--out", "ranking")
    genebsde(*SCAN.split(), "--threads", "1", "--out", "scanned")

    # What names this machine goes. Without .snakemake/, a later run judges files by their times.
    for name in (".snakemake", "logs"):
        shutil.rmtree(example.parent / name)
    for record in example.parent.glob("results/**/*.json"):
        text = record.read_text().replace(str(release), "/release").replace(str(folder), "")
        record.write_text(re.sub(r'"platform": ".*"', '"platform": "Linux"', text))


def write_examples(release, folder):
    (folder / "manual").mkdir()
    for page in (*release.glob("docs/*.md"), release / "README.md"):  # docs/README.md is an index
        blocks = BLOCK.findall(page.read_text("utf-8"))
        (folder / "manual" / page.name).write_text("\n".join(blocks), "utf-8")
    shutil.copytree(release / "config", folder / "config")


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(sys.argv[2], "w:xz") as archive:
        write_outputs(release, Path(scratch))
        write_examples(release, Path(scratch))
        archive.add(scratch, ".", filter=anonymous)
