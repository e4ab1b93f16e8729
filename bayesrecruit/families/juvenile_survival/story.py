"""The juvenile-survival answer in words, its plots, and its parts of the report."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.arguments import checked
from bayesrecruit.inference import canvas
from bayesrecruit.inference.presentation import (
    Presenter,
    Section,
    estimate,
    number,
    percent,
    verdict,
)
from bayesrecruit.inference.quantities import interval

if TYPE_CHECKING:
    from bayesrecruit.inference.comparison import Comparison

_MOST_PANELS = 12


def _dependent(comparison: Comparison) -> Comparison:
    """The models that estimate alpha, since the others only assume 0."""
    return comparison.among(lambda model: model.direct) or comparison


def _doubts(dependent: Comparison) -> list[str]:
    best = dependent.best
    return [c.advice for c in best.model.data_checks(best.draws, best.data) if not c.passed]


@checked
def findings(comparison: Comparison, *, level: float = 0.95) -> pd.DataFrame:
    """Each area's alpha, phi, psi and regulation index, averaged over the models with an alpha.

    The regulation index is the CV of the true 1-group over that of the true 0-group: below 1,
    density dependence removes more variation than chance adds. ``observed_cv_ratio`` is the
    paper's version, which includes survey error. An area that is not ``usable`` gets no numbers.
    """
    dependent = _dependent(comparison)
    table = comparison.best.model.areas(comparison.data).copy()
    usable = dependent.best.model.usable(dependent.best.draws, comparison.data)
    usable, known = usable & (not _doubts(dependent)), len(table.columns)
    for name in ("alpha", "phi", "psi", "regulation_index"):
        draws = dependent.average(lambda fit, name=name: fit.draws[name])  # type: ignore[misc]
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.transpose(interval(draws, level))
    table["p_regulated"] = (draws < 1).mean(axis=0)
    table.iloc[~usable, known:] = np.nan
    return table.assign(usable=usable)


def error_sensitivity(model: Any, data: Any) -> pd.DataFrame:
    """ML estimates with the 0-group's error variance as it is, 50% lower and 50% higher.

    These are the paper's Tables 1 to 3. For posteriors, fit models with those ``error_scale``.
    """
    if not hasattr(model, "error_scale"):
        raise InputError("This model estimates its error variances, so there are none to vary.")
    parts = {}
    for factor in (0.5, 1.0, 1.5):
        varied = replace(model, error_scale=factor * model.error_scale)
        fit, areas = varied.fit_ml(data), model.areas(data).index
        estimates = fit.estimates if fit.converged else fit.estimates * np.nan
        columns = {
            n: [estimates.get(f"{n}[{a}]", 0.0) for a in areas] for n in ("alpha", "phi", "psi")
        }
        parts[factor] = pd.DataFrame(columns, areas)
    return pd.concat(parts, names=["error_scale"]).swaplevel().sort_index()


def answer(comparison: Comparison, level: float) -> list[str]:
    dependent, table = _dependent(comparison), findings(comparison, level=level)
    usable = table["usable"].to_numpy()
    if reasons := _doubts(dependent):
        return ["These data cannot say whether juvenile survival is regulated.", *reasons]
    lines = []
    if dependent.best.model.direct:
        alphas = dependent.average(lambda fit: fit.draws["alpha"])[:, usable].mean(axis=1)
        chance = (
            comparison.average(lambda fit: fit.draws["alpha"])[:, usable].mean(axis=1) < 0
        ).mean()
        finding = verdict(
            chance,
            "Juvenile survival is {probably}density dependent",
            "The counts give little sign that juvenile survival is density dependent",
            "The data do not settle whether juvenile survival is density dependent",
        )
        across = f" on average over {usable.sum()} areas" if usable.sum() > 1 else ""
        lines += [
            f"{finding}: its probability is {percent(chance)}.",
            f"Where alpha is estimated, it is {estimate(alphas, level)}{across}: 100 times the "
            f"0-group leaves {number(100 ** (1 + np.median(alphas)), 2)} times the 1-group.",
        ]
    lines.append(
        "That damps the variation from one age to the next, despite random survival, with a chance "
        f"over 90% in {(table['p_regulated'] > 0.9).sum()} of {usable.sum()} areas."
    )
    if not usable.all():
        lines.append(
            f"Nothing can be said of {listing(table.index[~usable])}: too many zeros or too few "
            "years."
        )
    return lines


def plot_areas(comparison: Comparison, ax: Any, level: float) -> Any:
    """Alpha and the regulation index by area, with the observed CV ratio."""
    table = findings(comparison, level=level)
    left, right = axes = canvas.panels(ax, 2, height=1.5 + 0.28 * len(table))
    for axis, name, neutral in ((left, "alpha", 0), (right, "regulation_index", 1)):
        ends = table[name], table[f"{name}_lower"], table[f"{name}_upper"]
        canvas.whiskers(axis, range(len(table)), *ends, across=True, label=f"Model, {level:.0%}")
        axis.axvline(neutral, color=canvas.GREY, linestyle=":")
        canvas.rows(axis, table.index if axis is left else [""] * len(table))
    if "observed_cv_ratio" in table:
        right.plot(
            table["observed_cv_ratio"],
            range(len(table)),
            "x",
            color=canvas.ORANGE,
            label="Observed",
        )
    left.set_xlabel("Alpha (below 0: density dependence)")
    right.set_xlabel("CV of 1-group / CV of 0-group")
    canvas.log_axis(right, "x")
    canvas.legend(right, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return axes


def plot_fit(comparison: Comparison, ax: Any, level: float) -> Any:
    """Each area's 1-group against the 0-group of the year before, as in the paper's Figure 4."""
    model, data = comparison.best.model, comparison.data
    if not hasattr(model, "means"):
        return plot_areas(comparison, ax, level)
    pairs, usable = model.means(data).pairs().dropna(), findings(comparison)["usable"]
    names = usable.index[:_MOST_PANELS]
    axes = canvas.panels(ax, len(names), columns=3, height=None if len(names) == 1 else 2.2)
    levels = [np.exp(np.median(comparison.best.draws[f"mean_{g}"], axis=0)) for g in (0, 1)]
    for a, (axis, area) in enumerate(zip(axes, names, strict=True)):
        seen = pairs.loc[area]
        shown, absent = (
            seen.mask(seen == 0, seen[seen > 0].min() / 2, axis=1),
            (seen == 0).any(axis=1),
        )
        axis.plot(shown[0][~absent], shown[1][~absent], ".", color=canvas.INK, label="Year classes")
        axis.plot(shown[0][absent], shown[1][absent], "x", color=canvas.GREY, label="With a zero")
        if usable[area]:
            x = np.geomspace(shown[0].min(), shown[0].max(), 12)
            line = comparison.predict(strength=x / levels[0][a], level=level).query("area == @area")
            canvas.band(
                axis, x, *(levels[1][a] * line[end] for end in ("curve_lower", "curve_upper"))
            )
            axis.plot(
                x, levels[1][a] * line["curve"], color=canvas.BLUE, label=f"Model, {level:.0%}"
            )
            axis.plot(
                x, x * levels[1][a] / levels[0][a], "--", color=canvas.ORANGE, label="Proportional"
            )
        axis.set_title(canvas.plain(area), fontsize="medium")
        axis.set(xlabel="0-group a haul", ylabel="1-group a haul" if a % 3 == 0 else "")
        canvas.log_axis(axis, "x")
        canvas.log_axis(axis)
    canvas.legend(axes[0], loc="lower left", bbox_to_anchor=(0, 1.12), ncols=2, fontsize="x-small")
    return axes


def sections(comparison: Comparison, level: float) -> list[Section]:
    parts = [
        Section(
            "Regulation in each area",
            "Averaged over the models that estimate alpha. Phi is the variance of the log 0-group "
            "and psi that of log survival. A regulation index below 1 means that the 1-group "
            "varies less than the 0-group. An area that is not usable gets no numbers.",
            findings(comparison, level=level).reset_index(),
            "areas.csv",
            "areas",
            folded=True,
        )
    ]
    model = replace(_dependent(comparison).best.model, pooling="separate", prior={})
    if hasattr(model, "means"):
        about = "Survey error in the 0-group makes the points look flatter than the true line."
        parts.append(Section("From 0-group to 1-group", about, plot="fit"))
    if hasattr(model, "error_scale"):
        about = (
            f"Maximum likelihood estimates of {model.name} with the 0-group's error variance "
            "halved and half as large again. If that variance is too small, alpha comes out too "
            "negative."
        )
        table = error_sensitivity(model, comparison.data)
        table = table[
            findings(comparison)["usable"][table.index.get_level_values("area")].to_numpy()
        ]
        parts.append(
            Section(
                "If the survey error is wrong",
                about,
                table.reset_index(),
                "error_sensitivity.csv",
                folded=True,
            )
        )
    return parts


PRESENTER = Presenter(
    "Is juvenile survival regulated, or random?",
    "Fromentin, Myers, Bjørnstad, Stenseth, Gjøsæter and Christie (2001), Effects of "
    "density-dependent and stochastic processes on the regulation of cod populations. Ecology",
    answer,
    sections,
    {"fit": plot_fit, "areas": plot_areas},
)
