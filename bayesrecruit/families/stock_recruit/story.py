"""The stock-recruit answer in words, and its parts of the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.families.stock_recruit import plots
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.evidence import findings
from bayesrecruit.families.stock_recruit.patterns import empirical
from bayesrecruit.inference.presentation import (
    Presenter,
    Section,
    estimate,
    number,
    percent,
    unanswerable,
    weigh,
)

if TYPE_CHECKING:
    from bayesrecruit.inference.comparison import Comparison
    from bayesrecruit.inference.fit import Fit
    from bayesrecruit.inference.priors import Array

# The further options, and the words for, against and undecided.
_OPTIONS = (
    (
        "drift",
        "Productivity has {probably}changed over the years",
        "Productivity has {probably}stayed the same",
        "It is unclear whether productivity has changed",
        "models with drift",
    ),
    (
        "covariates",
        "The covariates {probably}help to explain recruitment",
        "The covariates {probably}do not help to explain recruitment",
        "It is unclear whether the covariates help",
        "models with them",
    ),
    (
        "degrees_of_freedom",
        "Extreme year classes are {probably}more common than lognormal errors allow",
        "Lognormal errors {probably}allow for the extreme year classes",
        "It is unclear whether extreme year classes need heavy tails",
        "models with heavy tails",
    ),
)


def answer(comparison: Comparison, level: float) -> list[str]:
    if reasons := unanswerable(comparison):
        return ["These data cannot say whether spawning stock drives recruitment.", *reasons]
    models = [fit.model for fit in comparison.fits.values()]
    shares = {
        name: comparison.share(lambda model, name=name: model.curve == name)  # type: ignore[misc]
        for name in dict.fromkeys(model.curve for model in models)
    }
    curves = {name: share for name, share in shares.items() if name != "constant"}
    lines = weigh(
        comparison,
        lambda model: model.curve != "constant",
        "Spawning stock {probably}affects recruitment",
        "Over the stock sizes seen, recruitment {probably}does not depend on spawning stock",
        "The data do not settle whether spawning stock affects recruitment",
        "models with a curve",
    )
    if curves:
        lines.append(_effect(comparison, level))
    if len(curves) > 1 and sum(curves.values()) > 0.25:
        ranked = sorted(curves, key=lambda name: -curves[name])
        told = ", ".join(f"{CURVES[name].title} {percent(curves[name])}" for name in ranked)
        clear = curves[ranked[0]] > 3 * curves[ranked[1]]
        finding = (
            f"Of the curves, {CURVES[ranked[0]].title} fits best"
            if clear
            else "No curve is clearly best"
        )
        lines.append(f"{finding} ({told}).")
    # Correlated errors can also alternate, so the sign of phi chooses the words.
    runs = comparison.average(_persistence).mean() > 0
    drifts = any(model.drift for model in models)
    lines += weigh(
        comparison,
        lambda model: model.errors == "ar1" or model.drift,
        "Good and bad years {probably}" + ("come in runs" if runs else "alternate"),
        "One year's success {probably}says little about the next",
        "It is unclear whether one year's success carries over to the next",
        "correlated errors" + " or drift" * drifts,
    )
    for option, *words in _OPTIONS:
        lines += weigh(comparison, lambda model, o=option: bool(getattr(model, o)), *words)  # type: ignore[misc]
    return lines or [f"Median recruitment is {estimate(comparison.best.draws['r_max'], level, 3)}."]


def _persistence(fit: Fit) -> Array:
    """Phi, with drift counted as full persistence."""
    return fit.draws.get("phi", 0 * fit.draws["sigma"]) + fit.model.drift


def _effect(comparison: Comparison, level: float) -> str:
    stock = comparison.data["spawners"]
    curve = comparison.prediction(spawners=[stock.min(), stock.max()]).extras["curve"]
    return (
        f"Median recruitment at the largest stock seen ({number(stock.max())}) is "
        f"{estimate(curve[:, 1] / curve[:, 0], level)} times that at the smallest "
        f"({number(stock.min())})."
    )


def sections(comparison: Comparison, level: float) -> list[Section]:
    data, fits = comparison.data, comparison.fits.values()
    parts = [
        Section(
            "The stock-recruit curve",
            "Averaged over the models by LOO weight. The curve is median recruitment; the mean, "
            "which strong year classes pull up, is in the table. Below the smallest stock seen the "
            "curve is an extrapolation, and constant recruitment cannot hold down to no spawners.",
            comparison.predict(level=level),
            "curve.csv",
            "fit",
            folded=True,
        ),
        Section(
            "Across the models",
            "The column ml follows the paper, with maximum likelihood estimates and AICc weights. "
            "The posterior is a mean under LOO weights. As in the paper, density dependence here "
            "means any curve against constant recruitment. recruitment_at_max is median "
            "recruitment at the largest stock seen.",
            findings(comparison, level=level).reset_index(),
            "findings.csv",
        ),
        Section(
            "Patterns that need no model",
            "The paper's rank, trend and odds-ratio tests, with 5000 permutations. They treat the "
            "years as independent, so runs of good and bad years make the p-values too small.",
            empirical(data, seed=comparison.seed).reset_index(),
            "empirical.csv",
            "survival",
        ),
    ]
    if len(fits) > 1:
        parts.insert(1, Section("Each model's curve", "With the same two bands.", plot="curves"))
    if comparison.among(lambda model: model.drift):
        about = "Recruitment at a given stock, through time. The curves are those of the last year."
        parts.append(Section("Productivity", about, plot="productivity"))
    known = data.known_spawners.index
    if len(coming := known[known > data["year_class"][-1]]):
        about = "Their spawners are known, but their recruits are not yet counted."
        table = comparison.predict(year_class=coming, level=level)
        parts.append(Section("Year classes on their way", about, table, "forecast.csv"))
    return parts


PRESENTER = Presenter(
    "Does spawning stock drive recruitment?",
    "Brodziak, Overholtz and Rago (2001), Does spawning stock affect recruitment of New England "
    "groundfish? Canadian Journal of Fisheries and Aquatic Sciences",
    answer,
    sections,
    {
        "fit": plots.fit,
        "curves": plots.curves,
        "survival": plots.survival,
        "productivity": plots.productivity,
    },
)
