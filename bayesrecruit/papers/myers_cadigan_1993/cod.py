"""North Sea cod, whose data the paper prints: Table 2 and Figure 1."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import datasets
from bayesrecruit.families.density_dependence import DensityDependence, covariance_fit
from bayesrecruit.papers.ledger import OWN_DATA, Ledger
from bayesrecruit.papers.myers_cadigan_1993.fits import Fitted
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.section import Section

_DIGITS = 0.005  # the tables print two decimals


def chance_below_1(fitted: Fitted) -> float:
    """That every lambda is below 1, in the paper's own model."""
    lambdas = [draws for name, draws in fitted.posterior.items() if name.startswith("lambda")]
    return float((np.array(lambdas) < 1).all(axis=0).mean())


def table_2(ledger: Ledger, fitted: Fitted) -> None:
    add, printed = partial(ledger.add, "Table 2", basis=OWN_DATA), fitted.population.printed
    classical = covariance_fit(DensityDependence(), datasets.north_sea_cod())
    for name, ours in classical.table.iterrows():
        paper = printed.loc[name]
        add(
            name,
            printed=paper["estimate"],
            ml=ours["estimate"],
            # The Bayesian model has one rho for each survey.
            draws=fitted.posterior.get(name, fitted.posterior.get(f"{name[:8]}]")),
            tolerance=_DIGITS,
            wrong=1 if name.startswith("lambda") else 0,
            note="The posterior is on year classes 1977-1988, as the paper's complete rows are.",
        )
        for column in ("standard_error", "p_value"):
            if np.isfinite(paper[column]):
                label = f"{column.replace('_', ' ')} of {name}"
                add(label, printed=paper[column], ml=ours[column], tolerance=_DIGITS)
    add(
        "P(lambda > 1)",
        printed=printed.loc["p_joint", "estimate"],
        ml=classical.p_joint,
        tolerance=0.0005,
        wrong=0.5,
        note="The chance that any lambda is above 1. In the posterior it is "
        f"{1 - chance_below_1(fitted):.3f}.",
    )
    add(
        "n",
        printed=printed.loc["n", "estimate"],
        ml=classical.n,
        tolerance=0,
        reason="The printed estimates come from the complete rows alone, and the standard errors "
        "use their number.",
    )
    ledger.show(
        "North Sea cod, the paper's years",
        "The paper's method gives back its estimates. The posterior is on the same year classes, "
        "and keeps every correlation below 1 where the paper has 1.06.",
        Picture(ledger.matching("Table 2", r"^(?:lambda|theta|beta|rho)"), "Estimate"),
    )


def figure_1(ledger: Ledger) -> None:
    logs = DensityDependence().series(datasets.north_sea_cod()).by_year_class()
    points = pd.DataFrame(
        {"abundance": logs["EGFS_1"], "survival": logs["EGFS_2"] - logs["EGFS_0"]}
    ).dropna()
    correlation = points.corr().iloc[0, 1]
    ledger.add(
        "Figure 1", "correlation", OWN_DATA, printed=-0.65, ml=correlation, tolerance=_DIGITS
    )

    def draw(figure: Any) -> None:
        (ax,) = canvas.panels(figure, height=3.0)
        ax.plot(points["abundance"], points["survival"], "o", color=canvas.BLUE)
        ax.set(xlabel="Log EGFS index at age 1", ylabel="Log index at age 2, less age 0")

    text = "North Sea cod's survival against an independent index of its abundance."
    ledger.sections.append(Section("Figure 1", text, plot=draw))
