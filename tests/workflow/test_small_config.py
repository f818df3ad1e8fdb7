"""The workflow run whole on the small config, once, from a checkout whose path has a space."""

import csv
import json
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from genebsde.steps.pipeline.index import standing_verdict
from genebsde.steps.stages.memory import check_memory
from genebsde.storage import load_arrays
from workflow_runs import GENEBSDE, ROOT, SNAKEMAKE, command, planned, run, tables

pytestmark = pytest.mark.xdist_group("small_config")

PLAIN = [*SNAKEMAKE, "--configfile", "config/small.yaml", "--cores", "2"]
PAPER = [*PLAIN, "paper", "errata", "noise", "network_two_gene"]
NETWORKS = ("self_regulating", "two_gene", "five_gene", "bistable")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    root = tmp_path_factory.mktemp("small") / "my checkout"
    for folder in ("config", "data", "envs", "workflow"):
        shutil.copytree(ROOT / folder, root / folder)
    shutil.copy(ROOT / "Snakefile", root)
    (root / "console.txt").write_text(run(PAPER, cwd=root))
    return root


@contextmanager
def restored(file):
    """Put the file back afterwards, with its time."""
    content, status = file.read_bytes(), file.stat()
    try:
        yield file
    finally:
        file.write_bytes(content)
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))


