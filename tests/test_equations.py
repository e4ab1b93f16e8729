"""What is printed as an equation, typed in by Python's own rules, gives back ``predict``."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.presentation.formulas import as_percent, written
from tests.helpers import DATA, derived, plausible
from tests.pages import texts

DRAWS = 4000  # as in a real fit; the median of far fewer is too rough for any curve to follow


def typed(line, **variables):
    functions = {"exp": np.exp, "sqrt": np.sqrt, "min": np.minimum}
    return eval(line.partition(" = ")[2].replace("^", "**"), functions, variables)


def claimed(words):
    """The error and the range that the words promise."""
    found = re.search(r"within ([\d.]+)%, for \w from (\S+) to ([\d,.e+-]*\d)", words)
    percent, low, high = (float(number.replace(",", "")) for number in found.groups())
    return percent / 100, low, high


def assert_reproduces(result, line=None, words=None, **covariates):
    """At stocks of the test's own choosing, inside the stated range as it is rounded."""
    equation = result.equation()
    error, low, high = claimed(words or equation.claim)
    stocks = np.geomspace(1.005 * low, high / 1.005, 37)
    symbols = {f"X{result.data.covariates.index(n) + 1}": v for n, v in covariates.items()}
    expected = result.predict(spawners=stocks, covariates=covariates)["curve"]
    assert equation.error <= 0.02 and equation.error < error < equation.error + 0.0021
    found = typed(line or equation.text, S=stocks, **symbols)
    np.testing.assert_allclose(found, expected, rtol=error)


def made_up(like, model, data, spread=0.15):
    """A fit whose draws are simulated about the middle of each prior, so that nothing compiles."""
    draws = plausible(model, data, between=(0.6 - spread, 0.6 + spread), count=DRAWS)
    draws |= derived(model, data, draws)
    states = model.latent(draws, data, np.random.default_rng(0))
    fit = replace(like, model=model, data=data)
    vars(fit)["draws"] = draws | {name: quantity.values for name, quantity in states.items()}
    return fit


def test_each_model_and_their_average(six):
    for result in (*six.fits.values(), six):
        assert_reproduces(result)
    assert re.fullmatch(
        r"R = \S+ \* S / \(1 \+ \S+ \* S\)", six.fits["beverton-holt-iid"].equation().text
    )
    assert "simulated" in repr(six.equation())
    assert six.equation().coefficients()["median"].isna().all()


def test_the_text_on_the_page(six, tmp_path):
    page = br.report(six, tmp_path / "report.html").read_text("utf-8")
    blocks = re.findall(r'<div class="formula">.*?</div>', page, re.S)
    assert len(blocks) > 1
    for block in blocks:
        (title,), (line,), (words,) = (texts(block, tag) for tag in ("h4", "pre", "p"))
        result = six if "Averaged" in title else six.leading.fits[title.split()[2]]
        assert_reproduces(result, line, words)


def test_the_coefficients_posterior_is_the_models_own(six):
    fit = six.fits["ricker-iid"]
    table, summary = fit.equation().coefficients().set_index("coefficient"), fit.summary()
    ends = ["median", "lower", "upper"]
    expected = np.exp(summary.loc["alpha", ends].to_numpy(float))
    np.testing.assert_allclose(table.loc["a", ends].to_numpy(float), expected, rtol=1e-5)
    assert table.loc["b", "median"] == pytest.approx(-summary.loc["beta", "median"])


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("spawners", "recruits"), [(1e-9, 1e6), (1e9, 1e-9)])
def test_every_curve_in_very_large_and_small_units(six, stock, curve, spawners, recruits):
    frame = stock.frame.assign(
        spawners=stock["spawners"] * spawners, recruits=stock["recruits"] * recruits
    )
    assert_reproduces(made_up(six.best, br.StockRecruit(curve=curve), stock.replace(frame=frame)))


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"drift": True}, "that of the 2020 year class"),
        ({"regimes": True}, "that of the 2020 year class"),
        ({"trend": True}, "that of the 2020 year class"),
        ({"errors": "ar1"}, "not a forecast"),
        ({"degrees_of_freedom": 4}, "has no mean"),
        ({"spawner_error": 0.2}, "true spawning stock"),
        ({"prior": {"alpha": "Normal(1, 0.3)"}}, "Mean recruitment"),
    ],
)
def test_options_that_move_the_curve_or_limit_its_use(six, stock, options, told):
    fit = made_up(six.best, br.StockRecruit(**options), stock)
    assert_reproduces(fit)
    assert told in repr(fit.equation())


