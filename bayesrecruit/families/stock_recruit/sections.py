"""The stock-recruit parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from bayesrecruit.api.results import Comparison
from bayesrecruit.families.stock_recruit import plots
from bayesrecruit.families.stock_recruit.answer import answers
from bayesrecruit.families.stock_recruit.challenges import worth_telling
from bayesrecruit.families.stock_recruit.classical import empirical
from bayesrecruit.families.stock_recruit.common_ground import common_ground
from bayesrecruit.families.stock_recruit.findings import coming_year_classes, findings, regimes
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section


def sections(comparison: Comparison[StockRecruit], level: float) -> list[Section]:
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
    telling = worth_telling(comparison)
    if telling.among(lambda model: model.regimes):
        about = (
            "If productivity holds for a time and then jumps. The table has each year's chance of "
            "starting a new regime, and its productivity relative to the last year's."
        )
        table = regimes(comparison, level=level)
        parts.append(Section("Regimes", about, table, "regimes.csv", "regimes", folded=True))
    if telling.among(lambda model: model.drift):
        about = "Recruitment at a given stock, through time. The curves are those of the last year."
        parts.append(Section("Productivity", about, plot="productivity"))
    if len(coming := coming_year_classes(comparison)):
        about = "Their spawners are known, but their recruits are not yet counted."
        table = comparison.predict(year_class=coming, level=level)
        parts.append(Section("Year classes on their way", about, table, "forecast.csv"))
    return parts


PRESENTER = Presenter(
    "Does spawning stock drive recruitment?",
    "Brodziak, Overholtz and Rago (2001), Does spawning stock affect recruitment of New England "
    "groundfish? Canadian Journal of Fisheries and Aquatic Sciences",
    answers=answers,
    sections=sections,
    common_ground=common_ground,
    plots={
        "fit": plots.fit,
        "curves": plots.curves,
        "survival": plots.survival,
        "productivity": plots.productivity,
        "regimes": plots.regimes,
    },
)
