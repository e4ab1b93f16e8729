"""A report's order, words, tables, figures and methods."""

import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesrecruit as br
from bayesrecruit.extend import Section
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import for_reading
from bayesrecruit.presentation.headings import CHECKS
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.report.figures import svgs
from bayesrecruit.report.narrow import narrow
from bayesrecruit.report.page import Page
from bayesrecruit.report.results import Results
from tests.helpers import DATA
from tests.pages import answer_of, assert_headings_are_words, code_style_headings, texts

FAMILIES = ("stock-recruit", "density-dependence", "forecast", "juvenile-survival", "mortality")


@pytest.fixture(scope="module")
def page(six):
    return Results(six, 0.9).html()


def page_of(*sections):
    return Page(title="", subtitle="", brief=Brief(), sections=sections).html()


def test_the_answer_and_its_picture_then_the_evidence_then_the_appendix(six, page):
    assert answer_of(page) == " ".join(six.brief(level=0.9))
    answer, evidence, appendix = re.split("<h2>", page)
    assert answer.count("<img") == 1 and texts(answer, "h3") == ["The stock-recruit curve"]
    assert {"Challenges to the answer", "The data through time"} < set(texts(evidence, "h3"))
    assert {"The checks", "Posteriors across the models"} < set(texts(appendix, "h3"))
    assert {"Weight after the challenges", "LOO weight before the challenges"} < set(
        texts(appendix, "th")
    )
    assert not any(name in answer + evidence for name in six.leading.fits)


def test_a_point_is_made_once_and_a_users_findings_end_the_answer(six):
    own = [
        Section(title, points=["Shared.", f"{title}?"], findings=[f"{title}!"]) for title in "AB"
    ]
    page = Results(six, 0.9, own).html()
    assert texts(page, "li")[:3] == ["Shared.", "A?", "B?"] and answer_of(page).endswith("A! B!")


def test_a_chance_is_never_rounded_to_certainty_and_a_catch_is_no_chance():
    table = pd.DataFrame({"p_below_limit": [0.0004, 0.054, 1.0], "p_star_catch": [0.5, 70.3, 1.0]})
    cells = texts(page_of(Section("A", table=table)), "td")
    assert cells == ["<0.1%", "0.5", "5.4%", "70.3", ">99.9%", "1"]


def test_headings_are_words_while_the_files_keep_their_names(six, page):
    assert_headings_are_words(page)
    assert "The curve: median recruits, with 90% interval" in texts(page, "th")
    assert "curve_lower" in Results(six, 0.9).tables()["curve.csv"]
    assert set(six.checks["check"]) <= set(CHECKS)


def test_a_heading_in_code_would_be_noticed():
    table = pd.DataFrame({"p_defined": [1.0], "rmse": [1.0], "model": ["a"]})
    assert code_style_headings(page_of(Section("A", table=table))) == ["p_defined", "rmse"]


def test_an_interval_joins_its_own_estimate_only_at_a_known_level():
    table = pd.DataFrame(
        [[1.5, 2.5, 2.25, 2.75, 1.25, 1.75]],
        columns=["mean", "median", "lower", "upper", "mean_lower", "mean_upper"],
    )
    joined = page_of(Section("A", table=table, level=0.8))
    assert texts(joined, "td") == ["1.5 (1.25 to 1.75)", "2.5 (2.25 to 2.75)"]
    assert len(texts(page_of(Section("A", table=table)), "td")) == 6


def test_a_wide_table_goes_on_below_and_loses_nothing():
    names = ["W" * 90, "Skagerrak_" * 9]
    values = np.arange(80).reshape(2, 40) + 1000
    table = pd.DataFrame(values, pd.Index(names, name="area")).add_prefix("Model ").reset_index()
    tables = re.findall("<table>.*?</table>", page_of(Section("A", table=table)), re.S)
    assert len(tables) > 2 and all(set(names) <= set(texts(each, "td")) for each in tables)
    cells = [cell for each in tables for cell in texts(each, "td") if cell not in names]
    assert sorted(map(int, cells)) == values.ravel().tolist()


