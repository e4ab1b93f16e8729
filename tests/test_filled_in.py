"""Recruits that an assessment took from its own curve are no evidence for that curve."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.data import filled_in
from bayesrecruit.families.stock_recruit import checks

YEARS = np.arange(1960, 2020)
SPAWNERS = np.linspace(1000, 250, len(YEARS))
CURVE = 1000 * SPAWNERS / (400 + SPAWNERS)
MODELS = [br.StockRecruit(curve=curve) for curve in ("constant", "beverton-holt")]


def assessed(filled, years=YEARS):
    """Simulated recruits that do not depend on spawners, except where they were filled in."""
    observed = np.random.default_rng(0).lognormal(np.log(400), 0.5, len(YEARS))
    recruits = np.where(filled, CURVE, observed).round()
    return pd.DataFrame({"year_class": years, "spawners": SPAWNERS, "recruits": recruits})


@pytest.mark.parametrize(
    ("filled", "named"),
    [
        (YEARS < 1995, "1960-1994 (35 of 60)"),
        (YEARS > 2011, "2012-2019 (8 of 60)"),
        ((YEARS < 1970) | (YEARS > 2009), "1960-1969, 2010-2019 (20 of 60)"),
    ],
)
def test_filled_in_years_are_named_and_can_be_left_out(filled, named):
    kept = br.read_stock_recruit(assessed(filled), exclude_filled=False)
    assert len(kept) == 60 and named in kept.notices[0] and "were kept" in kept.notices[0]
    rest = br.read_stock_recruit(assessed(filled))
    assert rest["year_class"].tolist() == YEARS[~filled].tolist()
    assert named in rest.notices[0] and "--no-exclude-filled" in rest.notices[0]
    assert rest.details["left_out_recruits"]["recruits"] == CURVE[filled].round().tolist()
    assert rest.known_spawners["spawners"].tolist() == SPAWNERS.tolist()


def test_recruits_on_a_curve_are_found_however_jagged_their_spawners():
    spawners = np.random.default_rng(1).lognormal(6, 0.4, len(YEARS))
    frame = assessed(YEARS < 0).assign(spawners=spawners)
    frame.loc[YEARS < 1980, "recruits"] = (1000 * spawners / (400 + spawners))[YEARS < 1980]
    assert "1960-1979 (20 of 60)" in br.read_stock_recruit(frame).notices[0]


def test_the_end_of_a_run_is_found_among_chosen_years():
    data = br.read_stock_recruit(assessed(YEARS < 1980), year_classes="1977-2000")
    assert data["year_class"].tolist() == list(range(1980, 2001))


def test_broods_in_every_other_year_can_be_filled_in_too():
    data = br.read_stock_recruit(assessed(YEARS < 1970, 2 * YEARS - 2019))
    assert len(data) == 50 and data["year_class"][0] == 1921


def test_a_stock_with_nothing_else_is_not_sent_to_an_option_that_cannot_help():
    frame = assessed(YEARS < 2016)
    advice = checks.answerable(br.read_stock_recruit(frame, exclude_filled=False)).advice
    assert "Too few other years" in advice and "--exclude-filled" not in advice
    with pytest.raises(br.InputError, match=r"too few years with estimated recruits.*1960-2015"):
        br.read_stock_recruit(frame)


def test_quiet_stocks_with_long_runs_are_not_taken_for_filled_in():
    logs = np.random.default_rng(0).normal(0, 0.1, (500, len(YEARS))).cumsum(axis=1)
    stocks = [assessed(YEARS < 0).assign(recruits=np.exp(row)) for row in logs]
    assert not any(len(filled_in.year_classes(stock)) for stock in stocks)


def test_an_assessments_own_curve_is_no_finding():
    frame = assessed(YEARS < 1995)
    options = {"seed": 1, "leave_future_out": False}
    kept = br.compare(MODELS, br.read_stock_recruit(frame, exclude_filled=False), **options)
    rest = br.compare(MODELS, br.read_stock_recruit(frame), challenge=False, **options)
    assert kept.weights()["beverton-holt-iid"] > 0.75 > rest.weights()["beverton-holt-iid"]
    main = kept.answers().iloc[0]
    assert main["answer"] == "unclear" and "1960-1994" in main["text"] and not kept.rivals
    assert "cannot say" not in rest.answers()["text"][0]


def test_a_batch_names_the_stocks_that_got_no_answer():
    groups = {"old": assessed(YEARS < 1995), "new": assessed(YEARS < 0)}
    groups = {
        name: br.read_stock_recruit(frame, exclude_filled=False) for name, frame in groups.items()
    }
    result = br.batch(MODELS, groups, seed=1, workers=1, full=False, challenge=False)
    assert (
        "1 of the unclear groups, the data seem unable to answer at all: old."
        in (result.answer()[1])
    )


def test_pooling_names_the_stocks_that_would_repeat_an_assessments_curve():
    filled = {"east": YEARS < 0, "west": YEARS < 1995, "north": YEARS < 0}
    stocks = {
        name: br.read_stock_recruit(assessed(years), exclude_filled=False)
        for name, years in filled.items()
    }
    with pytest.raises(UserWarning, match="recruits of west seem filled in"):  # warnings are errors
        br.stock_recruit.pool_productivity(stocks)


def test_an_estimate_stays_when_an_assumed_year_copies_it():
    frame = br.datasets.simulated_stock().frame
    frame.loc[39, "recruits"] = frame.loc[38, "recruits"]
    data = br.read_stock_recruit(frame.assign(assumed=1 * (frame.index == 39)))
    assert data.details["left_out_recruits"]["year_class"] == [2020] and len(data) == 39
