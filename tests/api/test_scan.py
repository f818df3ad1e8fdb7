import json
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import genebsde
from course_cases import COLUMNS, GENE, course, exact_method
from genebsde import GenebsdeError, InputError
from genebsde.api.scan import remarks
from genebsde.api.scanning import all_genes
from genebsde.api.scanning.kept_genes import FOLDER
from genebsde.api.scanning.one_gene import failure
from genebsde.api.workers import Crash
from genebsde.cli import main
from genebsde.inference import run
from genebsde.options.inference import INFER
from genebsde.options.kinds import options_of
from genebsde.snapshot import genes as gene_tables
from genebsde.steps.analyses.scan import fit_chunk, join_chunks
from inference_cases import birth_death, birth_death_cells, quietly
from studies.benchmarks.scan import two_state_genes

NAMES = ["SEPT1", "1-Mar", "=cmd", "<b>X"]
OPTIONS = {"each": "X", "at": [0, 10, 40], "samples": 50, "fit": ["birth"], **COLUMNS}


def table():
    cells = course(cells=20)
    genes = {name: cells["X"] + number for number, name in enumerate(NAMES)}
    labels = {"barcode": [f"c{n}" for n in cells.index], "n": cells.index + 1, "cluster": 1}
    return pd.DataFrame({**labels, **genes, "hours": cells["hours"], "uM": cells["uM"]})


@pytest.fixture
def fitted(monkeypatch):
    """The stand-in method runs in this process. Each problem that it answers is listed."""
    problems = []

    def method(problem, progress):
        progress("Fitting", 0.0)
        problems.append(problem)
        return exact_method(problem, progress, birth=problem.values.mean())

    def in_turn(work, tasks, processes):
        return ((name, work(task)) for name, task in tasks)

    monkeypatch.setattr(run, "_method", lambda name: method)
    monkeypatch.setattr(all_genes, "in_processes", in_turn)
    return problems


def scan(source=None, model=GENE, **options):
    return genebsde.scan(model, table() if source is None else source, **OPTIONS | options)


def written(cells, kind, folder):
    if kind == "csv":
        cells.to_csv(folder / "t.csv")
    elif kind == "xlsx":
        cells.to_excel(folder / "t.xlsx", index=False)
    elif kind == "sheet.csv":
        parts = list(cells.groupby("hours"))
        for hours, part in parts:
            part.drop(columns="hours").to_csv(folder / f"{hours}.csv", index=False)
        rows = [(f"{hours}.csv", hours) for hours, _ in parts]
        pd.DataFrame(rows, columns=["file", "hours"]).to_csv(folder / "t.sheet.csv", index=False)
    else:
        anndata = pytest.importorskip("anndata")
        matrix = cells[NAMES].to_numpy(float)
        obs = cells[["hours", "uM", "n"]].set_axis(pd.Index(cells["barcode"], dtype=object))
        matrix = sparse.csr_matrix(matrix) if kind == "sparse.h5ad" else matrix
        var = pd.DataFrame(index=pd.Index(NAMES, dtype=object))
        with pd.option_context("future.infer_string", False):
            anndata.AnnData(matrix, obs, var).write_h5ad(folder / f"t.{kind}")
    return folder / f"t.{kind}"


@pytest.mark.parametrize("kind", ["csv", "xlsx", "h5ad", "sparse.h5ad", "sheet.csv"])
def test_each_file_is_opened_once_and_only_its_genes_are_fitted(kind, tmp_path, fitted):
    file, in_sheet = written(table(), kind, tmp_path), kind == "sheet.csv"
    with mock.patch.object(gene_tables, "open_table", wraps=gene_tables.open_table) as opened:
        result = scan(file, file_column="file" if in_sheet else None)
    assert opened.call_count == (3 if in_sheet else 1)
    assert result.genes[["gene", "status"]].to_numpy().tolist() == [[n, "fitted"] for n in NAMES]
    assert list(result.parameters["value"]) == pytest.approx(list(table()[NAMES].mean()))
    assert not any(problem.trace for problem in fitted)


