"""Every import path and name in the manuals of the releases."""

from importlib import import_module

import pytest

from genebsde.former_homes import HOMES, NAMES

PACKAGES = (
    "model simulation snapshot bsde joint inference report cli pipeline stages paper analyses "
    "validation case_studies benchmarks errors storage writable tabular plotting progress arrays"
)
JOINT = (
    "start_space conservation start_law features score first_guess fit response step lattice "
    "effort prior selection point_search spread_search ensemble transport conditioning cell_pasts "
    "intervals verdicts"
)
MODULES = [
    *PACKAGES.split(),
    *(f"joint.{name}" for name in JOINT.split()),
    *("inference.request", "inference.run", "snapshot.read", "validation.plain_ssa"),
]
CALLABLES = {
    "": "infer simulate load_model read_snapshot InputError GenebsdeError",
    ".bsde.branches": "assign_branches",
    ".bsde.final_data": "final_data on_grid",
    ".bsde.grid": "Grid BreakdownError",
    ".bsde.histogram": "make_histogram",
    ".bsde.noise": "sample_z noise_integral residual",
    ".bsde.sampling": "brownian_paths sample_paths sample_branches",
    ".bsde.solve": "solve",
    ".inference.api": "infer",
    ".inference.modes": "find_modes",
    ".inference.paper_method": "infer_paper",
    ".inference.problem": "Problem Estimate",
    ".inference.rate_uncertainty": "widen",
    ".inference.result": "Result",
    ".joint.conditioning": "condition share_out",
    ".model.drift": "Drift",
    ".model.network": "Model",
    ".model.shorthand": "model_from_shorthand",
    ".inference.rates.uncertainty": "widen",
    ".paper_method.method": "infer_paper",
    ".paper_method.modes": "find_modes",
    ".problem": "Problem Estimate undetermined",
    ".simulation.native": "simulate_trajectories",
    ".steps.validation.rate_coverage": "rate_coverage",
    ".snapshot.data": "Snapshot",
    ".validation.rate_coverage": "rate_coverage",
}


@pytest.mark.parametrize("module", MODULES)
def test_a_module_imports_and_is_reached_by_its_dotted_path(module):
    imported = import_module(f"genebsde.{module}")
    package, _, name = f"genebsde.{module}".rpartition(".")
    assert getattr(import_module(package), name) is imported


@pytest.mark.parametrize(("module", "names"), CALLABLES.items())
def test_a_function_or_class_is_where_it_was(module, names):
    home = import_module(f"genebsde{module}")
    assert [name for name in names.split() if not callable(getattr(home, name, None))] == []


def test_each_former_home_is_the_present_module_and_no_copy():
    for former, present in HOMES.items():
        assert import_module(former) is import_module(present), former


@pytest.mark.parametrize("package", [*NAMES, "genebsde.validation"])
def test_a_name_that_never_was_is_still_missing(package):
    assert not hasattr(import_module(package), "no_such_name")
    with pytest.raises(ModuleNotFoundError):
        import_module(f"{package}.no_such_name")
