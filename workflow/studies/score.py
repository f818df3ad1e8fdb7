"""Makes the tables of targets.yaml from rows. That file says how a measure is written."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from scipy.special import betainc, chdtrc, stdtrit

from genebsde import GenebsdeError
from genebsde.steps.paper.formats import Column, write_table
from genebsde.tabular import write_csv
from studies.contest import contest
from studies.run import read_rows

Spec = Mapping[str, Any]

WITHIN, SHORT, OUTSIDE = "within", "short", "OUTSIDE"
"""The target is met; it is missed by no more than chance explains; it is missed."""
CHANCE = 0.005
"""A method that just meets a target is called OUTSIDE about this often, at most."""
STATISTICS: dict[str, Callable[[pd.Series], Any]] = {
    "first": lambda values: values.iloc[0],
    "yes": lambda values: {1: "yes", 0: "no"}.get(values.iloc[0]),
    "count": lambda values: int(values.sum()),
    "percent": lambda values: 100 * values.astype(float).fillna(0).mean(),
    "rms": lambda values: np.sqrt((values**2).mean()),
    "median": lambda values: values.dropna().median(),
    **{name: getattr(pd.Series, name) for name in ("mean", "min", "max", "sum")},
}


@cache
def tables() -> dict[str, Spec]:
    return yaml.safe_load(Path(__file__).with_name("targets.yaml").read_bytes())["tables"]


def write_scores(batches: list[Path], files: list[Path], name: str) -> None:
    table = tables()[name]
    columns = [
        Column(key, c["heading"], c.get("format", ".10g"), ".4f" if "format" in c else ".10g")
        for key, c in table["columns"].items()
    ]
    write_table(files, columns, score(table, _read(batches)) if batches else [])


def gather_rows(batches: list[Path], files: list[Path]) -> None:
    write_csv(files[0], _read(batches) if batches else pd.DataFrame(columns=["study"]))


def _read(batches: list[Path]) -> pd.DataFrame:
    return read_rows(batch / "rows.csv" for batch in batches)


def score(table: Spec, rows: pd.DataFrame) -> list[dict[str, Any]]:
    """The table's lines. To score what is left after a refusal would flatter the method."""
    if len(refused := rows[rows["refused"]]) and not table.get("counts_refusals"):
        raise GenebsdeError(f"{refused['case'].iloc[0]} was {refused['warnings'].iloc[0]}")
    rows = rows.reindex(columns=rows.columns.union(table.get("optional", []), sort=False))
    return [
        {key: _cell(column, line, part, rows) for key, column in table["columns"].items()}
        for line, part in _lines(table, rows, {})
    ]


def _lines(line: Spec, rows: pd.DataFrame, above: Spec) -> Iterator[tuple[Spec, pd.DataFrame]]:
    if "families" in line:
        rows = rows[rows["family"].isin(line["families"])]
    rows = _among(rows, line.get("where"))
    if rows.empty:
        return
    parts = rows.groupby(line["by"], sort=False, dropna=False) if "by" in line else [((), rows)]
    for _, part in parts:
        if "lines" not in line:
            yield {**above, **line}, part
        for inner in line.get("lines", ()):
            yield from _lines(inner, part, {**above, **line})


def _cell(column: Spec, line: Spec, rows: pd.DataFrame, every: pd.DataFrame) -> Any:
    own = line.get("measure", {})
    if "text" in column:
        text = line.get(column["text"], f"{{{column['text']}}}").format_map(rows.iloc[0])
        return column.get("names", {}).get(text, text)
    if "contest" in column:
        found = getattr(contest(rows, **line["contest"]), column["contest"])
        return None if pd.isna(found) else found
    if "limits" in column:
        return own.get("target", _limits(own))
    if "verdict" in column:
        targets = line.get(column["verdict"], {"": own} if _limits(own) else {})
        words = in_words(targets, rows, every, line.get("comparable"))
        return "; ".join(filter(None, [words, rows.iloc[0].get(column.get("then"))]))
    value = measured({**own, **column} if column.get("own") else column, rows, every)
    if pd.isna(value):
        return None
    return float(value) if "format" in column else getattr(value, "item", lambda: value)()