def test_a_gene_has_the_rows_of_infer_with_a_seed_from_its_name(fitted):
    result, alone = scan(leave_out=10), scan(leave_out=10, genes="=cmd")
    seeds = result.diagnostics["seeds"]
    assert [problem.seed for problem in fitted] == [*seeds.values(), seeds["=cmd"]]
    assert len({*seeds.values(), *scan(seed=1).diagnostics["seeds"].values()}) == 8
    options = {name: value for name, value in OPTIONS.items() if name != "each"}
    own = quietly(GENE, table(), columns={"X": "=cmd"}, seed=seeds["=cmd"], leave_out=10, **options)
    for name in ("summary", "parameters", "left_out"):
        assert getattr(alone, name).columns[0] == "gene"
        pd.testing.assert_frame_equal(getattr(alone, name).iloc[:, 1:], getattr(own, name))
    assert list(alone.genes["miss"]) == [0.0625]


def test_columns_that_options_name_are_no_genes_even_by_position(fitted):
    cells = table().assign(quality=np.arange(120) % 7, on=1, day=np.arange(120) % 2)
    result = scan(cells, time_column="#8", where={"quality": {"<": 9}}, replicate="day")
    assert list(result.genes["gene"]) == NAMES
    assert result.diagnostics["not_genes"] == [
        "n",
        "cluster",
        "hours",
        "uM",
        "quality",
        "on",
        "day",
    ]
    assert all({*problem.course.times} == {5, 10, 40} for problem in fitted)
    assert all(len(problem.observed) == 2 for problem in fitted)


def test_two_columns_of_one_name_are_two_genes(fitted):
    result = scan(table().rename(columns={"SEPT1": "1-Mar"}))
    assert list(result.parameters["gene"][:2]) == ["1-Mar (#4)", "1-Mar (#5)"]
    assert np.diff(result.parameters["value"][:2]) == pytest.approx(1)


def scan_of_sheet(cells, change, folder):
    """The second of its three files is changed."""
    sheet = written(cells, "sheet.csv", folder)
    change(cells[cells["hours"] == 10].drop(columns="hours")).to_csv(folder / "10.csv", index=False)
    return scan(sheet, file_column="file")


@pytest.mark.parametrize("names", [("Dl", "dl"), ("MT-TP", "MTTP")])
def test_a_gene_that_one_file_lacks_is_not_taken_for_one_of_a_like_name(names, tmp_path, fitted):
    cells = table().rename(columns=dict(zip(NAMES, names, strict=False)))
    status = scan_of_sheet(cells, lambda part: part.drop(columns=names[1]), tmp_path).genes[
        "status"
    ]
    assert status[0] == "fitted" and f"10.csv has no gene '{names[1]}'" in status[1]


def test_genes_of_one_name_are_joined_across_files_only_by_their_order(tmp_path, fitted):
    cells = table().rename(columns={"SEPT1": "1-Mar"})
    shifted = scan_of_sheet(cells, lambda part: part.drop(columns="cluster"), tmp_path)
    assert list(shifted.parameters["value"]) == pytest.approx(list(table()[NAMES].mean()))
    others = scan_of_sheet(cells, lambda part: part.iloc[:, [0, 1, 2, 5, 3, 4, 6, 7]], tmp_path)
    assert list(others.parameters["gene"]) == NAMES[2:]


@pytest.mark.parametrize("name", ["TH", "Th", "DPT"])
def test_a_gene_that_is_spelt_like_a_time_is_a_gene(name, fitted):
    cells = table().rename(columns={"SEPT1": name})
    cells = cells.assign(**{"PC_1": 0.5, "orig.ident": 1, "RNA_snn_res.0.5": 2})
    assert list(scan(cells).parameters["gene"]) == [name, *NAMES[1:]]
    read = genebsde.read_snapshot(cells, GENE, columns={"X": "=cmd"}, **COLUMNS)
    assert read.cells == len(cells)


def test_another_species_column_is_named_even_when_genes_are_chosen(fitted):
    result = scan(table().assign(ON=1), genes="SEPT1")
    assert "on is read from the column 'ON', beside every gene." in remarks(result)
    assert "on is read from the column ON," in result.page()
    assert scan(genes="SEPT1").diagnostics["beside"] == {}


