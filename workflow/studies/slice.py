"""Run a slice of every study on one seed, and set it beside the rows of another commit."""

import argparse
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from snakemake.utils import update_config

from genebsde import GenebsdeError, InputError
from genebsde.model.sbml_writer import sbml_text
from genebsde.steps.pipeline.config import resolve_config
from genebsde.steps.stages.sbml import network_model
from genebsde.tabular import write_csv
from studies import plan
from studies.fetch import fetch
from studies.run import read_rows, run_number
from studies.score import score, tables

Number = int | str


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="python workflow/studies", description=__doc__)
    add = parser.add_argument
    add("only", nargs="*", help="studies, or families such as stress/pairs; * matches any name")
    add("--out", type=Path, required=True, help="the folder for the rows, a file for each case")
    add("--beside", type=Path, help="the --out folder of another commit")
    add("--seed", type=int, default=1, help="of the cases and of infer (1)")
    add("--cases", type=int, help="so many of each family, in place of the slice's own number")
    add("--first", type=int, default=0, help="pass over so many cases of each family")
    add("--cores", type=int, default=2, help="how many cases run at once (2)")
    add("--data", help="a folder that holds the public data sets, which are otherwise downloaded")
    add("--configfile", type=Path, help="laid over the shipped config")
    add("--resume", action="store_true", help="run only the cases that --out lacks")
    add("--targets", action="store_true", help="also print the studies' own tables")
    try:
        return _slice(parser.parse_args(words))
    except GenebsdeError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def _slice(options: argparse.Namespace) -> int:
    if options.cores < 1 or options.first < 0 or (options.cases or 0) < 0:
        raise InputError("--cores must be 1 or more, and --cases and --first cannot be negative.")
    if options.beside and not options.beside.is_dir():
        raise InputError(f"--beside {options.beside} is not a folder. Name an earlier --out.")
    if options.beside and options.beside.resolve() == options.out.resolve():
        raise InputError("--out would overwrite the rows of --beside. Name another folder.")
    config = _config(options.configfile, options.data)
    every = plan.families(config)
    files = {
        (name, number): options.out / name / f"seed{options.seed}_{number}.csv"
        for name, number in chosen(every, options.only, options.cases, options.first)
    }
    wanted = {key: file for key, file in files.items() if not (options.resume and file.exists())}
    settings = {
        name: _settings(every[name], config, options.out) | {"seed": options.seed}
        for name in dict.fromkeys(name for name, _ in wanted)
    }
    for file in wanted.values():
        file.unlink(missing_ok=True)
    with ProcessPoolExecutor(options.cores, get_context("spawn")) as pool:
        jobs = [(n, every[n].make, number, settings[n], f) for (n, number), f in wanted.items()]
        for done, line in enumerate(pool.map(_store, jobs), 1):
            print(f"[{done}/{len(jobs)}] {line}", file=sys.stderr, flush=True)
    stored = [file for file in files.values() if file.exists()]
    if stored:
        _report(stored, options, every)
    if len(stored) < len(files):
        raise GenebsdeError(f"{len(files) - len(stored)} cases failed, and are in no table.")
    return 0


def chosen(
    every: Mapping[str, plan.Family], only: Sequence[str], cases: int | None, first: int = 0
) -> list[tuple[str, Number]]:
    """A study stands for its part of the slice. A family that is named runs even if it has none."""
    counts: dict[str, int] = {}
    for pattern in only or plan.STUDIES:
        names = plan.matching(every, [pattern if "/" in pattern else f"{pattern}/*"])
        if only and not names:
            raise InputError(f"{pattern} is no study or family. There are {', '.join(every)}.")
        counts |= {name: count for name in names if (count := every[name].slice or "/" in pattern)}
    found = [
        (name, number)
        for name, count in counts.items()
        for number in every[name].numbers[first:][: count if cases is None else cases]
    ]
    if not found:
        raise InputError("No case is chosen. Check --cases, --first and the config's counts.")
    return found


def _config(file: Path | None, data: str | None) -> dict[str, Any]:
    config = yaml.safe_load((plan.ROOT / "config" / "config.yaml").read_bytes())
    try:
        update_config(config, dict(yaml.safe_load(file.read_bytes()) or {}) if file else {})
    except (OSError, ValueError, TypeError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {file} as a config: {error}") from error
    update_config(config, {"case_studies": {"folder": data}} if data else {})
    return resolve_config(config, plan.ROOT / "workflow" / "schemas")


def _settings(family: plan.Family, config: Mapping[str, Any], out: Path) -> dict[str, Any]:
    """With the files that the workflow would make. The paper's cells are simulated like others."""
    settings = {**family.settings, **family.slice_with}
    for key, path in ((key, Path(path)) for key, path in family.files.items()):
        if path.parent == Path(plan.DATA_FOLDER):
            settings[key] = out / "data" / path.name
            fetch(settings[key], **plan.source(config, path.name))
        elif path.parent == Path("results/models") and path.stem in config["networks"]:
            settings[key] = sbml_text(network_model(path.stem, config["networks"][path.stem]))
        elif path.parent != Path("results/ssa"):
            settings[key] = path
    return settings


def _store(job: tuple[str, str, Number, Mapping[str, Any], Path]) -> str:
    """One case's fault should not cost the others their rows."""
    family, make, number, settings, file = job
    try:
        rows = run_number(family, make, number, settings)
    except Exception as error:
        reason = error if isinstance(error, GenebsdeError) else traceback.format_exc()
        return f"{family}/{number} FAILED: {reason}"
    write_csv(file, rows)
    return f"{family}/{number}: {rows['seconds'].iloc[0]:.1f} s {rows['warnings'].iloc[0]}"


def _report(
    files: list[Path], options: argparse.Namespace, every: Mapping[str, plan.Family]
) -> None:
    twins = {f: options.beside / f.relative_to(options.out) for f in files if options.beside}
    twins = {file: twin for file, twin in twins.items() if twin.exists()}
    if twins:
        print(f"\n{options.beside} → {options.out}, on the cases that both have")
        print(_shown("slice", read_rows(twins.values()), read_rows(twins)))
    if alone := [file for file in files if file not in twins]:
        print(f"\n{options.out}" + (f", which {options.beside} lacks" if options.beside else ""))
        print(_shown("slice", read_rows(alone)))
    if options.targets:
        print(*_targets(read_rows(files), every), sep="\n")


def _targets(rows: pd.DataFrame, every: Mapping[str, plan.Family]) -> Iterator[str]:
    names = rows["study"] + "/" + rows["family"]
    for study, parts in plan.STUDIES.items():
        for name, table in parts["tables"].items():
            own = rows[names.isin(plan.matching(every, table.get("reads", [f"{study}/*"])))]
            if len(own):
                try:
                    yield f"\n{name}\n{_shown(name, own.infer_objects())}"
                except GenebsdeError as error:
                    yield f"\n{name}: {error}"


def _shown(name: str, *versions: pd.DataFrame) -> str:
    """A figure that differs between the versions is given for each."""
    table = tables()[name]

    def text(key: str, lines: Sequence[Mapping[str, Any]]) -> str:
        form = table["columns"][key].get("format", "")
        texts = ("–" if line[key] is None else format(line[key], form) for line in lines)
        return " → ".join(dict.fromkeys(texts))

    body = [
        [text(key, lines) for key in table["columns"]]
        for lines in zip(*(score(table, rows) for rows in versions), strict=True)
    ]
    headings = [column["heading"] for column in table["columns"].values()]
    return pd.DataFrame(body, columns=headings).to_string(index=False) if body else "No rows."
