"""The paper's tables, by its own method and as posteriors."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bayesrecruit.families.forecast import YearClassStrength
from bayesrecruit.families.forecast.classical import at_maximum, residual_tests, smoothed_ml
from bayesrecruit.papers.ledger import LATER_DATA, OWN_DATA, Ledger, published
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

_ESTIMATES, _NUMBERS = 0.03, 0.02  # absolute, and relative
_RECRUIT_AGE = 4
_NET = "The printed figure looks to be net of the year effect; see the row for that."
_OTHER_STOCK = "The survey is a later version, and the stock series is not the paper's."


def table_2(ledger: Ledger, fit: Any, column: str) -> None:
    """The ``column`` is theta or gamma for cod, or haddock."""
    ml, tests = fit.ml.table, residual_tests(fit, ml=True)["value"]
    is_cod = column != "haddock"
    why = "" if is_cod else _OTHER_STOCK
    add = partial(
        ledger.add,
        "Table 2",
        basis=OWN_DATA if is_cod else LATER_DATA,
        tolerance=_ESTIMATES,
        reason=why,
    )
    for name, paper in published("gudmundsson_2004_table2").dropna(subset=column).iterrows():
        quantity, printed = f"{column} model: {name}", paper[column]
        if name in tests:
            reason = "The paper does not give its formula for this statistic."
            add(quantity, printed=printed, ml=tests[name], reason=reason)
            continue
        estimate, error = ml.loc[name, ["estimate", "standard_error"]]
        net = is_cod and name == "sigma_epsilon1"
        add(
            quantity,
            printed=printed,
            ml=estimate,
            draws=fit.draws[name],
            wrong=1 if name == "phi_1" else 0,
            reason=_NET if net else why,
        )
        add(f"standard error in the {quantity}", printed=paper[f"{column}_se"], ml=error)
        if net:
            add(
                f"{quantity}, net",
                printed=printed,
                ml=np.sqrt(estimate**2 - ml.loc["sigma_kappa", "estimate"] ** 2),
                note="sqrt(sigma_epsilon1^2 - sigma_kappa^2).",
            )


def _numbers(
    ledger: Ledger,
    table: str,
    fit: Fit,
    year: int,
    age: int,
    printed: float,
    ml: float,
    at_age: int,
) -> None:
    states = fit.groups["posterior"]["log_numbers"].sel(year_class=year - age, age=at_age)
    draws = np.exp(states.to_numpy().ravel())
    ledger.add(
        table,
        f"age {age} in {year}",
        OWN_DATA,
        printed=printed,
        ml=ml,
        draws=draws,
        tolerance=_NUMBERS * printed,
    )


def smoothed(ledger: Ledger, fit: Fit, table: str) -> None:
    ours = smoothed_ml(fit.model, fit.data)
    for (year, age), value in (
        published(f"gudmundsson_2004_table{table}").rename(columns=int).stack().items()
    ):
        _numbers(ledger, f"Table {table}", fit, year, age, value, ours.loc[year, age], age)


def retrospective(ledger: Ledger, latest: Fit) -> None:
    for year, paper in published("gudmundsson_2004_table5").iterrows():
        known = latest.data.until(year)
        fit = latest
        if len(known) < len(latest.data):
            fit = ledger.checked(latest.model.fit(known, seed=latest.seed, sampler=latest.sampler))
        ours = smoothed_ml(latest.model, known)
        for age in ours.columns:
            _numbers(
                ledger,
                "Table 5",
                fit,
                year,
                age,
                paper[str(age)],
                ours.loc[year, age],
                _RECRUIT_AGE,
            )
    text = "Forecasts of millions at age 4, each from the data up to that year."
    ledger.show("Table 5", text, Picture(ledger.matching("Table 5"), "Millions at age 4"))


def prediction_sds(ledger: Ledger, fit: Fit) -> None:
    model, draws = at_maximum(fit.model, fit.data, 40_000)
    fixed = model.log_numbers(draws, fit.data, np.random.default_rng(fit.seed)).values.std(axis=0)
    posterior = fit.draws["log_numbers"].std(axis=0)
    for age, paper in published("gudmundsson_2004_prediction_sd").iterrows():
        for kind, column in (("state", age - 1), ("forecast", -1)):
            note = f"With the parameters' uncertainty it is {posterior[-age, column]:.3f}."
            ledger.add(
                "Prediction SDs",
                f"{kind}, age {age} in 2002",
                OWN_DATA,
                printed=paper[kind],
                ml=fixed[-age, column],
                tolerance=0.01,
                note=note,
            )
    ledger.findings.append(
        f"The paper's forecast SDs leave out the uncertainty of the parameters. Including it takes "
        f"the log SD at age 1 from {fixed[-1, -1]:.2f} to {posterior[-1, -1]:.2f}."
    )


def likelihoods(ledger: Ledger, comparison: Comparison, *, in_full: bool) -> None:
    peak = comparison.table["log_likelihood"]
    reason = "The text does not say exactly which two models it compared."
    add = partial(ledger.add, "Text", basis=OWN_DATA, reason=reason)
    add(
        "fall in log L with every phi at 1",
        printed=30,
        ml=peak["theta"] - peak["proportional"],
        tolerance=3,
        note="The text says about 30.",
    )
    gap = abs(peak["theta"] - peak["gamma"])
    add("gap in log L between theta and gamma", printed=0.2, ml=gap, tolerance=0.1)
    add = partial(add, "fall in log L from sharing the SDs of ages 2-4", printed=2.9)
    if not in_full:
        add(note="This side analysis is made only with --all-replicates.")
        return
    free = YearClassStrength(variances="by-age", mortality_year_effect=True).fit_ml(comparison.data)
    if not free.converged:
        reason = "With every SD free, our searches all end where the likelihood is unbounded."
    add(ml=free.log_likelihood - peak["theta"], tolerance=0.3, reason=reason)
