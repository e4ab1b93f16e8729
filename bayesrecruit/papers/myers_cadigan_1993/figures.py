"""Figures 2 and 3: lambda and survey error by age, the paper's beside ours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.modelling.draws import interval
from bayesrecruit.papers.ledger import published
from bayesrecruit.papers.myers_cadigan_1993.fits import PERIODS, Fitted
from bayesrecruit.presentation import canvas

_SPECIES = ("cod", "haddock", "whiting", "plaice", "yellowtail", "sole")
_KINDS = {"lambda": "Lambda (Figure 2)", "theta": "Error variance (Figure 3)"}
_APART = 0.04  # in years of age, so that the populations' intervals do not hide each other


def printed_by_age() -> pd.DataFrame:
    """The paper's lambdas and thetas, with a ``kind`` and an ``age`` for each."""
    printed = published("myers_cadigan_1993_tables2to5")
    parts = printed["parameter"].str.extract(r"^(?P<kind>lambda|theta)\[\w+_(?P<age>\d)\]")
    return printed.assign(kind=parts["kind"].to_numpy(), age=parts["age"].astype(float).to_numpy())


def draw(fits: Sequence[Fitted], figure: Any) -> None:
    axes = np.reshape(canvas.panels(figure, 6, columns=3, height=3.0), (2, 3))
    for row, (kind, label) in zip(axes, _KINDS.items(), strict=True):
        _theirs(row[0], kind, {fitted.population.name for fitted in fits})
        for ax, paper_years in zip(row[1:], PERIODS, strict=True):
            shown = [f for f in fits if f.paper_years == paper_years and f.answerable]
            for i, fitted in enumerate(shown):
                _ours(ax, kind, fitted, _APART * (i - (len(shown) - 1) / 2))
        for ax in row:
            ax.set(xlabel="Age (years)", xticks=range(4), xlim=(-0.3, 3.2))
            if kind == "lambda":
                ax.axhline(1, color=canvas.GREY, linewidth=0.8, zorder=0)
                ax.set_ylim(0, 2)
            else:
                ax.set_ylim(0.003, 12)
                canvas.log_axis(ax)
        row[0].set_ylabel(label)
    titles = ("The paper", *(f"Ours: {period.lower()}" for period in PERIODS.values()))
    for ax, title in zip(axes[0], titles, strict=True):
        ax.set_title(title, fontsize="medium")
    for i, species in enumerate(_SPECIES):
        axes[0, 0].plot([], label=species, markersize=4, **canvas.style(i))
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=len(_SPECIES), frameon=False)


def _theirs(ax: Any, kind: str, refitted: set[str]) -> None:
    rows = printed_by_age()
    for (region, species), own in rows[rows["kind"] == kind].groupby(["region", "species"]):
        ax.plot(
            own.groupby("age")["estimate"].mean(),
            markersize=4,
            linewidth=0.9,
            alpha=1.0 if f"{region} {species}" in refitted else 0.3,
            **canvas.style(_SPECIES.index(species)),
        )


def _ours(ax: Any, kind: str, fitted: Fitted, shift: float) -> None:
    series, one = fitted.population.series, np.ones(len(fitted.oldest_lambda))
    ages = sorted({int(name[-1]) for name in series})
    by_age = [
        np.mean([fitted.posterior.get(f"{kind}[{s}]", one) for s in series if int(s[-1]) == age], 0)
        for age in ages
    ]
    style = canvas.style(_SPECIES.index(fitted.population.species))
    ends = interval(np.transpose(by_age))
    canvas.whiskers(ax, np.add(ages, shift), *ends, linestyle="-", linewidth=0.9, **style)