def test_a_gene_that_cannot_be_fitted_gets_its_reason(fitted, monkeypatch):
    cells = table().assign(zero=0, empty=np.nan, typo=["1x", *table()["SEPT1"][1:]])
    cells = cells[["zero", "empty", "typo", *table()]]
    stand_in, in_turn = run._method("joint"), all_genes.in_processes

    def method(problem, progress):
        if problem.values.sum() == cells["SEPT1"].sum():
            raise ZeroDivisionError("by zero")
        return stand_in(problem, progress)

    def crashing(*arguments):
        return ((n, Crash("Killed") if n == "1-Mar" else o) for n, o in in_turn(*arguments))

    monkeypatch.setattr(run, "_method", lambda name: method)
    monkeypatch.setattr(all_genes, "in_processes", crashing)
    result = scan(cells, genes=["zero", "empty", "typo", "SEPT2", *NAMES])
    parts = ["0 in every cell", "missing", "'1x'", "mean 'SEPT1'", "ZeroDivisionError", "crashed"]
    for part, status in zip([*parts, "fitted", "fitted"], result.genes["status"], strict=True):
        assert part in status
    assert list(result.summary["gene"].unique()) == NAMES[2:]
    assert list(scan(cells).genes["gene"]) == ["zero", "empty", "typo", *NAMES]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"each": "Y"}, "--each"),
        ({"fit": ["brith"]}, "Did you mean birth"),
        ({"rate_sd": {"daeth": 0.1}}, "Did you mean death"),
        ({"time_column": "hour"}, "no column 'hour'"),
        ({"time_column": None, "time": 40}, "3 values of 'hours'"),
        ({"columns": {"X": "SEPT1"}}, "leave out --column X"),
        ({"genes": "A,B"}, "no gene 'A'"),
        ({"genes": "absent.txt"}, "does not exist"),
        ({"genes": []}, "names no gene"),
        ({"samples": 10**8}, "GB of files"),
        ({"source": pd.DataFrame({"gene": ["A", "B"], "a": [1, 2], "b": [0, 3]})}, "in rows"),
        ({"source": table()[["barcode", "hours", "uM"]]}, "no column that seems to be a gene"),
    ],
)
def test_an_error_of_every_gene_is_one_error_before_any_fit(change, message, fitted):
    with pytest.raises(InputError, match=message):
        scan(**change)
    assert not fitted


@pytest.mark.parametrize(
    "content",
    [
        b"=cmd\r\n\r\nsept1\r\n",
        b"\xef\xbb\xbf=cmd, SEPT1",
        "=cmd\nSEPT1\nSEPT1\n".encode("utf-16"),
        b"gene,status\n'=cmd,fitted\nSEPT1,fitted\n",
        b'"","x"\n"1","=cmd"\n"2","SEPT1"\n',
        b"sep=;\nInduced genes\n\ngene;p\n=cmd;0,1\nSEPT1;0,2\n",
        b",0\n0,=cmd\n1,SEPT1\n",
        b",names,scores\n0,=cmd,2.5\n1,SEPT1,1.5\n",
        b'"","p_val"\n"=cmd",0.1\n"SEPT1",0.2\n',
        b'"","cluster","gene"\n"=cmd",0,"=cmd"\n"SEPT1.1",1,"SEPT1"\n',
    ],
)
def test_a_file_chooses_the_genes(content, tmp_path, fitted):
    (tmp_path / "list").write_bytes(content)
    assert list(scan(genes=str(tmp_path / "list")).genes["gene"]) == ["=cmd", "SEPT1"]


def test_a_stopped_scan_resumes_and_never_with_other_inputs(tmp_path, fitted):
    def stop(stage, share):
        if share >= 0.5:
            raise KeyboardInterrupt

    def fits(*source, **options):
        fitted.clear()
        return scan(*source, resume=tmp_path, **options), len(fitted)

    with pytest.raises(KeyboardInterrupt):
        fits(progress=stop)
    shares = []
    result, count = fits(progress=lambda stage, share: shares.append(share), threads=3)
    assert count == 2 and shares == sorted(shares) and (shares[0], shares[-1]) == (0.5, 1)
    assert result.summary.equals(scan().summary) and result.page() == scan().page()
    assert fits(table().assign(SEPT1=table()["SEPT1"] + 1))[1] == 1
    assert fits(samples=51)[1] == fits(model=GENE.with_parameters({"death": 0.1}))[1] == 4
    damaged = list((tmp_path / FOLDER).iterdir())
    for file in damaged:
        file.write_bytes(file.read_bytes()[:200])
    assert damaged and fits()[1] == 4
    result.save(tmp_path)
    assert not (tmp_path / FOLDER).exists()