def test_only_a_short_folded_table_is_printed_unasked():
    short, long = (
        page_of(Section("A", table=pd.DataFrame({"year": range(rows)}), folded=True))
        for rows in (60, 100)
    )
    assert "<details>" in short and '<details class="long">' in long


def test_every_figure_can_be_saved_as_a_whole_svg(page):
    shown = re.findall(r'<source [^>]*srcset="data:image/svg\+xml;base64,([^"]+)', page)
    assert shown == re.findall(r'download="[\w-]+\.svg" href="[^,]+,([^"]+)', page) != []
    for each in shown + re.findall(r'<img [^>]*src="[^,]+,([^"]+)', page):
        text = base64.b64decode(each).decode()
        assert "Simulated data" in "".join(ElementTree.fromstring(text).itertext())
        assert set(re.findall(r'(?:href="|url\()#([^")]+)', text)) <= set(
            re.findall(r' id="([^"]+)', text)
        )


def test_shortening_an_svg_leaves_its_words_alone():
    words = 'x="0.123456" <g id="a">'

    def draw(figure):
        figure.text(0.5, 0.5, words)

    assert words in "".join(ElementTree.fromstring(base64.b64decode(svgs(draw)[0])).itertext())
    assert svgs(draw) == svgs(draw)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_has_its_data_chains_and_methods(family):
    fit = br.load(DATA / f"format-1-{family}.nc")
    for kind in ("data", "ranks", "trace"):
        axes = np.ravel(fit.plot(kind, ax=Figure()))
        assert axes[-1].get_xlabel() and axes[0].get_ylabel() and axes[0].has_data()
    text = fit.methods()
    assert f"{fit.sampler.chains} chains of {fit.sampler.draws:,} draws" in text
    assert f"PyMC {fit.versions['pymc']} " in text and fit.model.presenter.source in text
    assert all(prior in text for prior in fit.priors["distribution"])
    assert ("were simulated" in text) == fit.data.simulated
    assert ("were not met" in text) != fit.converged
    assert "cross-validation" not in text
    bounded = (
        family == "density-dependence" and br.density_dependence.findings(fit)["only_bounded"].any()
    )
    assert ("only bound lambda" in text) == bounded


def test_the_methods_follow_the_run(six):
    text = six.methods(level=0.8)
    assert "6 Bayesian candidate models" in text and "equal prior probabilities" in text
    assert "80% posterior" in text and "regime shifts" in text and "our choice" not in text
    first, second = six.fits["ricker-iid"], six.fits["constant-iid"]
    checks = second.checks.copy()
    checks.loc[checks["check"] == "divergences", ["value", "passed"]] = [7, False]
    text = br.Comparison(
        [first, replace(second, checks=checks, seed=5)],
        prior_probabilities={"ricker-iid": 3, "constant-iid": 1, "lost": 0},
        failures={"lost": "It never started."},
        leave_future_out=False,
        challenge=False,
    ).methods()
    for words in (
        "with 7 divergences",
        "not met: divergences, in constant-iid.",
        "could not fit lost",
        "0.75 (ricker-iid)",
        "No rival explanations were tried",
    ):
        assert words in text
    assert re.search(r"For constant-iid: [^.]* seed 5\.", text)


def test_the_challenges_start_from_the_support_that_the_answer_quotes(six, page):
    cells = texts(page, "td")
    answer, support = cells[cells.index("None: the candidates alone") + 1 :][:2]
    assert answer == six.asked[0].own.answer
    assert support == percent(six.share(lambda model: model.curve != "constant"))
    quoted = for_reading(six.asked)["Support for yes"][1]
    assert f"have {quoted} of the weight" in six.answers()["text"][0]


