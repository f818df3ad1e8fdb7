import pytest

from backward_cases import birth_death, plausible_hits
from genebsde.joint.method import infer_joint
from genebsde.paper_method.method import infer_paper
from genebsde.steps.validation.rate_coverage import rate_coverage


def study(method, repeats):
    model, relative_sd = birth_death(1, 0.005, start=100), {"nu": 0.1, "rho": 0.2}
    return rate_coverage(
        method, model, relative_sd, end_time=100, times=[30], cells=500, repeats=repeats, seed=1
    )


def test_the_method_sees_neither_the_start_nor_the_true_rates():
    seen = []

    def method(problem, progress):
        seen.append(problem.model)
        return infer_paper(problem, progress)

    table = study(method, 1)
    assert seen[0].parameters == {"nu": 1, "rho": 0.005}
    assert all(model.species[0].initial is None for model in seen)
    widths = table.set_index(["statistic", "rates"]).eval("high - low")
    assert widths["mean", "uncertain"] > 5 * widths["mean", "exact"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "statistics"),
    [(infer_paper, ["mean"]), (infer_joint, ["mean", "sd"])],
    ids=["paper", "joint"],
)
def test_only_widened_intervals_cover_the_truth(method, statistics):
    """The paper's sds are biased whatever the rates, so their intervals are not scored."""
    repeats = 30
    hits = study(method, repeats).groupby(["rates", "statistic"])["held"].sum()
    for statistic in statistics:
        assert hits["uncertain", statistic] in plausible_hits(repeats), hits
    assert hits["exact", "mean"] < repeats / 2