def test_kept_genes_are_read_again_only_if_their_file_has_changed(tmp_path, fitted):
    def reads_and_fits(cells):
        file, read = written(cells, "csv", tmp_path), all_genes.Survey._task
        fitted.clear()
        with (
            mock.patch.object(all_genes.Survey, "_refuse_common_error"),
            mock.patch.object(all_genes.Survey, "_task", autospec=True, side_effect=read) as task,
        ):
            values = scan(file, resume=tmp_path).parameters["value"]
        assert list(values) == pytest.approx(list(cells[NAMES].mean()))
        return task.call_count, len(fitted)

    assert reads_and_fits(table()) == (4, 4)
    assert reads_and_fits(table()) == (1, 0)
    assert reads_and_fits(table().assign(**{"=cmd": table()["SEPT1"] + 9})) == (5, 1)


def test_a_kept_gene_of_a_frame_is_not_vouched_for_by_its_former_twin(tmp_path, fitted):
    scan(table().assign(**{"1-Mar": table()["SEPT1"]}), resume=tmp_path)
    assert np.diff(scan(resume=tmp_path).parameters["value"]) == pytest.approx(1)


MODEL = (
    "=> X; birth * dose * on\nX => ; death * X\non = 1; X = 0; birth = 2; death = 0.05; dose = 1"
)
MODEL = f"species on, X\n{MODEL}\n"


def test_the_command_and_chunks_write_the_same_files_with_names_as_text(tmp_path, fitted, capsys):
    file, model = written(table().assign(zero=0), "csv", tmp_path), tmp_path / "m.ant"
    model.write_text(MODEL)
    words = "--each X --at 0,10,40 --time-column hours --set-from dose=uM --fit birth --samples 50"
    words = ["scan", str(model), str(file), *words.split(), "--out", str(tmp_path / "out")]
    assert main(words) == main(words) == 0
    assert "Fitted 4 of 5 genes.\nzero: It is 0" in capsys.readouterr().out
    out = tmp_path / "out"
    genes = (out / "genes.csv").read_text().splitlines()
    assert genes[0] == "gene,status,miss,warnings" and genes[3].startswith("'=cmd,fitted,0.0625")
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;X" in page and "<b>X" not in page and page.count("<img") == 1
    assert "Not taken for a gene: barcode, cluster. Its name is one that describes a cell." in page

    stated = json.loads((out / "diagnostics.json").read_text())["settings"]
    chunks = [tmp_path / f"{chunk}.json" for chunk in range(7)]
    for chunk, fits in enumerate(chunks):
        fit_chunk(
            model, file, [], [], [], [], fits, settings=stated, chunk=chunk, chunks=7, threads=1
        )
    tables = {name: tmp_path / f"{name}.csv" for name in ("genes", "summary", "parameters")}
    join_chunks(chunks, tmp_path / "d.json", tmp_path / "report.html", **tables)
    for made in (*tables.values(), tmp_path / "report.html"):
        assert made.read_bytes() == (out / made.name).read_bytes()


def chunk_of(cells, folder):
    (folder / "m.ant").write_text(MODEL)
    file = written(cells, "csv", folder)
    settings = {option.name: option.default for option in options_of(INFER)}
    settings |= {**OPTIONS, "genes": None}
    files = (folder / "m.ant", file, [], [], [], [], folder / "0.json")
    fit_chunk(*files, settings=settings, chunk=0, chunks=1, threads=1)
    return folder / "0.json"


@pytest.mark.parametrize(
    ("ending", "reason"),
    [
        (Crash("SIGKILL(-9)"), r"SIGKILL\(-9\). It may have run out of memory"),
        (Crash("SIGSEGV(-11)"), r"SIGSEGV\(-11\). This job"),
        (failure(MemoryError()), "MemoryError"),
    ],
)
def test_a_crash_fails_the_job_and_its_retry_fits_only_that_gene(ending, reason, tmp_path, fitted):
    in_turn = all_genes.in_processes

    def crashing(*arguments):
        return ((n, ending if n == "1-Mar" else o) for n, o in in_turn(*arguments))

    with (
        mock.patch.object(all_genes, "in_processes", crashing),
        pytest.raises(GenebsdeError, match=f"1-Mar was not fitted.*{reason}"),
    ):
        chunk_of(table(), tmp_path)
    assert not (tmp_path / "0.json").exists()
    fitted.clear()
    outcomes = json.loads(chunk_of(table(), tmp_path).read_text())["outcomes"]
    assert len(fitted) == 1 and [o["status"] for o in outcomes.values()] == ["fitted"] * 4