def test_a_rival_that_did_not_converge_is_not_said_to_have(six):
    name = six.leading.weights()[list(six.rivals)].idxmin()
    rival = replace(six.rivals[name], loo=six.rivals[name].loo.assign(elpd=-100.0))
    checks = rival.checks.assign(passed=rival.checks["check"] != "r_hat")
    rivals = {**six.rivals, name: replace(rival, checks=checks)}
    comparison = br.Comparison(
        list(six.fits.values()), leave_future_out=False, rivals=list(rivals.values())
    )
    text = Results(comparison, 0.95)._checks().text
    assert "Every fit passed" not in text and f"{name} did not" in text


def test_recruits_per_spawner_are_the_curve_over_its_stock(six, stock):
    ax = six.plot("per_spawner", ax=Figure())
    (s, ratios), points = ax.lines[0].get_data(), ax.lines[1].get_ydata()
    np.testing.assert_allclose(ratios * s, six.predict(spawners=s)["curve"])
    np.testing.assert_allclose(points, stock["recruits"] / stock["spawners"])


@pytest.mark.parametrize("kind", ["fit", "log"])
def test_years_are_at_their_own_points_and_do_not_collide(six, stock, kind):
    ax, rows = six.plot(kind, ax=Figure()), stock.frame.set_index("year_class")
    ax.figure.draw_without_rendering()
    assert len(ax.texts) > len(stock) / 2
    for text in ax.texts:
        assert text.xy == tuple(rows.loc[int(text.get_text()), ["spawners", "recruits"]])
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_on_a_phone_each_panel_keeps_its_column_title_and_row_names():
    figure = Figure()
    axes = canvas.panels(figure, 4)
    for ax, title in zip(axes, ["The paper", "Ours"], strict=False):
        ax.set_title(title)
    canvas.rows(axes[0], ["cod", "sole"])
    canvas.rows(axes[1], ["", ""])
    narrow(figure)
    assert [ax.get_title() for ax in axes] == ["The paper", "Ours"] * 2
    assert [label.get_text() for label in axes[1].get_yticklabels()] == ["cod", "sole"]
    assert len({round(ax.get_position().x0, 3) for ax in axes}) == 1


def test_one_giant_year_class_does_not_flatten_the_rest(stock):
    giant = stock.frame.assign(recruits=stock["recruits"] * np.where(np.arange(40) == 9, 20, 1))
    fit = br.StockRecruit(curve="ricker").fit(br.read_stock_recruit(giant), seed=1)
    ax = fit.plot(ax=Figure())
    heights = (ax.transScale + ax.transLimits).transform(giant[["spawners", "recruits"]])[:, 1]
    assert np.median(heights) > 0.2 and heights.min() > 0 and heights.max() < 1


@pytest.mark.parametrize("top", [2e-5, 30, 1.1e7, 4e10])
def test_an_axis_needs_no_multiplier(top):
    ax = Figure().subplots()
    ax.set_ylim(0, top)
    canvas.thousands(ax)
    ax.figure.draw_without_rendering()
    shown = [
        float(label.get_text().replace(",", "").replace("\N{MINUS SIGN}", "-"))
        for label in ax.get_yticklabels()
    ]
    np.testing.assert_allclose(shown, ax.get_yticks())


def test_posteriors_have_a_line_for_each_model(six):
    axes = {ax.get_xlabel(): ax for ax in six.plot("posteriors", ax=Figure())}
    drawn = [line for line in axes["sigma"].lines if len(line.get_xdata())]
    assert len(drawn) >= len(six.fits)


def test_a_stuck_chain_shows_in_the_ranks(six):
    fit = replace(six.fits["constant-iid"])
    sigma = six.fits["constant-iid"].draws["sigma"].copy()
    sigma[: fit.sampler.draws] += 10
    vars(fit)["draws"] = fit.draws | {"sigma": sigma}
    worst = fit.plot("ranks", ax=Figure())[0]
    heights = worst.patches[0].get_data().values - 1
    assert worst.get_title().startswith("sigma") and not heights[:15].any() and heights[15:].all()