def rows(file):
    with file.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_every_figure_is_a_pdf_and_a_png(checkout):
    figures = [f"figure{n}" for n in range(1, 8)] + [f"diagram_{name}" for name in NETWORKS]
    for name in (*figures, "errata", "noise", "network_two_gene"):
        assert (checkout / f"results/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (checkout / f"results/figures/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_tables_have_the_published_rows_and_lie_near_them(checkout):
    published = rows(ROOT / "data" / "published.csv")
    ours = [row for n in range(1, 5) for row in rows(checkout / f"results/tables/table{n}.csv")]
    assert list(ours[0]) == list(published[0])
    assert [list(row.values())[:5] for row in ours] == [list(r.values())[:5] for r in published]
    for own, theirs in zip(ours, published, strict=True):
        if own["time"] != "0":
            # Five standard errors of a mean of 1,000 cells.
            allowed = 5 * float(theirs["ssa_sd"]) / np.sqrt(1000)
            assert float(own["ssa_mean"]) == pytest.approx(float(theirs["ssa_mean"]), abs=allowed)
            # The BSDE's mean also carries back the error at T, where sds are up to twice as wide.
            assert abs(float(own["bsde_mean"]) - float(theirs["bsde_mean"])) < allowed * np.sqrt(5)


def test_another_size_is_not_comparable(checkout):
    verdicts = {row["verdict"] for row in rows(checkout / "results/tables/reproduction.csv")}
    assert verdicts == {"not comparable"}
    assert "204 of 204 published numbers: not comparable" in (checkout / "console.txt").read_text()


def test_the_errata_show_the_misprint_and_the_half_molecule(checkout):
    last = rows(checkout / "results/tables/errata_rates.csv")[-1]
    allowed = 5 * 20.5 / np.sqrt(1000)
    assert float(last["printed_mean"]) == pytest.approx(591, abs=allowed)
    assert float(last["corrected_mean"]) == pytest.approx(833.1, abs=allowed)
    for row in rows(checkout / "results/tables/errata_bins.csv"):
        # Carried back over 200 s, the half molecule grows by exp(ρt), which is at most 1.23.
        assert 0.49 < float(row["paper_mean"]) - float(row["centred_mean"]) < 0.62


def test_resolution_and_domain_change_nothing(checkout):
    changes = rows(checkout / "results/tables/resolution.csv")
    assert len(changes) == 2 * len(NETWORKS)
    assert all(int(r["steps"]) >= 2 * int(r["default_steps"]) for r in changes[::2])
    assert all(0 < float(row["theta_change"]) < 0.01 for row in changes)


def test_chunks_differ_and_are_joined_in_order(checkout):
    chunks = [
        load_arrays(checkout / f"results/ssa/two_gene/chunk{i}.npz")["counts"] for i in (0, 1)
    ]
    assert not np.array_equal(*chunks)
    joined = load_arrays(checkout / "results/ssa/two_gene.npz")["counts"]
    assert np.array_equal(joined, np.concatenate(chunks))


def test_stored_arrays_have_a_format_version_and_no_pickles(checkout):
    files = list(checkout.glob("results/**/*.npz"))
    assert len(files) > 40
    for file in files:
        with np.load(file, allow_pickle=False) as archive:
            assert dict(archive)["format"] == 1


def test_the_run_is_recorded(checkout):
    record = json.loads((checkout / "results/provenance.json").read_text())
    assert record["seed"] == 2017
    assert record["config"]["trajectories"] == 1000
    assert record["config"]["networks"]["two_gene"]["branches"] == [{"name": "all", "where": []}]
    assert record["packages"]["numpy"] == np.__version__


def test_a_second_run_does_nothing(checkout):
    assert "Nothing to be done" in run(PAPER, cwd=checkout)


def test_a_deleted_figure_runs_only_its_plot_and_its_target_draws_it(checkout):
    with restored(checkout / "results/figures/figure5.pdf") as figure:
        figure.unlink()
        assert planned(PAPER, cwd=checkout) == {"figure5"}
        run([*PLAIN, "figure5"], cwd=checkout)
        assert figure.read_bytes().startswith(b"%PDF")


def test_a_changed_rate_runs_only_its_network(checkout):
    change = ["--config", "networks={five_gene: {model: {rho: 0.001}}}"]
    jobs = planned([*PAPER, *change], cwd=checkout)
    assert {"simulate_chunk/five_gene.0", "table3", "figure6"} <= jobs
    assert {job for job in jobs if "five_gene" not in job} == {
        *("table3", "figure6", "resolution", "write_reproduction", "reproduction"),
        *("write_bins_table", "draw_errata"),
    }


def test_an_edited_solver_runs_the_pde_and_what_follows(checkout):
    with restored(checkout / "workflow/src/genebsde/bsde/splitting.py") as solver:
        solver.write_text(solver.read_text() + "\nEDITED = True\n")
        rules = {job.partition("/")[0] for job in planned(PAPER, cwd=checkout)}
    assert {"solve_pde", "sample_backward", "table1", "figure3"} <= rules
    assert rules.isdisjoint({"write_sbml", "simulate_chunk", "build_h", "figure1"})


def test_one_core_gives_the_same_bytes_and_another_seed_does_not(checkout, tmp_path):
    run(command(tmp_path, "table2", "--cores", "1"))
    assert tables(tmp_path).items() < tables(checkout).items()
    chunk = "results/ssa/two_gene/chunk0.npz"
    run(command(tmp_path, chunk, "--cores", "1", seed=1))
    counts = [load_arrays(folder / chunk)["counts"] for folder in (tmp_path, checkout)]
    assert not np.array_equal(*counts)


def test_the_report_has_every_figure_and_table_with_a_caption(checkout):
    run([*PAPER, "--report", "report.html"], cwd=checkout)
    page = (checkout / "report.html").read_text()
    shown = [*checkout.glob("results/figures/*.png"), *checkout.glob("results/tables/*.html")]
    assert [file.name for file in shown if file.name not in page] == []
    assert len(re.findall(r'"caption": "[^"]{40}', page)) == len(shown)


def test_the_page_has_the_verdict_and_every_figure_and_table(checkout):
    page = (checkout / "results/index.html").read_text()
    figures = {f"figures/{file.name}" for file in checkout.glob("results/figures/*.png")}
    assert set(re.findall(r'<img src="(.*?)"', page)) == figures
    assert page.count("<table>") == len(list(checkout.glob("results/tables/*.html")))
    assert "204 of 204 published numbers: not comparable" in page
    assert "The two_gene network, drawn from its SBML file" in page
    assert "Warning" not in page
    links = re.findall(r'href="([^#].*?)"', page)
    assert [link for link in links if not (checkout / "results" / link).is_file()] == []


def test_a_verdict_on_earlier_numbers_is_not_shown(checkout):
    with restored(checkout / "results/bsde/two_gene/paper/statistics.npz") as statistics:
        statistics.touch()
        assert standing_verdict(checkout / "results") == []


def test_a_brief_run_with_nothing_to_do_still_ends_with_the_verdict_and_the_page(checkout):
    (checkout / "results/index.html").unlink()
    words = [*GENEBSDE, "reproduce", "--brief", "paper", "--configfile", "config/small.yaml"]
    own_source = {**os.environ, "PYTHONPATH": str(checkout / "workflow" / "src")}
    lines = run(words, cwd=checkout, env=own_source).splitlines()
    assert lines[0].startswith("Nothing to be done")
    assert lines[-3] == "204 of 204 published numbers: not comparable"
    assert lines[-1] == f"Every figure and table: {checkout}/results/index.html"
    assert (checkout / "results/index.html").exists()


@pytest.mark.parametrize("network", NETWORKS)
def test_the_papers_networks_are_not_said_to_forget(network, checkout, tmp_path):
    results, notices = checkout / "results", tmp_path / "warnings.txt"
    files = (results / f"models/{network}.xml", results / f"ssa/{network}.npz", notices)
    check_memory(*files, network, seed=2017)
    assert notices.read_text() == ""


def test_the_default_target_holds_the_paper_and_no_slow_extra(tmp_path):
    jobs = planned(command(tmp_path))
    assert {"figure1", "table4", "reproduction", "resolution", "draw_errata", "noise"} <= jobs
    assert "paper_scheme" not in jobs


def test_the_lint_is_clean(tmp_path):
    assert "good condition" in run(command(tmp_path, "--lint"))


def test_a_bad_config_is_refused_before_any_job(tmp_path):
    output = run(command(tmp_path, "paper", networks={"bistable": {"times": [900]}}), status=2)
    assert output.splitlines()[-1].startswith("Error: Config key networks.bistable.times: 900")
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_a_missing_compiler_is_one_message(tmp_path):
    (tmp_path / "bin").mkdir()
    for tool in Path(shutil.which("bash")).parent.iterdir():
        if tool.name != "g++":
            (tmp_path / "bin" / tool.name).symlink_to(tool)
    words = command(tmp_path, "paper", ssa={"engine": "gillespy2"})
    output = run(words, status=1, env={**os.environ, "PATH": str(tmp_path / "bin")})
    assert output.count("g++ was not found") == 1
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()