def test_the_workflow_fails_with_the_reasons_if_no_gene_was_fitted(tmp_path, fitted):
    chunk = chunk_of(table()[["hours", "uM"]].assign(zero=0), tmp_path)
    with pytest.raises(GenebsdeError, match=r"Fitted 0 of 1 genes\.\nzero: It is 0"):
        join_chunks([chunk], tmp_path / "d.json", tmp_path / "report.html")


def command(name, folder, *more):
    (folder / "m.ant").write_text(MODEL)
    words = "--at 0,10,40 --time-column hours --set-from dose=uM --fit birth --samples 50 --out"
    files = folder / "m.ant", written(table().assign(zero=0), "csv", folder)
    return main([name, *map(str, files), *words.split(), str(folder / "out"), *more])


def test_a_scan_with_no_fitted_gene_fails_but_has_its_files(tmp_path, fitted):
    assert command("scan", tmp_path, "--each", "X", "--genes", "zero") == 1
    assert "Not fitted. It is 0" in (tmp_path / "out" / "report.html").read_text()


def test_a_small_run_into_a_scans_folder_loses_none_of_its_work(tmp_path, fitted, capsys):
    with mock.patch.object(genebsde.api.scan.ScanResult, "save", side_effect=KeyboardInterrupt):
        assert command("scan", tmp_path, "--each", "X") == 130
    assert command("infer", tmp_path, "--column", "X=SEPT1") == 0
    assert command("scan", tmp_path, "--each", "X", "--genes", "SEPT1") == 0
    fitted.clear()
    assert command("scan", tmp_path, "--each", "X") == 0 and len(fitted) == 1
    assert command("infer", tmp_path, "--column", "X=SEPT1") == 2
    assert "holds the results of a scan" in capsys.readouterr().err
    assert (tmp_path / "out" / "genes.csv").exists()


def test_a_smaller_scan_keeps_the_other_genes_or_is_refused(tmp_path, fitted, capsys):
    def tables():
        return {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}

    assert command("scan", tmp_path, "--each", "X") == 0
    whole = tables()
    assert command("scan", tmp_path, "--each", "X", "--genes", "1-Mar") == 0
    assert tables() == whole
    fitted.clear()
    assert command("scan", tmp_path, "--each", "X", "--genes", "1-Mar", "--seed", "7") == 2
    assert "would be lost" in capsys.readouterr().err and not fitted and tables() == whole
    assert command("scan", tmp_path, "--each", "X", "--seed", "7") == 0
    assert tables() != whole


def test_scans_that_are_saved_at_once_lose_nothing(tmp_path, fitted):
    parts = [scan(genes=[name]) for name in NAMES]
    with ThreadPoolExecutor(len(parts)) as pool:
        list(pool.map(lambda part: part.save(tmp_path / "parts"), parts))
    scan().save(tmp_path / "whole")
    for name in ("genes.csv", "summary.csv", "parameters.csv"):
        joined, whole = ((tmp_path / f / name).read_text().split("\n") for f in ("parts", "whole"))
        assert sorted(joined) == sorted(whole)
    with pytest.raises(InputError, match="would be lost"):
        scan(genes=NAMES[:1], samples=51).save(tmp_path / "parts")


def test_processes_give_the_result_of_infer():
    cells = pd.DataFrame({"A": birth_death_cells(200)["X"], "B": birth_death_cells(200, 80)["X"]})
    options = {"time": 50, "at": [25], "samples": 200, "exact": False}
    result = genebsde.scan(birth_death(), cells, each="X", threads=2, **options)
    seed = result.diagnostics["seeds"]["B"]
    own = quietly(birth_death(), cells, columns={"X": "B"}, seed=seed, **options).summary
    assert result.summary.iloc[1, 1:].tolist() == own.iloc[0].tolist()
    assert "<img" in result.page()


def test_the_benchmarks_genes_have_the_two_state_laws_moments():
    counts, truths = two_state_genes(200, seed=1)
    true = truths.pivot(index="gene", columns="name", values="truth").loc[counts.columns]
    on, off, make = true["k_on"], true["k_off"], true["make"]
    mean = make * on / (on + off)
    variance = mean * (1 + make * off / (on + off) / (on + off + 1))
    scores = (counts.mean() - mean) / np.sqrt(variance / len(counts))
    assert abs(scores.mean()) < 4 / np.sqrt(200) and abs(scores.std() - 1) < 4 / np.sqrt(400)
