"""The mortality answer in words, its plots, and its parts of the report."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.mortality.classical import bootstrap_survival, f_test
from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.inference import canvas
from bayesrecruit.inference.presentation import Presenter, Section, estimate, unanswerable, weigh
from bayesrecruit.inference.quantities import interval

if TYPE_CHECKING:
    from bayesrecruit.inference.comparison import Comparison

_MOST_PANELS = 12
_MOST_FOR_LEAST_SQUARES = 15  # cohorts; each bootstrap step is cubic in them


@checked
def groups(comparison: Comparison) -> pd.Series | None:
    """Each cohort's probability of high survival, or None unless two levels clearly beat one.

    A mixture always splits the cohorts somehow. Its groups count only when it beats the model
    with one level by more than two standard errors of LOO, and by more than 4.
    """
    mixed = comparison.among(lambda model: model.levels == "mixture")
    shared = comparison.among(lambda model: model.levels == "shared")
    if not (mixed and shared):
        return None
    gain = mixed.best.loo["elpd"] - shared.best.loo["elpd"]
    if gain.sum() < max(4, 2 * np.sqrt(len(gain)) * gain.std()):
        return None
    chance = mixed.average(lambda fit: fit.draws["p_high_survival"]).mean(axis=0)
    return pd.Series(
        chance, pd.Index(estimates(comparison.data).cohorts, name="cohort"), name="p_high_survival"
    )


def _one_level(comparison: Comparison) -> bool:
    return comparison.share(lambda model: model.levels != "shared") == 0


def answer(comparison: Comparison, level: float) -> list[str]:
    if reasons := unanswerable(comparison):
        return ["These data cannot say how many fish survive.", *reasons]
    lines = weigh(
        comparison,
        lambda model: model.declining,
        "Mortality {probably}falls with age",
        "Mortality {probably}does not fall with age",
        "The data do not settle whether mortality falls with age",
        "models in which it falls",
    )
    lines += weigh(
        comparison,
        lambda model: model.levels != "shared",
        "Cohorts {probably}differ in mortality",
        "Cohorts {probably}share one level of mortality",
        "It is unclear whether cohorts differ in mortality",
        "models in which they differ",
    )
    prediction, seen = comparison.prediction(), estimates(comparison.data)
    order = [
        i
        for i in np.argsort(np.median(prediction.draws, axis=0))
        if seen.cohorts[i] in seen.followed
    ]
    worst, best = (
        f"{estimate(100 * prediction.draws[:, i], level, unit='%')} for cohort {seen.cohorts[i]}"
        for i in (order[0], order[-1])
    )
    told = f"runs from {worst} to {best}"
    if _one_level(comparison):
        told = f"is {estimate(100 * prediction.draws[:, 0], level, unit='%')} for every cohort"
    lines.append(
        f"Survival from age {seen.youngest:.3g} to {prediction.rows['age'].iloc[0]:.3g} {told}."
    )
    if (chance := groups(comparison)) is not None:
        lines.append(
            "If there are two levels, the cohorts with high survival are "
            f"{listing(chance.index[chance > 0.9]) or 'uncertain'}."
        )
    return lines


def _ages(comparison: Comparison, count: int) -> Any:
    seen = estimates(comparison.data)
    end = max(seen.oldest, comparison.best.model.to_age or 0)
    return seen.youngest + (end - seen.youngest) * np.linspace(0, 1, count) ** 2


def plot_fit(comparison: Comparison, ax: Any, level: float) -> Any:
    """Each cohort's numbers by age, with its estimates. With many cohorts, the best followed."""
    data, seen, ages = comparison.data, estimates(comparison.data), _ages(comparison, 25)
    counts = np.diff(seen.layout["ends"])
    shown = np.sort(np.argsort(-counts, kind="stable")[:_MOST_PANELS])
    axes = canvas.panels(ax, len(shown), columns=3, height=2.1)

    def numbers(fit: Any) -> Any:
        logs = fit.model.log_survival(fit.draws, data, fit.draws["cohort_loss"][:, shown], ages)
        return np.exp(fit.draws["log_start"][:, shown, None] + logs)

    median, lower, upper = interval(comparison.average(numbers), level)
    for i, axis in enumerate(axes):
        rows = seen.layout["cohort_of"] == shown[i]
        canvas.band(axis, ages, lower[i], upper[i], label=f"Model, {level:.0%}")
        axis.plot(ages, median[i], color=canvas.BLUE)
        zero, doubtful = data["abundance"] == 0, seen.weights < seen.weights.max()
        for marker, chosen, label in (
            ("o", ~doubtful & ~zero, "Estimate"),
            ("x", doubtful & ~zero, "Doubtful"),
            ("v", zero, "Zero"),
        ):
            points = data["age"][rows & chosen], np.exp(seen.logs("lognormal"))[rows & chosen]
            axis.plot(
                *points,
                marker,
                color=canvas.INK,
                markersize=4,
                label=label if chosen.any() else None,
            )
        axis.set(xlabel="Age (years)", ylabel="Abundance" if i % 3 == 0 else "")
        axis.set_title(canvas.plain(seen.cohorts[shown[i]]), fontsize="medium")
        canvas.log_axis(axis)
    canvas.legend(axes[0], loc="lower left", fontsize="x-small")
    return axes


