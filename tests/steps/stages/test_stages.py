"""Single stages, on inputs made to order."""

import csv

import numpy as np
import pytest

from genebsde.errors import InputError
from genebsde.steps.paper.tables import write_network_table
from genebsde.steps.stages.branches import split_branches
from genebsde.steps.stages.parts import save_parts
from genebsde.steps.stages.pde import solve_pde
from genebsde.steps.stages.sbml import write_sbml
from genebsde.steps.stages.statistics import compute_statistics
from genebsde.storage import save_arrays


def split_at(bound, folder):
    """Five cells that end at 0 to 4 molecules."""
    cells = {"counts": np.arange(5).reshape(5, 1, 1), "times": [1.0], "species": ["x"]}
    save_arrays(folder / "ssa.npz", cells)
    branches = [
        {"name": "high", "where": [{"gene": "x", "above": bound}]},
        {"name": "low", "where": []},
    ]
    split_branches(folder / "ssa.npz", folder / "split.npz", branches, "mine")
    return cells


def test_a_branch_of_one_cell_is_refused_by_its_key_and_name(tmp_path):
    with pytest.raises(InputError, match=r"networks\.mine\.branches: high has only one cell"):
        split_at(3, tmp_path)


def test_a_table_with_branches_names_every_group(tmp_path):
    files = [tmp_path / f"{name}.npz" for name in ("ssa", "split", "samples", "statistics")]
    save_arrays(files[2], split_at(2, tmp_path) | {"branch": [1, 1, 1, 0, 0]})
    compute_statistics(*files)
    write_network_table(files[3], [tmp_path / "table.csv"], "mine")
    with (tmp_path / "table.csv").open() as stream:
        means = {row["branch"]: float(row["ssa_mean"]) for row in csv.DictReader(stream)}
    assert means == {"all cells": 2, "high": 3.5, "low": 1}


def test_a_breakdown_names_the_network_and_a_key_that_mends_it(tmp_path):
    sbml, h, theta = (tmp_path / name for name in ("mine.xml", "h.npz", "theta.npz"))
    model = {"nu": 0, "rho": 1, "A": 0, "start": 5}
    write_sbml(sbml, name="mine", model=model, settings={}, system_size=None)
    save_parts(h, [{"knots": [-1.0, 1.0], "levels": [1e12, 1e12]}], {"times": [0.0, 10.0]})
    # 10¹² molecules pass the limit of 10¹⁵ at t = 10 − ln 1000 = 3.09.
    with pytest.raises(InputError, match=r"networks\.mine: .* back to t = 3\.[01].*end_time\.$"):
        solve_pde(sbml, h, theta, points=17, half_width=6)
    assert not theta.exists()
