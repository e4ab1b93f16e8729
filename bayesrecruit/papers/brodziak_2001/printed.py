"""The paper's printed tables, checked against each other."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.families.stock_recruit.findings import odds
from bayesrecruit.inference.weights import from_scores
from bayesrecruit.papers.ledger import ARITHMETIC, SUMMARIES, Ledger, published

CURVE, CORRELATED = "density dependence", "correlated errors"
EVEN_WEIGHT = 100 / 6  # percent
# Each group's pattern of stock names, and the text's averages of E[phi] and of recruits an area.
GROUPS = {
    "flounders": ("flounder|plaice", 0.27, 994),
    "gadids": ("cod|haddock|hake", 0.12, 817),
    "Georges Bank and southern New England": ("^gb|^sne", 0.34, 1281),
    "Gulf of Maine": ("^gom", 0.07, 508),
}


def both_odds(weights: pd.Series) -> pd.Series:
    """Of any curve against constant recruitment, and of correlated errors against independent."""
    tests = {
        CURVE: ~weights.index.str.startswith("constant"),
        CORRELATED: weights.index.str.endswith("ar1"),
    }
    return pd.Series({name: odds(weights, list(holds)) for name, holds in tests.items()})


def paper_weights() -> pd.DataFrame:
    """By Equation 15 from Table 3, since Table 4 is too rounded to give odds."""
    gaps = published("brodziak_2001_table3")
    return gaps.apply(
        lambda row: pd.Series(from_scores(-row.to_numpy() / 2, np.ones(6)), gaps.columns), axis=1
    )


def check(ledger: Ledger) -> None:
    add = partial(ledger.add, basis=SUMMARIES, method=ARITHMETIC)
    printed, weights = published("brodziak_2001_table4"), paper_weights()
    for (stock, model), weight in weights.stack().items():
        add(
            "Table 4",
            f"{stock}: {model}",
            printed=printed.loc[stock, model],
            ml=100 * weight,
            tolerance=0.6,
            wrong=EVEN_WEIGHT,
            note="Percent, by Equation 15 from Table 3. Both tables are rounded.",
        )
    ratios = weights.apply(both_odds, axis=1)
    for (stock, name), ratio in ratios.stack().items():
        note = "From Table 3. The paper only plots it."
        add("Figure 6", f"{stock}: odds of {name}", ml=ratio, note=note)
    for name, count in ((CURVE, 8), (CORRELATED, 5)):
        quantity = f"stocks with better than even odds of {name}"
        add("Text", quantity, printed=count, ml=(ratios[name] > 1).sum(), tolerance=0)
    for group, (pattern, phi, density) in GROUPS.items():
        means = printed[printed.index.str.contains(pattern)].mean()
        add(
            "Text",
            f"mean E[phi], {group}",
            printed=phi,
            ml=means["expected_phi"],
            tolerance=0.005,
            reason="Table 4 is rounded, and the text probably averages the unrounded values.",
            note="From Table 4.",
        )
        add(
            "Text",
            f"mean recruits a square km, {group}",
            printed=density,
            ml=means["recruits_per_km2"],
            tolerance=0.5,
            note="From Table 4.",
        )
