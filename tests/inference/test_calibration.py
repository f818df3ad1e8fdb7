"""What one fit hands on to the next run: by --calibration, or as draws."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from course_cases import GENE, answered, course
from genebsde import InputError
from genebsde.model.expression import Number, Symbol, product
from inference_cases import birth_death, birth_death_cells, quietly

SAMPLE = course([40], [1])[["X"]]
DOSE = {"set": {"dose": 1}}
FITTED = ["birth", "vary.birth", "before.dose", "scale.X"]


@pytest.fixture(scope="module")
def fitted():
    options = {"start": "steady", "noise_cv": {"X": 0.1}, "set": {"death": 0.06}}
    return answered(fit=FITTED, truths={"scale.X": 2.0}, **options)


@pytest.fixture(scope="module")
def folder(fitted, tmp_path_factory):
    return fitted.save(tmp_path_factory.mktemp("calibration"))


def messages(**options):
    return " ".join(n.message for n in answered(SAMPLE, at=[10], time=40, **options).warnings)


def test_a_folder_and_a_result_give_every_value_and_the_joint_uncertainty(
    problem_of, fitted, folder
):
    for source in (fitted, folder, folder / "calibration.json"):
        problem = problem_of(GENE, SAMPLE, 40, [0], calibration=source, start="steady", **DOSE)
        assert problem.model.parameters == {"birth": 4, "death": 0.06, "dose": 1}
        assert problem.effects.values == {
            "vary.birth": 0.2,
            "before.dose": 1,
            "scale.X": 2,
            "offset.X": 0,
            "noise_cv.X": 0.1,
        }
        assert np.array_equal(problem.values, SAMPLE / 2)
        assert problem.unknowns == problem.calibration.unknowns
        assert [unknown.name for unknown in problem.unknowns] == FITTED
        assert np.array_equal(problem.calibration.draws, fitted.draws)


def test_an_option_of_the_run_wins_and_the_rest_keep_their_covariance(problem_of, folder):
    options = {"set": {"dose": 5, "birth": 9}, "fit": "noise_cv.X", "calibration": folder}
    problem = problem_of(GENE, SAMPLE, 40, [0], **options)
    assert problem.model.parameters == {"birth": 9, "death": 0.06, "dose": 5}
    assert not problem.effects.before
    assert [unknown.name for unknown in problem.unknowns] == ["vary.birth", "scale.X", "noise_cv.X"]
    np.testing.assert_allclose(problem.calibration.uncertainty, [[4e-4, 4e-4], [4e-4, 16e-4]])
    assert "estimate of birth is not used" in messages(**options)


def test_what_a_sample_may_have_forgotten_to_say_is_pointed_out(folder):
    assert messages(calibration=folder, set={"dose": 1}) == ""
    two_copies = replace(GENE, species=(replace(GENE.species[0], initial=2), GENE.species[1]))
    assert "on started at 1" in messages(calibration=folder, model=two_copies, **DOSE)


def test_a_model_is_known_by_its_structure(problem_of, folder):
    make, lose = GENE.reactions
    rewritten = replace(lose, id="decay", rate=product(Symbol("X"), Symbol("death")))
    for same in (replace(GENE, name="other", reactions=(rewritten, make)), folder / "fitted.xml"):
        assert problem_of(same, SAMPLE, 40, [0], calibration=folder, **DOSE).calibration
    doubled = replace(lose, rate=product(Number(2), lose.rate))
    for other in (replace(GENE, reactions=(make, doubled)), birth_death()):
        with pytest.raises(InputError, match="made for another model, dosed gene"):
            problem_of(other, SAMPLE, 40, [0], calibration=folder)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda record: json.dumps(record | {"format": 5}), "newer genebsde"),
        (lambda record: json.dumps(record | {"uncertainty": [1]}), "damaged"),
        (lambda r: json.dumps(r | {"values": r["values"] | {"birth": 1}}), "edited"),
        (lambda record: json.dumps(record)[:500], "damaged"),
    ],
)
def test_a_calibration_that_cannot_be_trusted_is_refused(folder, tmp_path, edit, message):
    record = json.loads((folder / "calibration.json").read_text(), parse_constant=pytest.fail)
    (tmp_path / "calibration.json").write_text(edit(record))
    with pytest.raises(InputError, match=message):
        messages(calibration=tmp_path)


def test_a_result_without_a_fit_is_no_calibration(tmp_path):
    with pytest.raises(InputError, match="nothing was fitted"):
        messages(calibration=answered())
    with pytest.raises(InputError, match="folder of an infer with --fit"):
        messages(calibration=tmp_path)


def test_a_parameter_may_vary_around_its_calibrated_value_though_the_model_has_0(
    problem_of, folder
):
    model, options = GENE.with_parameters({"death": 0}), {"vary": {"death": 0.1}}
    problem = problem_of(model, SAMPLE, 40, [0], calibration=folder, **options, **DOSE)
    assert (problem.model.parameters["death"], problem.effects.vary["death"]) == (0.06, 0.1)
    with pytest.raises(InputError, match="must be above 0 and is 0"):
        problem_of(model, SAMPLE, 40, [0], **options)


def test_draws_of_an_effect_that_the_run_lacks_are_pointed_out(folder, fitted):
    lacking = r"draws of vary\.birth.* cannot be used.*--vary birth=0\.2"
    assert re.search(lacking, messages(rate_draws=folder / "draws.csv"))
    with pytest.raises(InputError, match=lacking):
        messages(rate_draws=fitted.draws[["vary.birth"]])
    stated = {"vary": {"birth": 0.2}, "start": "steady", "before": {"dose": 1}}
    assert re.search(r"--scale X=(2|1\.99)", messages(rate_draws=folder / "draws.csv", **stated))


def test_draws_of_the_scale_widen_the_intervals_as_the_closed_form_says():
    cells = {"X": 3 * birth_death_cells(5000)["X"]}
    scales = 3 * np.random.default_rng(0).lognormal(0, 0.05, 4000)
    options = {"method": "paper", "scale": {"X": 3}, "rate_draws": {"scale.X": scales}}
    start, end = quietly(birth_death(), cells, 50, [0, 50], **options).summary.itertuples()
    # y(0) = y(T) e^{ρT} − scale (ν/ρ)(e^{ρT} − 1), and y(T) is measured whatever the scale.
    width = np.ptp(np.quantile(scales, [0.025, 0.975])) * 200 * np.expm1(0.5)
    assert start.mean_high - start.mean_low == pytest.approx(width, rel=0.05)
    assert end.mean_high - end.mean_low == pytest.approx(4 * end.sd / 5000**0.5, rel=0.2)
