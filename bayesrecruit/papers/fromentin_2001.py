"""Fromentin et al. (2001), recomputed from the moments that its Table 1 implies."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import datasets
from bayesrecruit.families.juvenile_survival import (
    JuvenileSurvival,
    MomentModel,
    findings,
    read_moments,
)
from bayesrecruit.families.juvenile_survival.challenges import ERROR_MARGIN
from bayesrecruit.families.juvenile_survival.moments import MomentData
from bayesrecruit.families.juvenile_survival.sections import AREA_HEADINGS
from bayesrecruit.papers.ledger import (
    ARITHMETIC,
    IMPOSSIBLE,
    SIMULATION,
    SUMMARIES,
    Conclusion,
    Ledger,
    Settings,
    published,
)
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.papers.study import to_hundredths
from bayesrecruit.presentation.section import Section

DATASETS = ()
_TOLERANCE = 0.02
_NAMES = ("alpha", "phi", "psi")
# The series' lengths from the text, in the tables' order. It says "72 or 73" for the first five.
_LENGTHS = (72, 72, 72, 72, 72, 44, 56, 56, 56, 56, 56)


def moments() -> MomentData:
    """Each area's sample covariance, by Equation 5 from Table 1's estimates.

    The direct model has three parameters for three moments, so the estimates determine them.
    """
    paper = published("fromentin_2001_table1")
    slope = 1 + paper["alpha"]
    table = paper[["theta_0", "theta_1"]].assign(
        n=_LENGTHS,
        variance_0=paper["phi"] + paper["theta_0"],
        covariance=slope * paper["phi"],
        variance_1=slope**2 * paper["phi"] + paper["psi"] + paper["theta_1"],
    )
    return read_moments(table).replace(
        source="the moments implied by Fromentin et al. (2001), Table 1"
    )


def recompute(settings: Settings) -> Ledger:
    ledger = Ledger("Fromentin et al. 2001", JuvenileSurvival.presenter.source)
    fit = ledger.checked(MomentModel().fit(moments(), seed=settings.seed))
    _table_1(ledger, fit)
    _challenge(ledger, fit)
    for table in ("2", "3"):
        _sensitivity(ledger, fit.data, table)
    note = (
        "They need lagged moments that the paper does not print. Their beta cannot be Equation 6's "
        "coefficient, and looks like the lag-1 covariance of the 0-group."
    )
    ledger.add("Tables 4 and 5", "delayed density dependence", IMPOSSIBLE, note=note)
    _regulation(ledger, fit)
    if settings.all_replicates:
        _recovery(ledger, settings.seed)
    return ledger


def _table_1(ledger: Ledger, fit: Any) -> None:
    posterior = fit.reported
    for area, paper in published("fromentin_2001_table1").iterrows():
        for name in _NAMES:
            quantity, note = (
                f"{name}[{area}]",
                "The published estimate is the input, so ml returns it by construction.",
            )
            ours = fit.ml.table.loc[quantity]
            ledger.add(
                "Table 1",
                quantity,
                SUMMARIES,
                printed=paper[name],
                ml=ours["estimate"],
                draws=posterior[quantity],
                note=note,
            )
            reason = (
                "Ours uses the series length in the text; the paper's number of pairs may be "
                "smaller."
            )
            ledger.add(
                "Table 1",
                f"standard error of {quantity}",
                SUMMARIES,
                printed=paper[f"{name}_se"],
                ml=ours["standard_error"],
                tolerance=_TOLERANCE,
                reason=reason,
            )
    text = (
        "The raw counts are not public, but Table 1 fixes each area's sample covariance, and that "
        "is enough for a posterior. It is centred near the paper's estimates by construction."
    )
    rows = ledger.matching("Table 1", "^alpha")
    ledger.headline = Picture(
        rows,
        "Alpha (below 0: density dependence)",
        title=f"{ledger.title}\nfrom its summaries",
        names=list(fit.data["area"]),
        nothing=0,
        ml=None,
    )
    ledger.show("Direct density dependence", text, ledger.headline)


def _challenge(ledger: Ledger, fit: Any) -> None:
    """Survey error makes the slope that density dependence does, so the test is more of it."""
    fits = {1.0: fit}
    for scale in (ERROR_MARGIN, 2.0):
        fits[scale] = ledger.checked(MomentModel(error_scale=scale).fit(fit.data, seed=fit.seed))
    table, sure = pd.DataFrame({"Area": fit.data["area"]}), []
    for scale, each in fits.items():
        alphas = each.draws["alpha"]
        table[f"Error variance times {scale:g}"] = [to_hundredths(a, named=False) for a in alphas.T]
        sure.append(int(((alphas < 0).mean(axis=0) > 0.95).sum()))
    text = (
        "Alpha with its 95% interval, if the 0-group's error variance is larger than the paper "
        "took it to be. Its rule understates the error of patchy catches. Summaries cannot be "
        "cross-validated, so there are no LOO weights."
    )
    ledger.sections.append(Section("With more survey error", text, table))
    share = "most" if 2 * sure[0] > len(table) else "only some"
    ledger.conclusion = Conclusion(
        "It claimed that the survival of young Skagerrak cod is density dependent, and by its "
        f"printed summaries that holds in {share} areas: alpha is below 0 with a chance over 95% "
        f"in {sure[0]} of {len(table)}.",
        f"If the 0-group's error variance is {ERROR_MARGIN} times the paper's, {sure[1]} areas are "
        f"left, and if it is twice, {sure[2]}. Shared year effects and trends cannot be tried "
        "without the counts.",
        "No public copy of the counts is known, for the paper's years or since.",
    )


def _sensitivity(ledger: Ledger, data: MomentData, table: str) -> None:
    printed = published(f"fromentin_2001_table{table}")
    varied = data.replace(frame=data.frame.assign(theta_0=printed["theta_0"].to_numpy()))
    ours = MomentModel().fit_ml(varied).estimates
    for area, paper in printed.iterrows():
        reason = "The paper's row does not follow from its own Table 1."
        if ours[f"psi[{area}]"] < 1e-6:
            reason = "Psi is at its bound of 0, where the fit no longer matches the moments."
        for name in _NAMES:
            quantity = f"{name}[{area}]"
            ledger.add(
                f"Table {table}",
                quantity,
                SUMMARIES,
                printed=paper[name],
                ml=ours[quantity],
                tolerance=_TOLERANCE,
                method=ARITHMETIC,  # three moments give the three parameters exactly
                reason=reason,
            )


def _regulation(ledger: Ledger, fit: Any) -> None:
    comparison = fit.alone()
    table = findings(comparison)
    for i, area in enumerate(table.index):
        quantity, note = (
            f"regulation_index[{area}]",
            "The paper plots the observed CV ratio, and prints no figure.",
        )
        ledger.add(
            "Figure 5",
            quantity,
            SUMMARIES,
            ml=fit.ml.estimates[quantity],
            draws=fit.draws["regulation_index"][:, i],
            note=note,
        )
    text = (
        "The paper's CV ratio includes survey error and has no interval. This index is for the "
        "true numbers."
    )
    ledger.sections.append(
        Section(
            "Regulation",
            text,
            table.reset_index(),
            plot=lambda f: comparison.plot("areas", ax=f),
            folded=True,
            headings=AREA_HEADINGS,
            level=0.95,
        )
    )
    ledger.findings.append(
        f"Density dependence outweighs random survival with a chance over 90% in "
        f"{(table['p_regulated'] > 0.9).sum()} areas, which the paper's CV ratio could not say."
    )


def _recovery(ledger: Ledger, seed: int) -> None:
    data, rows = datasets.simulated_fjords(areas=11, seed=seed), []
    for rule in ("paper", "gamma"):
        fit = ledger.checked(JuvenileSurvival(error_rule=rule).fit(data, seed=seed))
        for name in _NAMES:
            truth, draws = data.truth[name], fit.draws[name]
            lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
            covered = int(((lower <= truth) & (truth <= upper)).sum())
            note = (
                f"Simulated counts. The true value is {truth:g}, and {covered} of 11 intervals "
                "cover it."
            )
            ours = fit.ml.estimates.filter(regex=rf"^{name}\[").mean()
            quantity = f"mean {name}, {rule} rule for errors"
            ledger.add(
                "Simulated survey",
                quantity,
                SIMULATION,
                ml=ours,
                draws=draws.mean(axis=1),
                note=note,
            )
            rows.append((rule, name, truth, draws.mean(), covered))
    text = (
        "The whole pipeline on simulated counts from 11 areas, with 6 stations and 56 years each. "
        "For patchy counts the paper's rule understates survey error, which makes alpha too "
        "negative. The gamma rule, our default, allows for the patchiness."
    )
    columns = [
        "Error rule",
        "Parameter",
        "True value",
        "Mean over areas",
        "Intervals that cover it",
    ]
    ledger.sections.append(
        Section("Recovery on simulated data", text, pd.DataFrame(rows, columns=columns))
    )