def plot_survival(comparison: Comparison, ax: Any, level: float) -> Any:
    """Survival and the share of deaths by age, with bands for the best and the worst cohort."""
    left, right = axes = canvas.panels(ax, 2, height=3.4)
    table = comparison.predict(to_age=_ages(comparison, 25), level=level)
    final = table.groupby("cohort")["median"].last()
    marked = {final.idxmax(): canvas.BLUE, final.idxmin(): canvas.ORANGE}
    alike = _one_level(comparison)
    for cohort, rows in table.groupby("cohort"):
        label = "All cohorts" if alike else canvas.plain(cohort)
        look = {
            "color": marked.get(cohort, canvas.GREY),
            "linewidth": 1.5 if cohort in marked else 0.6,
        }
        left.plot(
            rows["age"],
            rows["median"],
            label=label if cohort in marked else None,
            **look,
        )
        right.plot(rows["age"], rows["share_of_deaths"], **look)
        if cohort in marked:
            canvas.band(left, rows["age"], rows["lower"], rows["upper"], colour=marked[cohort])
            canvas.band(
                right,
                rows["age"],
                rows["share_of_deaths_lower"],
                rows["share_of_deaths_upper"],
                colour=marked[cohort],
            )
    left.set(xlabel="Age (years)", ylabel="Fraction surviving")
    right.set(xlabel="Age (years)", ylabel="Share of deaths so far")
    canvas.log_axis(left)
    canvas.legend(left, loc="lower left")
    return axes


@checked
def against_abundance(comparison: Comparison, *, level: float = 0.95) -> pd.DataFrame:
    """Each cohort's survival beside its ``start``, the numbers at the youngest age."""
    starts = interval(np.exp(comparison.average(lambda fit: fit.draws["log_start"])), level)
    table = comparison.predict(level=level)[["cohort", "median", "lower", "upper", "age"]]
    return table.assign(**dict(zip(("start", "start_lower", "start_upper"), starts, strict=True)))


def plot_abundance(comparison: Comparison, ax: Any, level: float) -> Any:
    """Survival against starting abundance, as in the paper's Figure 6."""
    (ax,) = canvas.panels(ax, height=3.4)
    table = against_abundance(comparison, level=level)
    canvas.whiskers(ax, table["start"], table["median"], table["lower"], table["upper"])
    for at in table.itertuples() if len(table) <= 15 else ():
        ax.annotate(
            canvas.plain(at.cohort),
            (at.start, at.median),
            (4, 3),
            textcoords="offset points",
            fontsize="small",
        )
    ax.set(
        xlabel=f"Abundance at age {comparison.data['age'].min():.3g}",
        ylabel=f"Fraction surviving to age {table['age'].iloc[0]:.3g}",
    )
    canvas.log_axis(ax, "x")
    canvas.log_axis(ax)
    return ax


def _paper_method(comparison: Comparison, level: float) -> list[Section]:
    title, data, seed = "The paper's own method", comparison.data, comparison.seed
    if len(estimates(data).cohorts) > _MOST_FOR_LEAST_SQUARES:
        return [
            Section(
                title,
                f"Left out above {_MOST_FOR_LEAST_SQUARES} cohorts, where it is slow. In Python, "
                "use f_test.",
            )
        ]
    base = max(
        (fit.model for fit in comparison.fits.values()), key=lambda m: (m.declining, bool(m.groups))
    )
    full, shared = (
        replace(base, levels=levels, groups=(), prior={}) for levels in ("separate", "shared")
    )
    chosen = base if base.groups else full
    tests = {"one level, against one for each cohort": (shared, full)}
    if base.groups:
        tests["the named groups, against one level for each cohort"] = (base, full)
    if base.declining:
        tests["constant mortality, against Equation 5"] = (
            replace(chosen, mortality="constant"),
            None,
        )
    try:
        rows = [
            {"hypothesis": name, **asdict(f_test(*pair, data, seed=seed))}
            for name, pair in tests.items()
        ]
        bands = bootstrap_survival(chosen, data, level=level, seed=seed).reset_index()
    except InputError as error:
        return [Section(title, f"It cannot be used on these data. {error}")]
    about = (
        "Weighted least squares, with p-values from 999 bootstrap refits. A small one rejects "
        "the hypothesis."
    )
    caution = (
        "Resampling within cohorts of few estimates makes these bands too narrow, and nothing "
        "keeps survival below 1."
    )
    return [
        Section(title, about, pd.DataFrame(rows), "f_tests.csv"),
        Section("Survival by least squares", caution, bands, "bootstrap_survival.csv", folded=True),
    ]


def sections(comparison: Comparison, level: float) -> list[Section]:
    table, chance = against_abundance(comparison, level=level), groups(comparison)
    if chance is not None:
        table["p_high_survival"] = chance.to_numpy()
    return [
        Section(
            "Survival of each cohort",
            "The fraction surviving from the youngest age in the data, averaged over the models by "
            "LOO weight. Any change in how well the survey sees each age passes for mortality, and "
            "at fished ages the mortality includes fishing.",
            table,
            "survival.csv",
            "survival",
        ),
        Section(
            "The cohorts and their estimates",
            "The band is for true abundance, not for a new estimate.",
            plot="fit",
        ),
        Section(
            "Survival against starting abundance",
            "An estimate that is too high at the start also makes survival look low, so a weak "
            "downward trend is no evidence of density dependence.",
            plot="abundance",
        ),
        *_paper_method(comparison, level),
    ]


PRESENTER = Presenter(
    "How does mortality change with age and cohort?",
    "de Barros and Toresen (1998), Variable natural mortality rate of juvenile Norwegian "
    "spring-spawning herring in the Barents Sea. ICES Journal of Marine Science 55: 430-442",
    answer,
    sections,
    {"fit": plot_fit, "survival": plot_survival, "abundance": plot_abundance},
)
