"""Several posteriors of each quantity on the same axes: one for each model, or each result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.comparable import Measure
from bayesrecruit.presentation.numbers import percent

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison
    from bayesrecruit.results.fit import Fit

MOST_PANELS = 18
_WORTH_SHOWING = 0.05  # the weight below which a rival is left out, and a candidate is faint
_PLAIN, _FAINT = {"linewidth": 1.5}, {"linewidth": 0.8, "alpha": 0.55}
_MOST_SHADED = 4
_MOST_OF_A_MAIN_PARAMETER = 12


def across_models(
    candidates: Comparison, leading: Comparison, first: Sequence[str], ax: Any
) -> Any:
    """Each parameter that there is room for, in each model that has it, from ``first`` on.

    Those that only models of little weight have come last.
    """
    models, by_parameter = shown_models(candidates, leading), dict[str, dict[str, Any]]()
    for name, (fit, _) in sorted(models.items(), key=lambda item: -item[1][1]):
        for label, draws in fit.reported.items():
            by_parameter.setdefault(label, {})[name] = draws
    minor = [name for name, (_, share) in models.items() if share < _WORTH_SHOWING]
    last = [label for label, owners in by_parameter.items() if set(owners) <= set(minor)]
    shown = _in_turn([label for label in by_parameter if label not in last], first, MOST_PANELS)
    shown += _in_turn(last, first, MOST_PANELS - len(shown))
    measures = [Measure(label, label, by_parameter[label]) for label in shown]
    labels = {name: f"{name} ({percent(share)})" for name, (_, share) in models.items()}
    title = "" if leading is candidates else "Each model's weight after the challenges"
    return overlaid(measures, labels, ax, faint=minor, title=title)


def shown_models(candidates: Comparison, leading: Comparison) -> dict[str, tuple[Fit[Any], float]]:
    """Every candidate and any rival with weight, each with its share of the average."""
    shares = {leading.fits[name]: share for name, share in leading.weights().items()}
    models = {name: (fit, shares.pop(fit, 0.0)) for name, fit in candidates.fits.items()}
    for name, fit in leading.fits.items():
        if shares.get(fit, 0.0) >= _WORTH_SHOWING:
            models[name] = fit, shares[fit]
    return models


def _in_turn(labels: list[str], first: Sequence[str], room: int) -> list[str]:
    """As many as fit: the main ones, then one element of each parameter before a second of any."""
    taken: Counter[str] = Counter()
    turn = {}
    for label in labels:
        parameter = label.partition("[")[0]
        turn[label] = taken[parameter]
        taken[parameter] += 1
    in_turn = sorted(labels, key=turn.__getitem__)
    main = [label for label in in_turn if label.partition("[")[0] in first]
    main = main[: min(room, _MOST_OF_A_MAIN_PARAMETER)]
    others = [label for label in in_turn if label not in main][: room - len(main)]
    return [*sorted(main, key=labels.index), *sorted(others, key=labels.index)]


def overlaid(
    measures: Sequence[Measure],
    labels: Mapping[str, str],
    ax: Any,
    faint: Sequence[str] = (),
    title: str = "",
) -> Any:
    """A panel for each measure. ``labels`` give the legend's words for each source of draws."""
    axes = canvas.panels(ax, len(measures), columns=2 if len(measures) <= 4 else 3, height=1.8)
    looks = {
        name: {**canvas.line_style(i), **(_FAINT if name in faint else _PLAIN)}
        for i, name in enumerate(labels)
    }
    for axis, measure in zip(axes, measures, strict=True):
        _histograms(axis, measure, looks)
        axis.set(yticks=[], ylim=(0, None))
        axis.set_xlabel(canvas.wrapped(measure.words), fontsize="small")
        axis.tick_params(labelsize="small")
    axes[0].set_ylabel("Density")
    keys = [axes[0].plot([], [], label=canvas.plain(labels[n]), **looks[n])[0] for n in labels]
    if ax is None or hasattr(ax, "subplots"):
        longest = max(map(len, labels.values()))
        columns = 3 if longest < 32 else 2 if longest < 52 else 1
        canvas.legend(
            axes[0].figure, handles=keys, loc="outside lower center", ncols=columns, title=title
        )
        if hasattr(figure := axes[0].figure, "set_figheight"):  # room for the key
            figure.set_figheight(figure.get_figheight() + 0.18 * len(labels) / columns)
    else:  # the rest of the figure is the user's
        canvas.legend(axes[0], handles=keys, title=title)
    return axes


def _histograms(ax: Any, measure: Measure, looks: Mapping[str, Mapping[str, Any]]) -> None:
    for name, draws in measure.draws.items():
        values = measure.on_its_scale(draws)
        low, high = np.quantile(values, [0.005, 0.995])
        if low == high:
            ax.axvline(np.median(draws), **looks[name])
            continue
        heights, edges = np.histogram(values, 25, (low, high), density=True)
        middles = (edges[1:] + edges[:-1]) / 2
        at = np.exp(middles) if measure.positive else middles
        if len(looks) <= _MOST_SHADED:
            canvas.band(ax, at, 0, heights, colour=looks[name]["color"], alpha=0.4 / len(looks))
        ax.plot(at, heights, **looks[name])
    if measure.positive:
        canvas.log_axis(ax, "x")
    else:
        ax.locator_params("x", nbins=3)
        ax.xaxis.set_major_formatter("{x:,.6g}")
