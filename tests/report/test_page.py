import base64
import html
import json
import os
import re
import shutil
import subprocess
import typing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from course_cases import answered, course, unseeing
from genebsde import InputError, load_model
from genebsde.errors import Notice, WarningCode
from genebsde.report.page import HEADINGS, report_page
from inference_cases import CELLS, MODEL, birth_death, birth_death_cells, codes, example, quietly

MARKUP = '<img src=x onerror="document.title=1">{{ 7*7 }}'
NAME = "<b>$\\x$ 緑\x07&"
PROBE = """<script>addEventListener("load", () => { document.body.textContent = JSON.stringify({
  title: document.title,
  text: document.body.innerText,
  widths: [...document.images].map(image => image.naturalWidth),
  fetched: performance.getEntriesByType("resource").length,
  overflow: document.documentElement.scrollWidth - innerWidth,
})})</script>"""


def page_of(result):
    return report_page(result._findings)


def prose(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.partition("<body>")[2])).split())


def labels(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    return {t for i in images for t in ElementTree.fromstring(base64.b64decode(i)).itertext()}


def unfolded(page):
    return re.findall(r'<section id="(\w+)">\n(?!<details>)', page)


@pytest.fixture(scope="module")
def awkward():
    model = load_model(MODEL)
    species = (replace(model.species[0], name=NAME), model.species[1])
    model = replace(model, name=MARKUP, time_unit="</p>$s$", species=species, notes=(MARKUP,))
    table = pd.read_csv(CELLS)[:60].rename(columns={"gene2": MARKUP})
    return page_of(quietly(model, table, 200, [50], method="paper", columns={"gene2": MARKUP}))


def test_the_papers_report_has_every_part_in_order_and_states_its_assumptions():
    page = page_of(example("paper"))
    parts = "verdict answer distributions fit found pairs table assumptions settings"
    assert " ".join(re.findall(r'<section id="(\w+)"', page)) == parts
    text = prose(page)
    assert "One starting point." in text and "Genes move in lockstep." in text
    assert "take the model's rates as exact" in text
    assert example("paper").diagnostics["inputs"]["snapshot"]["sha256"] in text
    assert f"50 gene1 {example('paper').summary['mean'][2]:.1f}" in text
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert page_of(example("paper")) == page


def test_the_joint_report_gives_the_start_and_opens_the_history_only_if_unsettled():
    findings = example("joint")._findings
    page = report_page(findings)
    assert "lockstep" not in page and "history" not in unfolded(page)
    assert re.search(r"all the way back .* all cells are alike .* gene1 inferred \d\d", prose(page))
    record = findings.diagnostics
    record["warnings"] = [{"code": "not_converged", "message": "It had not settled."}]
    record["fit"]["history"][0]["chi_square"] = 98765.0
    page = report_page(replace(findings, record=json.dumps(record)))
    assert "history" in unfolded(page) and "98765" in prose(page)
    assert "not known whether the model fits" in page and "The model fits" not in page


@pytest.mark.parametrize("method", ["paper", "joint"])
def test_times_that_are_not_determined_are_marked(method):
    rates = {"birth": 20.0, "death": 0.5}
    cells = birth_death_cells(300, **rates)
    result = quietly(birth_death(**rates), cells, 50, [10, 50], method=method)
    page = page_of(result)
    assert "past_forgotten" in codes(result)
    assert HEADINGS["past_forgotten"] in page and "all the way back" not in page
    assert {"10 ?", "50", "Not determined"} <= labels(page) and page.count('class="doubtful"') == 1


def test_histograms_and_hidden_species_are_drawn_in_their_own_units():
    counts, edges = np.histogram(pd.read_csv(CELLS)["gene2"][:300], np.arange(149.5, 280, 10))
    histogram = {"gene2": (edges * 1000, counts)}
    result = quietly(MODEL, histogram, 200, [100], scale={"gene2": 1000}, start="point")
    page = page_of(result)
    assert {"gene1 (molecules)", "gene2 (measured units)", "200k"} <= labels(page)
    assert re.search(r'id="pairs">.*?<details open>.*?alt="gene1 against', page, re.DOTALL)
    assert "Not measured: gene1" in page and "cell_pasts.csv" not in page


def test_a_course_shows_its_fit_values_and_scores_and_the_assumptions_that_were_made():
    cells = course((5, 10, 20, 40))
    effects = {"noise_cv": {"X": 0.1}, "start": "steady", "before": {"dose": 0}}
    options = {"fit": ["birth", "vary.birth"], "truths": {"vary.birth": 0.33}, "leave_out": 10}
    result = answered(cells.assign(day=cells.index % 2), replicate="day", **effects, **options)
    page = page_of(result)
    text, score = prose(page), result.left_out.iloc[-1]
    assert "at 3 times from 5 to 40 h under 2 conditions" in text
    assert re.search(r"birth 4 3\.9\d+ to 4\.0\d+ 2 vary\.birth 0\.33 .* vary\.birth 0\.50", text)
    assert "dose = 3 20 300 0.08 0.06 (0.12)" in text
    assert f"dose = 3 10 X 300 {score['distance']:.2f} {score['interpolation']:.2f}" in text
    assert "sd/mean: birth = 0.33" in text and "sd: X = 0.1" in text and "with dose = 0." in text
    assert "has no noise" not in text and "The start is simple" not in text
    assert {"dose = 1", "dose = 3", "20"} <= labels(page)
    assert page.count("<details>\n<summary>Not measured: on") == 2
    assert len(result.plot("X").axes) == 6


def test_under_a_misfit_nothing_is_called_determined_and_a_point_is_not_called_enough():
    misfit = (Notice("model_misfit", "It misses."),)
    page = page_of(answered(edit=lambda estimate: replace(estimate, warnings=misfit)))
    assert "If the model were right, the cells would determine" in prose(page)
    for claim in ("cells determine the past", "did not call for more"):
        assert claim in prose(page_of(answered())) and claim not in prose(page)


def test_a_course_opens_with_a_verdict_and_its_pictures_and_folds_the_detail():
    def edit(estimate):
        fitted = estimate.fitted_snapshots.copy()
        fitted[-1] -= 20
        changes = [{"change": f"Try `{MARKUP}`.", "gain": 0.6}, {"change": "Or so.", "gain": 0.2}]
        more = {"suggestions": changes, "departure": {"smooth": 0.11, "shared": 0.04}}
        return replace(
            estimate,
            fitted_snapshots=fitted,
            warnings=(Notice("model_misfit", "It misses."),),
            details={**estimate.details, **more},
        )

    cells = course((5, 10, 40, 60), (0.0, 0.1, 1.0, 3.0), cells=100)
    found = answered(cells, at=[10, 60], edit=edit, samples=200)._findings
    page = report_page(found)
    assert unfolded(page) == ["verdict", "answer", "suggestions", "misses", "warnings"]
    verdict, _, rest = page.partition('<section id="answer">')
    measured = cells.query("hours == 60 and uM == 3")["X"].mean()
    assert re.search(
        rf"time 60 h with dose = 3, .* mean of X is too low: 2\d\d against {measured:.0f} measured",
        prose(verdict),
    )
    assert f"Try {MARKUP} . That removes about 60%" in prose(verdict) and MARKUP not in page
    assert re.findall('alt="(.*?)"', rest)[:2] == ["X over time", "X against dose"]
    assert "20% Or so." in prose(page) and "about 0.11 sd here" in prose(page)
    assert "Predicted" not in prose(page) and "Forecast" not in labels(page)

    page = report_page(unseeing(found, {"dose": 1.0}, 60))
    assert "from 5 to 40 h under 3 conditions" in prose(page) and "Predicted: dose = 1." in page
    assert "Left out of the fit" in page and {"Forecast", "dose (uM)"} <= labels(page)


def test_conditions_that_are_labels_stay_text_and_get_no_dose_response():
    found = answered(course(doses=(1.0, 2.0, 3.0), cells=30), samples=100)._findings
    record = found.diagnostics | {"conditions": [{"strain": s} for s in ("wt", "_ko", NAME)]}
    page = report_page(replace(found, record=json.dumps(record)))
    assert {"strain", " wt", " _ko", "strain = wt"} <= labels(page)
    assert "<b>" not in page and "against" not in " ".join(re.findall('alt="(.*?)"', page))


def test_one_time_alone_has_no_axis_of_time():
    distribution = answered(at=[10], samples=100).plot("X").axes[0]
    assert distribution.get_ylabel() == "Share of cells"
    assert [text.get_text() for text in distribution.texts] == ["At time 10 h"]


def test_every_warning_has_a_heading():
    assert set(typing.get_args(WarningCode)) <= set(HEADINGS)


def test_users_text_stays_text(awkward):
    assert MARKUP not in awkward
    assert f"Inferred past: {MARKUP}" in prose(awkward)
    assert f"gene2 = {MARKUP}" in prose(awkward)
    assert {"<b>$\\x$ 緑 & (molecules)", "Time (</p>$s$)"} <= labels(awkward)


def test_plot_draws_the_chosen_species(tmp_path):
    result = example("joint")
    assert len(result.plot().axes) == 6
    figure = result.plot("gene2")
    figure.savefig(tmp_path / "past.png")
    assert [axes.get_xlabel() for axes in figure.axes[:2]] == ["gene2 (molecules)", "Time (s)"]
    with pytest.raises(InputError, match="Did you mean gene2"):
        result.plot(["Gene2"])


def test_in_a_browser_every_figure_loads_and_nothing_runs(awkward, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not browser:
        pytest.skip("chromium is not on PATH")
    # Without the page's own policy, the probe can run, and so would any markup that slipped in.
    page = re.sub(r'<meta http-equiv="Content-Security-Policy".*?>', PROBE, awkward, count=1)
    (tmp_path / "report.html").write_text(page, "utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --window-size=500,900 --dump-dom"
    )
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = subprocess.check_output(
        [*command, (tmp_path / "report.html").as_uri()], encoding="utf-8", timeout=180
    )
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["title"] == f"{MARKUP}: inferred past"
    assert len(seen["widths"]) == 8 and min(seen["widths"]) > 0
    assert seen["fetched"] == 0 and seen["overflow"] <= 0
    assert seen["text"].index("few cells were measured") < seen["text"].index("Inferred mean")


def test_the_first_lines_say_what_was_assumed_and_claim_no_fit_that_was_not_tested():
    rates = {"birth": 20.0, "death": 0.5}
    model, cells = birth_death(**rates), birth_death_cells(300, **rates)
    doubted = quietly(model, cells, 1, [0.5], exact=False)
    page = page_of(doubted)
    first = prose(page.partition('<section id="answer">')[0])
    assert doubted.diagnostics["fit"]["assumed"]["text"] in first and "most worth" in first
    assert "hardly test the model" in first and '"good">Fit' not in page
    assert not re.search("The model fits|as exact|differ only by", prose(page))

    settled = quietly(model, cells, 1, [0.5], exact=True, start="steady")
    page = page_of(settled)
    assert "The model fits" in page and '"good">Fit' in page and "Assumed" not in page
    assert "take the model's rates as exact" in prose(page)
    record = settled.diagnostics
    del record["fit"]["assumed"]  # as earlier releases stored it
    assert report_page(replace(settled._findings, record=json.dumps(record))) == page

    fitted = quietly(model, cells, 1, [0.5], exact=True, start="steady", fit=["birth"])
    assert "one snapshot and fitted values" in prose(page_of(fitted))
    record["fit"]["snapshots"] *= 2
    record["warnings"] = [{"code": "few_snapshots", "message": "Too few."}]
    page = report_page(replace(settled._findings, record=json.dumps(record)))
    assert "so few snapshots" in page and "The model fits" not in page
