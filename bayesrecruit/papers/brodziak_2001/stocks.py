"""The six models on each series: the paper's weights, our AICc weights and our LOO weights."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit import StockRecruit, findings
from bayesrecruit.families.stock_recruit.challenges import STOCK_EFFECT
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.papers.brodziak_2001.printed import (
    CORRELATED,
    CURVE,
    EVEN_WEIGHT,
    GROUPS,
    both_odds,
    paper_weights,
)
from bayesrecruit.papers.brodziak_2001.series import SIMULATED, Source, can_agree
from bayesrecruit.papers.ledger import Ledger, published
from bayesrecruit.papers.study import Study, weigh
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.numbers import number
from bayesrecruit.presentation.section import Section

_POINTS = 15  # how near, in percentage points, a weight from other data counts as agreeing
_OTHER_DATA = "These are not the paper's own series."
_SIMULATED = "Ours is for a simulated stock, so likeness is no evidence."


@dataclass(frozen=True, eq=False)
class Stock:
    """``phi`` has draws across the models, in which independent errors count as 0."""

    study: Study
    years: str
    phi: Array
    ml_phi: float

    def odds(self, weights: str) -> pd.Series:
        return both_odds(self.study.weights[f"{weights}_weight"])


def fit(data: StockRecruitData, seed: int) -> Stock:
    """A challenge to a simulated stock would say nothing of the paper."""
    comparison = weigh(StockRecruit.candidates(), data, seed, challenge=not data.simulated)
    return Stock(
        study=Study.of(comparison, STOCK_EFFECT),
        years=f"{data['year_class'].min()}-{data['year_class'].max()}",
        phi=comparison.average(lambda fit: fit.draws.get("phi", 0 * fit.draws["sigma"])),
        ml_phi=findings(comparison).loc["expected_phi", "ml"],
    )


def enter(ledger: Ledger, source: Source, stocks: dict[str, Stock], seed: int) -> None:
    for name, stock in stocks.items():
        stock.study.enter(ledger)
        _weights(ledger, source, name, stock)
    _expected_phi(ledger, source, stocks, seed)
    text = f"{source.about} Odds are the paper's, then ours by AICc, then ours by LOO."
    ledger.sections.append(
        Section(source.title, text, _table(stocks), plot=partial(_bars, source, stocks))
    )


def _weights(ledger: Ledger, source: Source, name: str, stock: Stock) -> None:
    add = partial(ledger.add, basis=source.basis, reason=_OTHER_DATA)
    printed = published("brodziak_2001_table4").loc[name]
    label = f" {_SIMULATED}" if source is SIMULATED else ""
    for model, weights in stock.study.weights.iterrows():
        add(
            f"Table 4, {source.key}",
            f"{name}: {model}",
            printed=printed[model],
            ml=100 * weights["aicc_weight"],
            loo_weight=weights["loo_weight"],
            tolerance=_POINTS if can_agree(source, name) else None,
            wrong=EVEN_WEIGHT,
            note=f"AICc weights are in percent, and the LOO weight is a share.{label}",
        )
    for what, theirs in both_odds(paper_weights().loc[name]).items():
        aicc, loo = stock.odds("aicc")[what], stock.odds("loo")[what]
        add(
            f"Figure 6, {source.key}",
            f"{name}: odds of {what}",
            printed=theirs,
            ml=aicc,
            loo_weight=1 - 1 / (1 + loo),
            note=f"The paper's odds follow from its Table 3. LOO's are {number(loo)}.{label}",
        )


def _expected_phi(ledger: Ledger, source: Source, stocks: dict[str, Stock], seed: int) -> None:
    """By stock, and then for each of the text's groups whose stocks are all here."""
    printed = published("brodziak_2001_table4")["expected_phi"]
    members = {name: ([name], printed[name]) for name in stocks}
    for group, (pattern, phi, _) in GROUPS.items():
        names = [name for name in printed.index if re.search(pattern, name)]
        if set(names) <= set(stocks):
            members[group] = (names, phi)
    rng = np.random.default_rng(seed)
    for label, (names, paper) in members.items():
        ledger.add(
            f"E[phi], {source.key}",
            label,
            source.basis,
            printed=paper,
            ml=float(np.mean([stocks[name].ml_phi for name in names])),
            # Shuffled, so that stocks do not switch between models together.
            draws=np.mean([rng.permutation(stocks[name].phi) for name in names], axis=0),
            tolerance=_POINTS / 100 if all(can_agree(source, name) for name in names) else None,
            reason=_OTHER_DATA,
            note=_SIMULATED if source is SIMULATED else "",
        )


def _table(stocks: dict[str, Stock]) -> pd.DataFrame:
    printed, rows = published("brodziak_2001_table4"), []
    for name, stock in stocks.items():
        odds = [both_odds(paper_weights().loc[name]), stock.odds("aicc"), stock.odds("loo")]
        _, lower, upper = interval(stock.phi)
        row = {
            "Stock": name,
            "Year classes": stock.years,
            "Odds of a curve": " / ".join(_short(each[CURVE]) for each in odds),
            "Odds of correlated errors": " / ".join(_short(each[CORRELATED]) for each in odds),
            "The paper's E[phi]": f"{printed.loc[name, 'expected_phi']:.2f}",
            "Ours (95%)": f"{stock.phi.mean():z.2f} ({lower:z.2f} to {upper:z.2f})",
        }
        rows.append(row | (stock.study.answers if stock.study.answer else {}))
    return pd.DataFrame(rows)


def _short(odds: float) -> str:
    if odds > 1000:
        return ">1000"
    return "<0.01" if odds < 0.01 else number(odds, 2)


def _bars(source: Source, stocks: dict[str, Stock], figure: Any) -> None:
    ours = "Simulated" if source is SIMULATED else "Ours"
    tables = {"The paper: AICc": paper_weights().loc[list(stocks)]}
    for kind in ("AICc", "LOO"):
        column = f"{kind.lower()}_weight"
        by_stock = {name: stock.study.weights[column] for name, stock in stocks.items()}
        tables[f"{ours}: {kind}"] = pd.DataFrame(by_stock).T
    axes = canvas.panels(figure, 3, columns=3, height=1.3 + 0.28 * len(stocks))
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        percent = 100 * table[paper_weights().columns]
        for i, model in enumerate(percent):
            ax.barh(
                range(len(percent)),
                percent[model],
                left=percent.iloc[:, :i].sum(axis=1),
                color=(canvas.GREY, canvas.BLUE, canvas.ORANGE)[i // 2],
                alpha=1.0 if model.endswith("ar1") else 0.5,
                label=model,
            )
        canvas.rows(ax, percent.index if ax is axes[0] else [""] * len(percent))
        ax.set(xlabel="Weight (%)", title=title, xlim=(0, 100))
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False)
