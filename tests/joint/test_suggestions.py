"""The suggestions and the predictive score, against cells and densities in closed form."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from genebsde import load_model
from genebsde.experiment.design import Condition
from genebsde.experiment.effects import Effects
from genebsde.joint.advice.changes import Changes
from genebsde.joint.advice.prediction import Seen, log_densities
from genebsde.joint.method import build_forward
from genebsde.joint.trials.forward import Forward
from genebsde.model.evaluate import evaluate
from genebsde.problem import Course, Problem
from genebsde.simulation.passive import passive_part
from joint_cases import codes, rewind

GENE = "=> X; basal + k * dose\nX => ; g * X\nX = 0; basal = 4; k = 40; g = 1; dose = 1; lag = 0\n"
TIMES = np.repeat([0.3, 0.7, 1.2, 2.0, 4.0], 1000)


def fitted(means, model=GENE, fit=("k", "g"), **options):
    cells = pd.DataFrame({"t": TIMES, "X": np.random.default_rng(1).poisson(means)})
    told = {"time_column": "t", "start": "steady", "before": {"dose": 0}, "samples": 200}
    return rewind(model, cells, None, [1], fit=list(fit), **told, **options)


def response(lag=0.0):
    return 40 * (1 - np.exp(-np.maximum(TIMES - lag, 0)))


def test_a_right_model_gets_no_suggestions():
    found = fitted(4 + response()).diagnostics["fit"]
    assert found["suggestions"] == found["explanations"] == []


def test_a_late_response_is_named_with_its_lag():
    result = fitted(4 + response(0.4))
    best, *others = result.diagnostics["fit"]["suggestions"]
    assert best["cause"] == "late" and best["change"] in result.warnings[0].message
    assert best["gain"] > 0.85 and all(other["gain"] <= best["gain"] for other in others)
    # The model has a `lag` of its own.
    assert float(re.search(r"`lag_ = (.*?)`", best["change"])[1]) == pytest.approx(0.4, abs=0.1)


def test_progress_moves_on_while_changes_are_tried():
    reports, model = [], GENE.replace("k * dose", "k * m * dose") + "m = 1"
    fitted(4 + response(0.2), model, ("k", "m", "g"), progress=lambda *told: reports.append(told))
    shares = [share for stage, share in reports if stage == "Measuring the uncertainty"]
    assert shares == sorted(shares) and len(set(shares)) > 15
    assert np.diff(shares).max() < (shares[-1] - shares[0]) / 2


def test_a_feedback_is_tried_by_leaps_where_the_fit_had_no_need_to_fire_reactions(monkeypatch):
    engines, run = {}, Forward.run

    def noted(forward, *arguments):
        found = run(forward, *arguments)
        engines[bool(passive_part(forward.problem.model).moves)] = forward.engine
        return found

    monkeypatch.setattr(Forward, "run", noted)
    fitted(4000 + 1000 * response(0.02), GENE.replace("4; k = 40", "4000; k = 4e4"))
    assert engines == {True: "poisson", False: "hybrid"}


def test_following_a_suggestion_word_for_word_mends_the_misfit():
    means = 4 + response() * (np.random.default_rng(2).random(len(TIMES)) > 0.25)
    best = fitted(means).diagnostics["fit"]["suggestions"][0]
    assert int(re.search(r"(\d+)% of cells", best["change"])[1]) == pytest.approx(25, abs=5)
    option, fit, _ = re.findall("`(.*?)`", best["change"])
    name, share = option.removeprefix("--share ").split("=")
    assert "model_misfit" not in codes(
        fitted(means, GENE, ["k", "g", fit], share={name: float(share)})
    )


def test_each_formula_reads_back_as_the_law_that_was_tried():
    times, doses = np.tile([1.0, 2, 3, 4], 20), np.arange(80) // 40
    course = Course(times, doses, (Condition({"dose": 0.5}), Condition({"dose": 3.0})))
    model, values = load_model(GENE), np.random.default_rng(0).poisson(30, (80, 1)) * 1.0
    problem = Problem(model, (0,), values, None, 80, 0.0, 4.0, np.ones(1), "steady", 10, 0, 1)
    problem = replace(problem, course=course, effects=Effects(before={"dose": 0.1}))
    forward = build_forward(problem)
    changes = list(Changes(forward, forward.trial(np.zeros((20, 0)), np.arange(5.0)), {}))
    assert len({change.cause for change in changes}) == 10
    state = {"X": np.array([3.0, 20, 50]), "dose": np.array([0.5, 3, 3])}
    edits = [change.made(np.full(change.sizes, change.probe)) for change in changes]
    for edit in (edit for edit in edits if edit.formula):
        formula, name, line = re.findall("`(.*?)`", edit.sentence)[:3]
        *laws, stated = GENE.splitlines()
        text = re.sub(rf"\b{name}\b", formula, "\n".join(laws))
        written = load_model(f"{text}\n{stated}\n{line}").with_parameters(edit.fitted)
        ours, theirs, plain = (
            np.array(
                [evaluate(r.rate, {**m.parameters, **state}, [0.2, 2, 4]) for r in m.reactions]
            )
            for m in (edit.applied(problem).model, written, model)
        )
        assert ours == pytest.approx(theirs) and not np.allclose(ours, plain), edit.sentence


def snapshots_with(departure, rng):
    slopes = rng.normal(size=(6, 3, 2))
    residuals = slopes @ [0.3, -0.2] + rng.normal(0, 0.05, (6, 3)) + departure
    return [Seen(r, s, np.arange(3), 400.0) for r, s in zip(residuals, slopes, strict=True)]


def test_without_a_departure_the_score_is_the_conditional_normal_density(monkeypatch):
    monkeypatch.setattr("genebsde.joint.advice.prediction.VARIANCES", np.zeros(1))
    snapshots, centre = snapshots_with(0.0, np.random.default_rng(0)), np.array([0.1, 0.4])

    def density(some):
        slopes = np.vstack([seen.slopes for seen in some])
        law = multivariate_normal(
            slopes @ centre, slopes @ slopes.T / 4 + np.eye(len(slopes)) / 400
        )
        return law.logpdf(np.concatenate([seen.residual for seen in some]))

    exact = [density(snapshots) - density(snapshots[:i] + snapshots[i + 1 :]) for i in range(6)]
    found = log_densities(snapshots, 4 * np.eye(2), 4 * centre)
    assert [terms.sum() for terms in found] == pytest.approx(exact)


def test_a_miss_that_every_snapshot_shares_costs_its_logarithm_at_each():
    right, wrong = (
        np.sum(
            log_densities(snapshots_with(miss, np.random.default_rng(0)), np.eye(2), np.zeros(2))
        )
        for miss in (0.0, np.array([0, 5.0, 0]))
    )
    assert right - wrong == pytest.approx(6 * np.log(5 / 0.05), abs=4)