def test_covariates_keep_their_own_units_and_symbols(six, stock):
    rng = np.random.default_rng(0)
    frame = stock.frame.assign(sst=rng.normal(-1.5, 0.01, 40), flow=rng.normal(4e6, 1e3, 40))
    data = br.read_stock_recruit(frame, covariates=["sst", "flow"])
    both = made_up(six.best, br.StockRecruit(covariates=["flow", "sst"]), data)
    assert_reproduces(both, sst=-1.51, flow=4e6 + 1200)
    second = made_up(six.best, br.StockRecruit(covariates=["flow"]), data)
    assert_reproduces(second, flow=4e6 - 1200)
    assert "X2 is flow" in repr(second.equation())


@pytest.mark.parametrize("compensation", [-0.5, 0.5])
def test_a_ricker_curve_with_no_peak_says_so(six, stock, compensation):
    model = br.StockRecruit(curve="ricker", prior={"compensation": f"Normal({compensation}, 0.1)"})
    assert ("has no peak" in repr(made_up(six.best, model, stock).equation())) == (compensation < 0)


def test_posterior_medians_are_not_printed_where_they_miss(six, stock):
    fit = made_up(six.best, br.StockRecruit(curve="hockey-stick"), stock, spread=0.3)
    a, b = np.median(np.exp(fit.draws["alpha"])), np.median(fit.draws["breakpoint"])
    table = fit.predict()
    assert (a * np.minimum(table["spawners"], b) / table["curve"] - 1).abs().max() > 0.03
    assert_reproduces(fit)


def test_an_equation_that_misses_is_withheld(six, stock):
    """Its curves are flat, steep or domed, and their median is none of these."""
    fit = made_up(six.best, br.StockRecruit(curve="ricker"), stock)
    kinds = np.arange(DRAWS) % 3
    vars(fit)["draws"] = fit.draws | {
        "compensation": np.array([-3.0, 1.0, 8.0])[kinds],
        "log_recruitment": np.array([9.0, 11.0, 10.0])[kinds],
    }
    equation = fit.equation()
    assert equation.text is None and np.isnan(equation.error)
    assert equation.coefficients()["printed"].isna().all()
    assert "No equation is printed" in repr(equation) and not re.search(r"R = \d", repr(equation))


def lines_by_part(equation):
    lines = equation.text.splitlines()
    return {name[2:]: line for name, line in zip(lines[::2], lines[1::2], strict=True)}


def test_juvenile_survival(six):
    moments = {"variance_0": 1.3, "covariance": 0.7, "variance_1": 1.2}
    table = pd.DataFrame({"area": ["a", "b"], "n": 40, **moments, "theta_0": 0.3, "theta_1": 0.4})
    family = br.juvenile_survival
    fit = made_up(six.best, family.MomentModel(), family.read_moments(table))
    lines, table = lines_by_part(fit.equation()), fit.predict(strength=[0.03, 0.7, 42])
    assert list(lines) == ["a", "b"]
    for area, line in lines.items():
        rows = table[table["area"] == area]
        found = typed(line, X=rows["strength"])
        np.testing.assert_allclose(found, rows["curve"], rtol=claimed(fit.equation().claim)[0])


@pytest.mark.parametrize("mortality", ["constant", "declining"])
def test_mortality(six, mortality):
    model = br.MortalityAtAge(mortality=mortality, levels="separate")
    fit = made_up(six.best, model, br.datasets.simulated_herring(), spread=0.08)
    lines, table = lines_by_part(fit.equation()), fit.predict(to_age=[0.45, 1.3, 2.9])
    for cohort, rows in table.groupby("cohort"):
        found = typed(lines[f"cohort {cohort}"], t=rows["age"])
        np.testing.assert_allclose(found, rows["median"], rtol=claimed(fit.equation().claim)[0])


def test_a_family_with_no_equation_says_so():
    with pytest.raises(br.InputError, match="Use predict"):
        br.load(DATA / "format-1-forecast.nc").equation()


def test_signs_and_rounding():
    numbers = {"a": 2.0, "b": -1.5e-7, "c": -0.5}
    assert written("R = a * exp(-b * S) * S^c", numbers) == "R = 2 * exp(1.5e-07 * S) * S^(-0.5)"
    assert [as_percent(e) for e in (0, 0.01001, np.inf)] == ["0.1%", "1.2%", "over 1000%"]
