"""One population's posterior and model weights, and their rows in the ledger."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.density_dependence import DensityDependence, covariance_fit
from bayesrecruit.families.density_dependence.challenges import DIE_FASTER
from bayesrecruit.families.density_dependence.findings import dependent_models, probability
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.modelling.draws import Array
from bayesrecruit.papers.ledger import LATER_DATA, OWN_DATA, Ledger
from bayesrecruit.papers.myers_cadigan_1993.populations import COD, Population
from bayesrecruit.papers.study import SHORTER, Study, weigh

PERIODS = {True: "The paper's years", False: "All years"}
# On short series the default steps sometimes diverge, and a retry costs more than care does.
_CAREFUL = replace(SHORTER, target_accept=0.95)


@dataclass(frozen=True, eq=False)
class Fitted:
    """``posterior`` has draws by the paper's names, from the fullest of the candidates.

    That is the paper's own model. ``ml`` is its fit by the paper's method on the paper's years, if
    that gives a valid one, and on all years its full maximum likelihood fit.
    """

    population: Population
    paper_years: bool
    year_classes: str
    study: Study
    probability: float
    answerable: bool
    posterior: dict[str, Array]
    ml: pd.Series

    @property
    def mark(self) -> str:
        """What follows its name in a picture."""
        return "" if self.answerable else " (too noisy)"

    @property
    def oldest(self) -> list[str]:
        """The lambdas of the oldest age, which several surveys may see."""
        age = self.population.series[-1][-1]
        return [f"lambda[{name}]" for name in self.population.series if name.endswith(age)]

    @property
    def oldest_lambda(self) -> Array:
        return np.mean([self.posterior[name] for name in self.oldest], axis=0)


def fit(population: Population, seed: int, *, paper_years: bool) -> Fitted:
    """The challenges are put to all years, which give them the most to go on."""
    data = population.data(paper_years=paper_years)
    models = population.candidates(data)
    comparison = weigh(models, data, seed, challenge=not paper_years, sampler=_CAREFUL)
    fullest = comparison.fits[models[-1].name]
    born = data["year"] - data["age"]
    assert fullest.ml is not None
    if paper_years:
        ml = by_the_papers_method(population, data)
    else:
        ml = fullest.ml.estimates if fullest.ml.converged else pd.Series(dtype=float)
    return Fitted(
        population=population,
        paper_years=paper_years,
        year_classes=f"{born.min()}-{born.max()}",
        study=Study.of(comparison, DIE_FASTER),
        probability=probability(comparison),
        answerable=not unanswerable(dependent_models(comparison)),
        posterior=fullest.reported,
        ml=ml,
    )


def by_the_papers_method(population: Population, data: SurveyData) -> pd.Series:
    """The estimates, named for the rows that gave a valid fit, or none.

    The paper says that it took pairs of values, but only complete rows give back its cod.
    """
    model = DensityDependence(reference=population.series[:1])
    for rows in ("complete", "pairwise"):
        with suppress(InputError):
            found = covariance_fit(model, population.joined(data), rows=rows)
            estimates = found.table["estimate"]
            if found.converged and (estimates.filter(regex="^theta|^phi") > 0).all():
                return estimates.rename(rows)
    return pd.Series(dtype=float)


def enter(ledger: Ledger, fitted: Fitted) -> None:
    population, period = fitted.population, PERIODS[fitted.paper_years]
    basis = OWN_DATA if population == COD else LATER_DATA
    fitted.study.enter(ledger)
    fitted.study.enter_weights(ledger, period, basis, f"{population.name}: ")
    note = f"Maximum likelihood is on {fitted.ml.name} rows."
    if fitted.ml.empty:
        note = "Maximum likelihood gives no valid fit to these data."
    elif not fitted.paper_years:
        note = "The full likelihood is used, with every value."
    if not fitted.answerable:
        note = f"The reference series may be nearly all error, so lambda means little. {note}"
    printed = population.printed["estimate"]
    ledger.add(
        f"{period}, oldest age",
        population.name,
        basis,
        printed=printed[fitted.oldest].mean(),
        ml=fitted.ml.reindex(fitted.oldest).mean(),
        draws=fitted.oldest_lambda,
        note=f"Lambda, averaged over the surveys of that age. {note}",
    )
    if population == COD and fitted.paper_years:  # Table 2 has its rows
        return
    for name in printed.index.intersection(fitted.posterior):
        ledger.add(
            period,
            f"{population.name}: {name}",
            basis,
            printed=printed[name],
            ml=fitted.ml.get(name, np.nan),
            draws=fitted.posterior[name],
            note=note,
        )
