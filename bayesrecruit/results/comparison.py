"""Fits to the same observations: their weights, their challenges, and the answer that they give."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, Self

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.inference import weights
from bayesrecruit.inference.challenges import Alternatives, ChallengePlan, fit_rivals
from bayesrecruit.inference.checks import Check
from bayesrecruit.inference.rulings import QuestionResult
from bayesrecruit.inference.verdicts import Question, divided, unanswerable
from bayesrecruit.modelling.draws import Array, Prediction, mixture, shares_of_draws
from bayesrecruit.presentation import challenges, doubts, effects
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.presentation.methods import methods
from bayesrecruit.presentation.plots import draw
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.verdicts import before
from bayesrecruit.progress import Progress
from bayesrecruit.results.candidates import (
    has_future,
    model_prior,
    require_comparable,
    unique_names,
)
from bayesrecruit.results.fit import Fit, M
from bayesrecruit.results.fitting import Fitter

if TYPE_CHECKING:
    from bayesrecruit.families.base import D, Model

WEIGHTS = ("loo", "aicc", "pseudo_bma_plus", "stacking", "lfo", "prior")
_NEGLIGIBLE = 1e-4  # a weight too small to earn one draw in a mixture


class Comparison(display.Shown, Generic[M]):
    """Fits to the same observations, compared. ``compare`` makes one, and so can any fits.

    Whatever more must be sampled, for forecast scores and challenges, is sampled as it is made.

    Parameters
    ----------
    fits
        The fits.
    prior_probabilities
        How credible each model was before the data, by name. By default they are equal.
    leave_future_out
        Whether ``table`` includes leave-future-out scores, which need a few refits.
    failures
        Why any further model could not be fitted, by name.
    challenge
        Whether to fit the family's rival explanations before answering or predicting. They never
        change ``table`` or the weights. A lone model is taken as chosen, and is not challenged,
        unless it is meant to stand alone, as ``YearClassForecast`` is.
    rivals
        Saved fits of those explanations to the same data, which are then not fitted again.
    progress
        Where to tell of that work.
    bootstrap
        Whether the ``loo`` weights allow for the noise in the scores, as they do once rivals join.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> data = br.datasets.simulated_stock()
    >>> fits = [br.StockRecruit(curve=curve).fit(data, seed=1) for curve in ("constant", "ricker")]
    >>> list(br.Comparison(fits, leave_future_out=False, challenge=False).weights().index)
    ['constant-iid', 'ricker-iid']
    """

    def __init__(
        self,
        fits: Sequence[Fit[M]],
        *,
        prior_probabilities: Mapping[str, float] | None = None,
        leave_future_out: bool = True,
        failures: Mapping[str, str] | None = None,
        challenge: bool = True,
        rivals: Sequence[Fit[M]] = (),
        progress: Progress | None = None,
        bootstrap: bool = False,
    ) -> None:
        if not (isinstance(fits, Sequence) and fits and all(isinstance(f, Fit) for f in fits)):
            raise InputError("A Comparison needs a list of fits. To fit models, use compare().")
        require_comparable([(fit.model, fit.data, fit.observations) for fit in (*fits, *rivals)])
        self._fits = dict(zip(unique_names(fit.model for fit in fits), fits, strict=True))
        self.failures = dict(failures or {})
        self._prior = model_prior([*self._fits, *self.failures], prior_probabilities)[: len(fits)]
        self.seed, self._bootstrap = fits[0].seed, bootstrap
        self.challenge = challenge and (len(fits) > 1 or not fits[0].model.weighed)

        fitter = Fitter(self.seed, fits[0].sampler, progress, known=[*rivals, *fits])
        scored = leave_future_out and all(has_future(f.model, f.observations) for f in fits)
        self._futures = self._future_scores(fitter) if scored else {}
        plan = _shared_plan([fit.model for fit in fits])
        found = fit_rivals(self, plan, fitter) if self.challenge and plan.challenges else []
        self.alternatives = Alternatives(self, plan, found)
        self._results: dict[Question, QuestionResult] = {}

    def _future_scores(self, fitter: Fitter) -> dict[str, pd.DataFrame]:
        lacking = {f.model: f.leave_future_out for f in self.fits.values() if f.future is None}
        found = fitter.run(lacking, "Scoring the forecasts of")
        for outcome in found.values():
            if isinstance(outcome, Exception):
                raise outcome
        return {name: found.get(fit.model, fit.future) for name, fit in self.fits.items()}

    # The fits and their weights.

    @property
    def data(self: Comparison[Model[D]]) -> D:
        """What the models were fitted to."""
        return next(iter(self.fits.values())).data

    @property
    def fits(self) -> Mapping[str, Fit[M]]:
        """The fits by model name."""
        return MappingProxyType(self._fits)

    @property
    def converged(self) -> bool:
        """Whether every model was fitted and passed its sampling checks."""
        return not self.failures and all(fit.converged for fit in self.fits.values())

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(notice for fit in self.fits.values() for notice in fit.notices))

    @cached_property
    def _loo_weights(self) -> pd.Series:
        pointwise = np.column_stack([fit.loo["elpd"] for fit in self.fits.values()])
        if self._bootstrap:
            return pd.Series(weights.pseudo_bma_plus(pointwise, self._prior), list(self.fits))
        if np.isnan(elpd := pointwise.sum(axis=0)).all() and all(
            fit.ml for fit in self.fits.values()
        ):
            # Summaries cannot be cross-validated, so their models are averaged by AICc.
            return self._table["aicc_weight"][list(self.fits)]
        return pd.Series(weights.from_scores(elpd, self._prior), list(self.fits))

    @cached_property
    def _table(self) -> pd.DataFrame:
        fits, prior = list(self.fits.values()), self._prior
        pointwise = np.column_stack([fit.loo["elpd"] for fit in fits])
        elpd, root_n = pointwise.sum(axis=0), np.sqrt(len(pointwise))
        scored = bool(np.isfinite(elpd).all())
        gaps = pointwise - pointwise[:, [np.argmax(elpd)]]
        aicc = np.array([fit.ml.aicc if fit.ml else np.nan for fit in fits])
        future = [t["elpd"].sum() if len(t) else np.nan for t in self._futures.values()]
        lfo = np.array(future or [np.nan] * len(fits), float)
        columns = {
            "n": [fit.ml.n if fit.ml else len(fit.observations.values) for fit in fits],
            "log_likelihood": [fit.ml.log_likelihood if fit.ml else np.nan for fit in fits],
            "aicc": aicc,
            "aicc_weight": weights.from_scores(-aicc / 2, prior),
            "elpd_loo": elpd,
            "elpd_loo_se": root_n * pointwise.std(axis=0),
            "loo_weight": weights.from_scores(elpd, prior),
            "stacking_weight": weights.stacking(pointwise) if scored else np.nan,
            "pseudo_bma_plus_weight": weights.pseudo_bma_plus(pointwise, prior),
            "elpd_diff": gaps.sum(axis=0),
            "elpd_diff_se": root_n * gaps.std(axis=0),
            "elpd_lfo": lfo,
            "lfo_weight": weights.from_scores(lfo, prior),
            "prior_probability": prior,
            "converged": [fit.converged for fit in fits],
        }
        table = pd.DataFrame(columns, index=pd.Index(list(self.fits), name="model"))
        table = table.reindex(pd.Index([*self.fits, *self.failures], name="model"))
        return table.assign(converged=table["converged"].eq(True))

    @property
    def table(self) -> pd.DataFrame:
        """Scores and weights by model. ``elpd_diff`` is 0 for the best and negative otherwise."""
        return self._table.copy()

    def weights(self, kind: str = "loo") -> pd.Series:
        """The candidates' weights, which add up to 1.

        Parameters
        ----------
        kind
            ``loo``, ``aicc``, ``pseudo_bma_plus``, ``stacking``, ``lfo`` or ``prior``.

        Returns
        -------
        Series
            By model name.
        """
        require_choice("kind of weight", kind, WEIGHTS)
        if len(self.fits) == 1:
            return pd.Series(1.0, index=list(self.fits))
        if kind == "prior":
            return pd.Series(self._prior / self._prior.sum(), list(self.fits))
        # LOO weights are needed for every average, so they do not wait for the whole table.
        column = self._loo_weights if kind == "loo" else self._table[f"{kind}_weight"]
        column = column[list(self.fits)]
        if column.isna().any():
            lacking = ", ".join(column.index[column.isna()])
            raise InputError(f"There is no {kind} weight for {lacking}. Use other weights.")
        return column

    @property
    def best(self) -> Fit[M]:
        """The fit with the largest LOO weight."""
        return self.fits[self.weights().idxmax()]

    def share(self, test: Callable[[M], bool], weights: str = "loo") -> float:
        """The total weight of the models for which ``test(model)`` holds."""
        return float(self.weights(weights)[[test(fit.model) for fit in self.fits.values()]].sum())

    def among(self, test: Callable[[M], bool]) -> Self | None:
        """The comparison of just the models for which ``test(model)`` holds, if there are any."""
        pairs = zip(self.fits.values(), self._prior, strict=True)
        kept = {fit: prior for fit, prior in pairs if prior and test(fit.model)}
        return self.alike(kept) if kept else None

    def alike(self, prior: Mapping[Any, float], *, bootstrap: bool = False) -> Self:
        """Other fits, with their prior probabilities, weighed and nothing more."""
        names = unique_names(fit.model for fit in prior)
        named = dict(zip(names, prior.values(), strict=True))
        return type(self)(
            list(prior),
            prior_probabilities=named,
            leave_future_out=False,
            challenge=False,
            bootstrap=bootstrap or self._bootstrap,
        )

    def average(self, quantity: Callable[[Fit[M]], Array], weights: str = "loo") -> Array:
        """Draws of ``quantity(fit)``, taken from each fit in proportion to its weight."""
        fits, shares = self._weighted(weights)
        return mixture([quantity(fit) for fit in fits], shares)

    def _weighted(self, kind: str) -> tuple[list[Fit[M]], Array]:
        shares = self.weights(kind)
        shares = shares[shares > _NEGLIGIBLE]
        return [self.fits[name] for name in shares.index], shares.to_numpy()

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Every fit's ``summary`` at this ``level``, by model and parameter."""
        parts = {name: fit.summary(level=level) for name, fit in self.fits.items()}
        return pd.concat(parts, names=["model"])

    @property
    def checks(self) -> pd.DataFrame:
        """Every fit's checks, and those of its ML fit and leave-future-out refits."""
        rows = []
        for name, fit in self.fits.items():
            rows += [(name, *row) for row in fit.checks.itertuples(index=False)]
            if fit.ml and not fit.ml.converged:
                advice = "The likelihood has no clear peak, so this model has no AICc weight."
                rows.append((name, "ml_converged", 0.0, 1.0, False, advice))
            if fit.ml is None and self._table["aicc"].notna().any():
                advice = "It has random effects and so no AICc. The AICc weights leave it out."
                rows.append((name, "has_aicc", 0.0, np.nan, True, advice))
            if name in self._futures and not self._futures[name]["reliable"].all():
                advice = "A refit to the early years did not converge, so elpd_lfo is rough."
                rows.append((name, "lfo_refits", 0.0, 1.0, False, advice))
        rows += [(name, "fitted", 0.0, 1.0, False, why) for name, why in self.failures.items()]
        return pd.DataFrame(rows, columns=["model", *Check._fields])

    # The challenges.

    @property
    def _questions(self) -> list[Question]:
        """The main question, and any other that these candidates can answer."""
        questions = self.alternatives.plan.questions
        return [*questions[:1], *(q for q in questions[1:] if q.lead or divided(self, q.says_yes))]

    def result(self, question: Question) -> QuestionResult:
        """How one question fared."""
        if question not in self._results:
            self._results[question] = QuestionResult(self.alternatives, question)
        return self._results[question]

    @property
    def asked(self) -> list[QuestionResult]:
        return [self.result(question) for question in self._questions]

    @property
    def challenges(self) -> pd.DataFrame:
        """For each question and challenge: the answer under it, and how well it fits."""
        return challenges.table(self.asked)

    @property
    def rivals(self) -> Mapping[str, Fit[M]]:
        """The challenges' fits by model name, apart from any that are candidates."""
        everything = self.alternatives.pool(self.alternatives.rivals).fits
        return {name: fit for name, fit in everything.items() if fit not in self.fits.values()}

    @property
    def leading(self) -> Comparison[M]:
        """The candidates together with their rivals, on which predictions rest."""
        return self.alternatives.average

    def resting_on(self, weights: str = "loo") -> Comparison[M]:
        """The models that an average uses. Rivals have only LOO weights."""
        return self.leading if weights == "loo" else self

    @property
    def unconverged(self) -> list[str]:
        """The candidates that did not converge, and any such rivals with 1% of the weight."""
        rivals = [name for name, fit in self.leading.fits.items() if self.alternatives.spoils(fit)]
        own = [name for name, fit in self.fits.items() if not fit.converged]
        return list(dict.fromkeys([*own, *rivals]))

    @property
    def sound(self) -> bool:
        """Whether every candidate was fitted, and every fit that matters converged."""
        return not (self.failures or self.unconverged)

    # Predictions, words and plots.

    def predict(
        self, *, weights: str = "loo", level: float = 0.95, **question: Any
    ) -> pd.DataFrame:
        """What ``Fit.predict`` gives, averaged over the models.

        Parameters
        ----------
        weights
            The kind of weight. With ``loo``, the rivals join the average.
        level
            The probability inside each interval.
        **question
            What to predict for, such as ``spawners=``. The models' class lists them.

        Returns
        -------
        DataFrame
            Columns that say what each row is, and then ``median, lower, upper``.
        """
        return self.prediction(weights=weights, **question).table(level)

    def prediction(self, *, weights: str = "loo", **question: Any) -> Prediction:
        """The draws behind ``predict``."""
        models = self.resting_on(weights)
        found = models._averaged(weights, question)
        if models is self:
            return found
        return replace(found, rows=found.rows.assign(rests_on=challenges.resting_on(models)))

    def _averaged(self, weights: str, question: dict[str, Any]) -> Prediction:
        fits, shares = self._weighted(weights)
        if not all(fit.model.predicts_draw_by_draw for fit in fits):
            return Prediction.mix([fit.prediction(**question) for fit in fits], shares)
        chosen = shares_of_draws([len(fit.log_likelihood) for fit in fits], shares)
        parts = [
            fits[i].part_of_prediction(i, rows, question)
            for i, rows in enumerate(chosen)
            if len(rows)
        ]
        return Prediction.mix(parts, None)

    @property
    def presenter(self) -> Presenter[Any]:
        """The question, words and plots of the models' family, or plain ones for a mixture."""
        first, *others = (fit.model.presenter for fit in self.fits.values())
        return first if all(other is first for other in others) else Presenter()

    def cautions(self) -> list[str]:
        """Any reason to distrust the answer."""
        return doubts.cautions(self)

    def effect(self, *, level: float = 0.95) -> pd.DataFrame:
        """The size of the effect, averaged over the models: ``quantity, median, lower, upper``.

        Each is a share, and the family's page says of what. There is no row if the data are faulty.

        Parameters
        ----------
        level
            The probability inside each interval.
        """
        return effects.table(self.presenter.effects(self), level)

    def brief(self, *, level: float = 0.95) -> list[str]:
        """The finding, how far to rely on it and what it rests on, in about 120 words at most.

        Parameters
        ----------
        level
            The probability inside each interval that it quotes.
        """
        return self.presenter.brief(self, level).lines()

    def answer(self, *, level: float = 0.95) -> list[str]:
        """The findings in full, in plain sentences, after any reason to distrust them.

        Parameters
        ----------
        level
            The probability inside each interval that they quote.
        """
        found = self.presenter.findings(self, level)
        return [*self.cautions(), *(line for answer in found for line in answer.lines)]

    def answers(self, *, level: float = 0.95) -> pd.DataFrame:
        """The same as a table of ``question, answer, firm, text``, with the main question first.

        An answer is ``yes``, ``no`` or ``unclear``.
        """
        rows = [
            (each.question, each.answer, each.firm, " ".join([*self.cautions(), *each.lines]))
            for each in self.presenter.findings(self, level)
        ]
        return pd.DataFrame(rows, columns=["question", "answer", "firm", "text"])

    def equation(self) -> Equation:
        """An equation in the field's usual form that gives back ``predict``, if any does.

        Its ``text`` is evaluated as printed and held against the predictions. If it misses any by
        more than 2%, the text is None. Each of ``fits`` has an equation of its own.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> fit = br.StockRecruit(curve="ricker").fit(br.datasets.simulated_stock(), seed=1)
        >>> fit.equation().text  # doctest: +ELLIPSIS
        'R = ... * S * exp(-... * S)'
        """
        if self.presenter.equation is None:
            raise InputError(
                f"{type(self.best.model).__name__} has no fitted equation that gives back its "
                "predictions. Use predict, and summary for the parameters."
            )
        cautions = [*self.cautions(), *unanswerable(self)]
        return replace(self.presenter.equation(self), cautions=cautions)

    def methods(self, *, level: float = 0.95) -> str:
        """What was fitted and how, in words for a paper, with any failed checks and references."""
        return str(methods(self.alternatives, self.asked, self.presenter, level))

    def plot(self, kind: str = "fit", *, ax: Any = None, level: float = 0.95) -> Any:
        """Draw one plot, and return its axes.

        Parameters
        ----------
        kind
            ``fit`` (averaged over the models), ``data``, ``weights`` or ``posteriors`` (of each
            candidate, and of rivals with weight); for the best model, ``residuals``,
            ``predictive``, ``priors``, ``ranks`` or ``trace``; or one that the family adds.
        ax
            Axes to draw on, one for each panel, or an empty figure to fill.
        level
            The probability inside each band.
        """
        return draw(self, self.presenter, kind, ax, level)

    def _card(self) -> display.Card:
        shown = ["aicc", "aicc_weight", "elpd_loo", "loo_weight", "stacking_weight", "converged"]
        title = f"{len(self._table)} models on {self.data.title}"
        table = self._table[shown].round(3).rename_axis(f"model{before(self)}")
        return display.Card(title, [*self.brief(), *self.notices], table)


def _shared_plan(models: Sequence[Model[Any]]) -> ChallengePlan:
    """A rival is a candidate with one more option, which only our own models are sure to heed."""
    plan = models[0].plan
    if any(model.plan is not plan for model in models):
        return ChallengePlan()
    return plan if all(model.built_in for model in models) else replace(plan, challenges=())
