"""Sets the methods and the baselines beside the measured past, and writes the tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde import load_model
from genebsde.steps.case_studies import decay, egfp
from genebsde.steps.case_studies.answers import (
    CELL_COLUMNS,
    JOINT,
    MEASURED,
    MOMENTS,
    NO_CHANGE,
    PAPER,
    POPULATION_COLUMNS,
    SCALING,
    Answer,
    Comparison,
    cell_scores,
    from_cells,
    from_result,
    population_scores,
    sampling_noise,
)
from genebsde.steps.paper.formats import Cell, Column, exact, write_table
from genebsde.storage import load_arrays


def compare_egfp(
    model: Path,
    truth: Path,
    snapshots: list[Path],
    joint: list[Path],
    paper: list[Path],
    ends: list[int],
) -> Iterator[Comparison]:
    """Each list has an entry for each of `ends`."""
    rates, past = load_model(model).parameters, load_arrays(truth)
    for end, snapshot, by_joint, by_paper in zip(ends, snapshots, joint, paper, strict=True):
        measured = pd.read_csv(snapshot)["eGFP"].to_numpy(float)
        for hour, real in zip(past["hours"].tolist(), past["fluorescence"], strict=True):
            answers = [
                from_result(JOINT, by_joint, "protein", hour),
                from_result(PAPER, by_paper, "protein", hour),
                from_cells(SCALING, egfp.scaled_back(rates, measured, end, hour)),
                from_cells(NO_CHANGE, measured),
            ]
            yield Comparison(end, hour, real, answers)


def compare_decay(model: Path, table: Path, joint: Path, paper: Path) -> Comparison:
    counts = decay.counts_at(table, decay.END)
    survival = np.exp(-load_model(model).parameters["decay_rate"] * (decay.END - decay.MINUTE))
    answers = [
        from_result(JOINT, joint, "mRNA", decay.MINUTE),
        from_result(PAPER, paper, "mRNA", decay.MINUTE),
        Answer(MOMENTS, *decay.inverted_moments(counts, survival)),
        from_cells(SCALING, counts / survival),
        from_cells(NO_CHANGE, counts),
    ]
    return Comparison(decay.END, decay.MINUTE, decay.counts_at(table, decay.MINUTE), answers)


def write_egfp_tables(population: list[Path], cells: list[Path], **sources: Any) -> None:
    """`sources` are the arguments of `compare_egfp`."""
    population_rows, cell_rows = [], []
    for case in compare_egfp(**sources):
        when: dict[str, Cell] = {"from_hour": case.end, "hour": case.time}
        population_rows += [when | row for row in _population_rows(case)]
        cell_rows += [
            {**when, "method": answer.method, **cell_scores(answer, case.truth)}
            for answer in case.answers
            if answer.each_cell is not None
        ]
    times = (exact("from_hour", "From (h)"), exact("hour", "At (h)"))
    write_table(population, (*times, *POPULATION_COLUMNS), population_rows)
    write_table(cells, (*times, Column("method", "Method"), *CELL_COLUMNS), cell_rows)


def write_decay_table(files: list[Path], seed: int, **sources: Path) -> None:
    """`sources` are the arguments of `compare_decay`."""
    case = compare_decay(**sources)
    noise = sampling_noise(case.truth, len(decay.counts_at(sources["table"], decay.END)), seed)
    write_table(files, POPULATION_COLUMNS, [*_population_rows(case), noise])


def _population_rows(case: Comparison) -> list[dict[str, Cell]]:
    answers = [from_cells(MEASURED, case.truth), *case.answers]
    return [population_scores(answer, case.truth) for answer in answers]
