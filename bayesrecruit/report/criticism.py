"""The parts of a report that look inside the models: posteriors, residuals, priors and chains."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayesrecruit.errors import listing
from bayesrecruit.inference.checks import with_own_prior
from bayesrecruit.presentation import chains, posteriors
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

PRIOR_HEADINGS = {"source": "Set by"}
_MOST_UNCONVERGED = 3  # models whose chains are drawn beside the best one's


def sections(comparison: Comparison[Any]) -> list[Section]:
    best, name = comparison.best, comparison.weights().idxmax()
    which = f"{name}, the best candidate" if len(comparison.fits) > 1 else name
    fits = {**comparison.fits, **comparison.leading.fits}
    poor = [other for other in comparison.unconverged if fits[other] is not best]
    return [
        _posteriors(comparison),
        Section(
            "Residuals",
            f"Errors of {which}, in standard deviations. They should scatter about 0 with no runs "
            "or trend, and 19 in 20 should lie between the dotted lines.",
            plot="residuals",
        ),
        Section(
            "Predictive checks",
            f"Data simulated from {name} should look like the observed.",
            plot="predictive",
        ),
        Section(
            "Priors and posteriors",
            f"For {name}. A posterior that looks like its prior has learned little from the data.",
            best.priors,
            plot="priors" if with_own_prior(best.parameters) else None,
            headings=PRIOR_HEADINGS,
        ),
        _sensitivity(name, best),
        _chains("The sampler's chains", name, best),
        *(_chains(f"The chains of {n}", n, fits[n]) for n in poor[:_MOST_UNCONVERGED]),
    ]


def _posteriors(comparison: Comparison[Any]) -> Section:
    models = posteriors.shown_models(comparison, comparison.leading)
    fits = {name: fit for name, (fit, _) in models.items()}
    labels = {label for fit in fits.values() for label in fit.reported}
    text = "A panel for each quantity."
    if len(fits) > 1:
        text = (
            "A panel for each quantity, with a line for each model that has it. Where the lines "
            "lie apart, the estimate depends on the model. A model with under 5% of the weight is "
            "drawn faintly."
        )
    if len(labels) > posteriors.MOST_PANELS:
        text += (
            f" These are {posteriors.MOST_PANELS} of {len(labels)}. The table of parameters has "
            "every one, for each candidate."
        )
    title = "Posteriors across the models" if len(fits) > 1 else "Posteriors"
    return Section(title, text, _meanings(comparison, labels), plot="posteriors")


def _meanings(comparison: Comparison[Any], labels: set[str]) -> pd.DataFrame:
    """What each name in the picture stands for."""
    meanings = dict(comparison.presenter.derived)
    for fit in comparison.leading.fits.values():
        meanings |= dict(zip(fit.priors["parameter"], fit.priors["meaning"], strict=True))
    names = {label.partition("[")[0] for label in labels}
    rows = sorted((name, words) for name, words in meanings.items() if name in names)
    return pd.DataFrame(rows, columns=["parameter", "meaning"])


def _sensitivity(name: str, fit: Fit[Any]) -> Section:
    table = fit.sensitivity()
    found = table[table["diagnosis"] != ""].groupby("diagnosis").groups
    return Section(
        "Sensitivity to the priors",
        f"How far each posterior of {name} moves when the prior, or the likelihood, is raised to a "
        f"power. Above 0.05 is sensitive.{'' if found else ' None is sensitive to the prior.'}",
        table.reset_index(),
        points=[f"{str(kind).capitalize()}: {listing(names)}." for kind, names in found.items()],
        folded=True,
        headings={"prior": "To the prior", "likelihood": "To the data", "diagnosis": "Diagnosis"},
    )


def _chains(title: str, name: str, fit: Fit[Any]) -> Section:
    state = "" if fit.converged else ", which did not converge"
    return Section(
        title,
        f"For {name}{state}: up to {chains.MOST_PANELS} parameters, those whose chains agree "
        "least. The draws of all the chains are ranked together. Each chain should be about level "
        "with its dotted line; a slope or a hump means that it missed part of the posterior.",
        plot=lambda figure: fit.plot("ranks", ax=figure),
        folded_plot=True,
    )