def _limits(target: Spec) -> str:
    if "least" in target and "most" in target:
        return f"{target['least']:g} to {target['most']:g}"
    return "".join(f"at {end} {target[end]:g}" for end in ("least", "most") if end in target)


def _among(rows: pd.DataFrame, condition: str | None, **names: Any) -> pd.DataFrame:
    if not condition or rows.empty:
        return rows
    return rows[rows.eval(condition, engine="python", local_dict=names)]


def _values(measure: Spec, rows: pd.DataFrame) -> pd.Series:
    """Indexed by case, unless they are taken `per` something else."""
    rows = _among(rows, measure.get("among"))
    if rows.empty:
        return pd.Series(dtype=float)
    of = measure["of"]
    values = rows[of] if of in rows else rows.eval(of, engine="python")
    if "per" not in measure:
        return values.set_axis(rows["case"])
    groups = values.groupby([rows[key] for key in measure["per"]], dropna=False)
    return groups.apply(STATISTICS[measure.get("each", "max")])


def measured(measure: Spec, rows: pd.DataFrame, every: pd.DataFrame) -> Any:
    values, take = _values(measure, rows), measure.get("take", "first")
    value = STATISTICS[take](values) if len(values) or take == "count" else np.nan
    if "over" in measure:
        others = _values(measure, _among(every, measure["over"], family=rows["family"].iloc[0]))
        return value / max(STATISTICS[take](others), 0.01)
    return value


def in_words(
    targets: Mapping[str, Spec], rows: pd.DataFrame, every: pd.DataFrame, comparable: str | None
) -> str:
    """Which targets are missed, and how badly. A lone one is not named."""
    verdicts = {
        name: verdict(target, rows, every)
        for name, target in targets.items()
        if len(_among(rows, target.get("when")))
    }
    if verdicts and _among(rows, comparable).empty:
        return "not comparable"
    if len(verdicts) < 2:
        return "".join(verdicts.values())
    missed = {
        grade: ", ".join(name.split(" (")[0] for name in verdicts if verdicts[name] == grade)
        for grade in (OUTSIDE, SHORT)
    }
    return "; ".join(f"{grade}: {names}" for grade, names in missed.items() if names) or WITHIN


def verdict(target: Spec, rows: pd.DataFrame, every: pd.DataFrame) -> str:
    """With no row there is nothing to miss. The rows of one run count as a single trial."""
    values, value = _values(target, rows), measured(target, rows, every)
    least, most = target.get("least", -np.inf), target.get("most", np.inf)
    if least <= value <= most or (values.empty and target["take"] != "count"):
        return WITHIN
    runs, by_chance = values.groupby(level=0), False
    if rows["case"].nunique() < target.get("fewest_runs", 0):
        by_chance = True
    elif "over" in target or not np.isfinite(value):
        by_chance = False
    elif target["take"] == "percent":
        # Runs of unequal size count as fewer equal ones.
        trials = (
            len(values) if target.get("independent") else len(values) ** 2 / sum(runs.size() ** 2)
        )
        hits, share = (value, least) if value < least else (100 - value, 100 - most)
        hits *= trials / 100
        # The binomial distribution function, for numbers that need not be whole.
        by_chance = betainc(trials - hits, hits + 1, 1 - share / 100) >= CHANCE
    elif target["take"] == "rms":
        by_chance = chdtrc(len(values), len(values) * (value / most) ** 2) >= CHANCE
    elif target["take"] == "mean":
        excess = (values - most if value > most else least - values).groupby(level=0).sum()
        count = len(excess)
        by_chance = count < 2 or excess.mean() <= stdtrit(count - 1, 1 - CHANCE) * excess.sem()
    return SHORT if by_chance else OUTSIDE
