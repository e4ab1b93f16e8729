"""A methods text for a paper. Every statement is read from the fits themselves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from bayesrecruit.inference.checks import SAMPLING
from bayesrecruit.inference.crossval import PARETO_LIMIT
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.headings import CHECKS
from bayesrecruit.presentation.presenter import Presenter

if TYPE_CHECKING:
    from bayesrecruit.inference.challenges import Alternatives
    from bayesrecruit.inference.rulings import QuestionResult
    from bayesrecruit.results.comparison import Comparison
    from bayesrecruit.results.fit import Fit

Fits = Mapping[str, "Fit[Any]"]
# Each is listed if the text cites it.
_REFERENCES = {
    "Abril-Pla et al. 2023": (
        "Abril-Pla et al. (2023), PyMC: a modern, and comprehensive probabilistic programming "
        "framework in Python. PeerJ Computer Science 9: e1516"
    ),
    "Hoffman and Gelman 2014": (
        "Hoffman and Gelman (2014), The No-U-Turn sampler: adaptively setting path lengths in "
        "Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: 1593-1623"
    ),
    "Vehtari et al. 2017": (
        "Vehtari, Gelman and Gabry (2017), Practical Bayesian model evaluation using leave-one-out "
        "cross-validation and WAIC. Statistics and Computing 27: 1413-1432"
    ),
    "Vehtari et al. 2021": (
        "Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Rank-normalization, folding, and "
        "localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis 16: "
        "667-718"
    ),
    "Yao et al. 2018": (
        "Yao, Vehtari, Simpson and Gelman (2018), Using stacking to average Bayesian predictive "
        "distributions. Bayesian Analysis, doi:10.1214/17-BA1091"
    ),
}
_MOST_NAMED = 4  # models that failed one check
_UNITS = {"area_year": "year in one area", "year_class": "year class"}


class Methods(NamedTuple):
    paragraphs: list[str]
    references: list[str]

    def __str__(self) -> str:
        return "\n\n".join([*self.paragraphs, "\n".join(["References", *self.references])])


def methods(
    alternatives: Alternatives,
    results: Sequence[QuestionResult],
    presenter: Presenter[Any],
    level: float,
) -> Methods:
    candidates, everything = alternatives.candidates, _everything(alternatives)
    fits = everything.fits
    about_data, *about_models = presenter.methods(everything)
    simulated = ["The data were simulated, and describe no real stock."] * candidates.data.simulated
    parts = [
        [
            *simulated,
            about_data,
            *_models(alternatives, len(fits), presenter.source),
            *about_models,
        ],
        _priors(fits),
        [*_sampling(fits), *_checks(fits, candidates.failures)],
        [
            *_weights(candidates, fits),
            *_challenges(alternatives, results),
            *_other_scores(candidates),
            f"Intervals are central {level * 100:g}% posterior intervals.",
            *_told(fits, _software),
        ],
    ]
    paragraphs = [" ".join(sentences) for sentences in parts]
    cited = [full for short, full in _REFERENCES.items() if short in " ".join(paragraphs)]
    references = sorted(filter(None, [*cited, presenter.source]), key=str.casefold)
    return Methods(paragraphs, [f"{line}." for line in references])


def count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def options_used(models: Iterable[Any], sentences: Mapping[str, str]) -> list[str]:
    """The sentence of each option that any of these models has switched on."""
    models = list(models)
    return [text for name, text in sentences.items() if any(getattr(m, name, 0) for m in models)]


def _told(fits: Fits, say: Callable[[Fit[Any]], str]) -> list[str]:
    """One sentence if it is true of every fit, and otherwise one for each group of them."""
    groups: dict[str, list[str]] = {}
    for name, fit in fits.items():
        groups.setdefault(say(fit), []).append(name)
    if len(groups) == 1:
        return list(groups)
    return [f"For {joined(names)}: {sentence}" for sentence, names in groups.items()]


def _everything(alternatives: Alternatives) -> Comparison:
    """The candidates and then the rivals, with any candidate that a pool would leave out."""
    if not alternatives.rivals:
        return alternatives.candidates
    rivals = [fit for rival in alternatives.rivals for fit in rival.fits]
    return alternatives.candidates.alike(
        dict.fromkeys([*alternatives.candidates.fits.values(), *rivals], 1.0)
    )


def _models(alternatives: Alternatives, fitted: int, source: str) -> list[str]:
    names = [*alternatives.candidates.fits, *alternatives.candidates.failures]
    authors, bracket, _ = source.partition("), ")
    after = f", after {authors})" if bracket else ""
    opening = "fitted one Bayesian model"
    if len(names) > 1:
        opening = f"compared {len(names)} Bayesian candidate models"
    sentences = [f"We {opening} ({', '.join(names)}){after}."]
    if tried := [rival.challenge.words for rival in alternatives.rivals if rival.fits]:
        further = fitted - len(alternatives.candidates.fits)
        models = f", with {count(further, 'further model')}" if further else ""
        sentences.append(f"As rival explanations we allowed in turn for {joined(tried)}{models}.")
    return sentences


def _priors(fits: Fits) -> list[str]:
    table = pd.concat({name: fit.priors for name, fit in fits.items()}, names=["model"])
    table = table.droplevel(1).reset_index()
    told = []
    for name, rows in table.groupby("parameter", sort=False):
        kinds = rows.groupby(["distribution", "source"], sort=False)
        for (distribution, source), own in kinds:
            meaning, models = "; or ".join(own["meaning"].unique()), own["model"]
            about = f" ({meaning})" if meaning else ""
            where = f" in {joined(models)}" if len(kinds) > 1 else ""
            told.append(
                f"{name}{about}, {distribution}{where}{', our choice' * (source == 'user')}"
            )
    ours = "user" in set(table["source"])
    whose = "the package's defaults" + " unless marked as our choice" * ours
    sentences = [f"The priors were {whose}: {'; '.join(told)}."]
    if set(table["source"]) != {"user"}:
        sentences.append("Any default that depends on the data's scale was set from these data.")
    if table["distribution"].str.contains("..", regex=False).any():
        sentences.append("A range such as 1..2 spans the values for a parameter's elements.")
    return sentences


def _sampling(fits: Fits) -> list[str]:
    def settings(fit: Fit[Any]) -> str:
        sampler = fit.sampler
        if fit.model.imported_as:
            return f"We ran {sampler.chains} chains of {sampler.draws:,} draws, and imported them."
        return (
            f"We ran {sampler.chains} chains of {sampler.draws:,} draws each after "
            f"{sampler.tune:,} warm-up iterations, with seed {fit.seed}."
        )

    sentences = [
        "Posteriors were sampled with the No-U-Turn sampler (Hoffman and Gelman 2014).",
        *_told(fits, settings),
    ]
    checks = _all_checks(fits)
    if len(again := checks["model"][(checks["check"] == "retries") & (checks["value"] > 0)]):
        sentences.append(
            f"The first run of {joined(again)} failed its checks, and was repeated with smaller "
            "steps, twice the warm-up and longer chains, thinned to the same number of draws."
        )
    return sentences


def _all_checks(fits: Fits) -> pd.DataFrame:
    return pd.concat([fit.checks.assign(model=name) for name, fit in fits.items()])


def _checks(fits: Fits, failures: Mapping[str, str]) -> list[str]:
    checks = _all_checks(fits)
    r_hat, divergences = (checks[checks["check"] == name] for name in ("r_hat", "divergences"))
    ess = checks[checks["check"].isin(["ess_bulk", "ess_tail"])]
    sentences = [
        f"We required R-hat below {r_hat['threshold'].max():g}, bulk and tail effective sample "
        f"sizes above {ess['threshold'].min():g} (Vehtari et al. 2021), and no divergences.",
        f"The largest R-hat was {r_hat['value'].max(skipna=False):.3f} and the smallest effective "
        f"sample size {ess['value'].min(skipna=False):,.0f}, with "
        f"{count(int(divergences['value'].sum()), 'divergence')}.",
    ]
    failed = checks[~checks["passed"]]
    sampling = failed["check"].isin(SAMPLING)
    if sampling.any():
        sentences.append(f"These requirements were not met: {_by_check(failed[sampling], fits)}.")
    if failures:
        sentences.append(f"We could not fit {joined(failures)}, which the results leave out.")
    further = checks[~checks["check"].isin([*SAMPLING, "retries"])]
    if passed := [c for c in further["check"].unique() if c not in set(failed["check"])]:
        sentences.append(
            f"Further checks that passed: {'; '.join(CHECKS.get(c, c) for c in passed)}."
        )
    if not sampling.all():
        sentences.append(f"Further checks that failed: {_by_check(failed[~sampling], fits)}.")
    return sentences


def _by_check(failed: pd.DataFrame, fits: Fits) -> str:
    told = []
    for check, models in failed.groupby("check", sort=False)["model"]:
        where = joined(models)
        if len(models) > _MOST_NAMED:
            where = f"{len(models)} of the {len(fits)} models"
        told.append(f"{CHECKS.get(check, check)}, in {where}")
    return "; ".join(told)


def _weights(candidates: Comparison, fits: Fits) -> list[str]:
    if len(candidates.fits) == 1:
        return []
    prior = candidates.weights("prior")
    given = "equal prior probabilities"
    if prior.nunique() > 1:
        given = f"prior probabilities of {joined(f'{p:.3g} ({n})' for n, p in prior.items())}"
    scores = pd.concat([fit.loo for fit in fits.values()])
    if scores["elpd"].isna().all():
        return [
            "These data cannot be cross-validated, so the models were averaged with AICc weights "
            f"from their maximum likelihood fits, and {given}."
        ]
    unit = candidates.best.observations.unit_name
    sentences = [
        "The models were scored by leave-one-out cross-validation (LOO), leaving out one "
        f"{_UNITS.get(unit, unit)} at a time, with Pareto-smoothed importance sampling (Vehtari et "
        "al. 2017)."
    ]
    refitted = int(scores["refitted"].sum())
    moved = int(
        (scores["reliable"] & ~scores["refitted"] & (scores["pareto_k"] > PARETO_LIMIT)).sum()
    )
    remedies = [f"{moved} by moment matching"] * bool(moved)
    remedies += [f"{refitted} by refitting"] * bool(refitted)
    if remedies:
        sentences.append(
            f"Of the terms with Pareto k above {PARETO_LIMIT:g}, we recomputed {joined(remedies)}."
        )
    return [
        *sentences,
        "Predictions were averaged over the models with weights proportional to the exponential "
        f"of that score (pseudo-BMA; Yao et al. 2018), and {given}.",
    ]


def _other_scores(candidates: Comparison) -> list[str]:
    """Failures behind the scores that are shown beside LOO."""
    checks = candidates.checks
    failed = checks[~checks["passed"] & checks["check"].isin(["ml_converged", "lfo_refits"])]
    if failed.empty:
        return []
    return [
        "Among the maximum likelihood fits and forecast refits made for comparison, these checks "
        f"failed: {_by_check(failed, candidates.fits)}."
    ]


def _challenges(alternatives: Alternatives, results: Sequence[QuestionResult]) -> list[str]:
    outcomes = [outcome for result in results for outcome in result.outcomes]
    sentences = []
    if alternatives.average is not alternatives.candidates:
        sentences.append(
            "The rivals joined that average, with the weights then averaged over a Bayesian "
            "bootstrap (pseudo-BMA+). Each was as credible beforehand as the candidates that it "
            "came from, and each answer kept its prior probability."
        )
    if failed := [rival.challenge.words for rival in alternatives.rivals if rival.failure]:
        sentences.append(f"Not every model for {joined(failed)} could be fitted.")
    if units := dict.fromkeys(o.unit for o in outcomes if o.rival is None and not o.failure):
        sentences.append(
            f"We also tested the conclusion without {joined(units, 'or')}, on which it leaned "
            "most, by importance sampling."
        )
    untried = len(alternatives.candidates.fits) > 1 and not alternatives.rivals
    return sentences + ["No rival explanations were tried."] * untried


def _software(fit: Fit[Any]) -> str:
    v = fit.versions
    # Some saved fits name a sampler of this package's own.
    nutpie = f", nutpie {v['nutpie']}" if v.get("sampler", "nutpie") == "nutpie" else ""
    return (
        f"We used bayesrecruit {v['bayesrecruit']} with PyMC {v['pymc']} (Abril-Pla et al. 2023)"
        f"{nutpie} and ArviZ {v['arviz']}, in Python {v['python']}."
    )
