"""Jobs in envs/environment.yaml, with conda-forge's compiler. Run by `make test-conda`."""

import os

import numpy as np
import pandas as pd
import pytest

from workflow_runs import ROOT, command, run

pytestmark = pytest.mark.conda

# Compiling every module to bytecode would take longer than all the jobs.
ENVIRONMENT = {**os.environ, "CONDA_CHANNELS": "conda-forge", "PIP_COMPILE": "0"}
ENVIRONMENT.pop("PYTHONPATH", None)


def test_a_table_and_a_scan_are_made_by_a_python_that_lacks_genebsde(tmp_path):
    (tmp_path / "gene.ant").write_text("=> X; 2\nX => ; 0.02 * X\nX = 0\n")
    rng, kept, cells = np.random.default_rng(0), np.exp(-1), 1000
    starts = {"A": 20, "B": 200}
    counts = {
        gene: rng.binomial(start, kept, cells) + rng.poisson(100 * (1 - kept), cells)
        for gene, start in starts.items()
    }
    pd.DataFrame(counts).to_csv(tmp_path / "cells.csv", index=False)
    entry = {"model": "gene.ant", "snapshot": "cells.csv", "each": "X", "time": 50, "at": [0]}
    changes = {"analyses": {"all": entry | {"samples": 200, "chunks": 1}}}
    changes["ssa"] = {"engine": "gillespy2", "chunk_size": cells}
    words = command(tmp_path, "table1", "analyses", "--cores", "2", "--sdm", "conda", **changes)
    run(words, env=ENVIRONMENT)

    (python,) = tmp_path.glob(".snakemake/conda/*/bin/python")
    assert "No module named" in run([python, "-I", "-c", "import genebsde"], status=1)
    assert python.with_name("g++").exists()

    ours = pd.read_csv(tmp_path / "results/tables/table1.csv")
    published = pd.read_csv(ROOT / "data" / "published.csv")[: len(ours)]
    errors = (ours["ssa_mean"] - published["ssa_mean"]) / (published["ssa_sd"] / np.sqrt(cells))
    later = errors[published["time"] > 0]
    assert len(later) and (later.abs() < 5).all()

    means = pd.read_csv(tmp_path / "results/analyses/all/summary.csv", index_col="gene")["mean"]
    for gene, start in starts.items():
        allowed = 5 * counts[gene].std() / np.sqrt(cells) / kept
        assert means[gene] == pytest.approx(start, abs=allowed)
