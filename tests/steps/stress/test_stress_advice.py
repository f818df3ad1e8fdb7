"""The scoring of suggestions and rankings."""

import pandas as pd

from genebsde.steps.stress.advice import write_advice
from genebsde.steps.stress.courses.rivals import draw_rivals


def test_the_rivals_differ_from_the_truth_by_one_extension():
    for number, added in enumerate(["vary.", "order", "lag"]):
        case, rivals = draw_rivals(1, number)
        extra = {name: {*one.guesses} - {*case.guesses} for name, one in rivals.items()}
        (true,) = extra["true"]
        assert true.startswith(added) and extra["lacking"] == set()
        assert len(extra["needless"] - {true}) == len(extra["other"] - {true}) == 1
        assert true in extra["needless"] - extra["other"]


def test_only_misfits_with_a_cause_count_and_a_refusal_is_a_miss(tmp_path):
    runs = [
        ("a", "late", True, "late time"),
        ("a", "late", True, "late time"),
        ("b", "late", True, "time late"),
        ("c", "late", True, "time fades late"),
        ("d", "late", True, ""),
        ("e", "late", False, ""),
        ("f", "none", True, "time"),
    ]
    ranked = [
        ("true", 1.0, True, False),
        ("lacking", 0.0, False, False),
        ("true", None, False, False),
        ("lacking", None, False, False),
    ]
    rows, rankings, table = (tmp_path / f"{name}.csv" for name in ("rows", "rankings", "table"))
    pd.DataFrame(runs, columns=["case", "cause", "misfit", "suggested"]).to_csv(rows)
    pd.DataFrame(ranked, columns=["name", "score", "tied", "needless_wins"]).to_csv(rankings)
    write_advice(rows, [rankings], [table])
    found = pd.read_csv(table)
    assert found["runs"].tolist() == [4, 4, 2, 2, 2]
    assert found["percent"].tolist() == [50, 25, 50, 0, 50]
