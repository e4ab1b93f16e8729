"""``explore``, and the panel that it returns."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any

from bayesrecruit.data.abundance import AbundanceData
from bayesrecruit.data.base import Data
from bayesrecruit.data.stations import StationData
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.explorer import view
from bayesrecruit.explorer.choices import Choices, Exploration, Outcome
from bayesrecruit.explorer.controls import Controls
from bayesrecruit.families.base import Model
from bayesrecruit.families.comparing import model_list
from bayesrecruit.families.density_dependence import DensityDependence
from bayesrecruit.families.forecast import YearClassForecast
from bayesrecruit.families.juvenile_survival import JuvenileSurvival
from bayesrecruit.families.mortality import MortalityAtAge
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.draws import checked_seed
from bayesrecruit.presentation.canvas import ORANGE
from bayesrecruit.results.comparison import Comparison

_COMPILING = "A model takes a few seconds longer the first time, while it is compiled."
_WHOLE = {"flex": "0 0 auto", "overflow": "hidden"}
_STALE = "The faded results below are those of the last choices that were fitted."


class Explorer:
    """Controls beside the comparison that they choose. ``explore`` makes one.

    Attributes
    ----------
    widget
        The whole panel, to put in a layout of your own.
    """

    def __init__(self, exploration: Exploration, models: list[Model[Any]] | None) -> None:
        import ipywidgets as widgets

        self._exploration = exploration
        self._outcome: Outcome | None = None
        self._choices: Choices | None = None
        self.controls = Controls(exploration.data, models)
        self.status, self.answer, self.results = (widgets.HTML() for _ in range(3))
        self.button = widgets.Button(description="Fit", button_style="primary")
        self.button.on_click(lambda button: self.refit())
        self._shown = ("", "")  # the answer and the results
        # A stock-recruit fit takes a fraction of a second, and the others take seconds.
        self._live = isinstance(exploration.data, StockRecruitData)
        self.controls.on_change(self.refit if self._live else self._wait)
        # The controls and the results scroll by themselves, so the words above stay in view.
        scrolls = {"max_height": "min(30em, 50vh)", "overflow": "hidden auto"}
        left = widgets.VBox([widgets.VBox(self.controls.parts(), layout=_WHOLE)], layout=scrolls)
        right = widgets.VBox([widgets.VBox([self.results], layout=_WHOLE)], layout=scrolls)
        left.layout.flex, right.layout.flex = "0 0 17em", "1 1 24em"
        sides = widgets.HBox([left, right], layout={"flex_flow": "row wrap"})
        self.widget = widgets.VBox([self.status, self.answer, self.button, sides])
        self._wait()

    @property
    def comparison(self) -> Comparison[Any]:
        """The comparison of the choices that the controls now show, fitted if need be."""
        return self._current().comparison

    @property
    def code(self) -> str:
        """The Python that makes ``comparison`` with the same draws. It holds the data."""
        return self._current().code

    def refit(self) -> None:
        """Fit the present choices and show them, or show why that cannot be done."""
        try:
            self._current()
        except (InputError, SamplingError):
            return  # the panel has the message

    def _current(self) -> Outcome:
        choices = self.controls.choices()
        if self._outcome is not None and choices == self._choices:
            self._show()
            return self._outcome
        self._fade()
        try:
            outcome = self._exploration.outcome(choices, self._tell)
            shown = view.answer(outcome), view.results(outcome)
        except BaseException as error:  # Jupyter shows no error that a control's callback raises
            self._say(str(error) or "Interrupted.", ORANGE)
            raise
        self._outcome, self._choices, self._shown = outcome, choices, shown
        self._show()
        if self._live:
            self.button.layout.display = "none"
        return outcome

    def _show(self) -> None:
        self.status.value = ""
        self.answer.value, self.results.value = self._shown

    def _tell(self, step: str) -> None:
        self.status.value = view.message(f"{step} {_COMPILING}")

    def _wait(self) -> None:
        self._fade()
        self._say("Make your choices, then press Fit.")

    def _say(self, text: str, *colour: str) -> None:
        self.status.value = view.message(f"{text} {_STALE}" if self._outcome else text, *colour)

    def _fade(self) -> None:
        """The last answer goes, so that it cannot be taken for that of the new choices."""
        self.answer.value = ""
        self.results.value = f'<div style="opacity:.35">{self._shown[1]}</div>'

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self.widget)
        if self._live:  # after the panel is there, so that the wait for compiling is explained
            self.refit()

    def __repr__(self) -> str:
        return f"An explorer of {self._exploration.data.title}. Its controls show only in Jupyter."


def explore(
    data: Data,
    models: Iterable[Model[Any]] | None = None,
    *,
    seed: int = 0,
    sampler: Sampler | None = None,
) -> Explorer:
    """A panel for Jupyter in which to change the models, a prior, the lag or the years.

    Stock-recruit results follow each change, and the other families' wait for a button. The
    panel's ``comparison`` and ``code`` are those of its present choices.

    Parameters
    ----------
    models
        The models to offer. By default they are the candidates for this kind of data. Surveys
        get those of the forecast if they have a stock estimate, and of density dependence if not.
    seed, sampler
        As for ``compare``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> explorer = br.explore(br.datasets.simulated_stock())
    >>> len(explorer.comparison.fits)
    6
    """
    if find_spec("ipywidgets") is None:
        raise InputError(
            "explore needs ipywidgets. Install this package with its extra, [notebooks], and "
            "start Jupyter again."
        )
    if not isinstance(data, Data):
        raise InputError(
            f"explore needs data from a reader, such as read_stock_recruit(), but got "
            f"{type(data).__name__}."
        )
    offered = _candidates(data) if models is None else model_list(models)
    for model in offered or ():
        if not isinstance(data, model.data_type):
            model.checked(data)  # raises, with the reader to use
    return Explorer(Exploration(data, checked_seed(seed), sampler), offered)


def _candidates(data: Data) -> list[Any] | None:
    if isinstance(data, StockRecruitData):
        return None
    if isinstance(data, SurveyData):
        return (YearClassForecast if data.stock else DensityDependence).candidates(data)
    if isinstance(data, StationData):
        return JuvenileSurvival.candidates(data)
    if isinstance(data, AbundanceData):
        return MortalityAtAge.candidates(data)
    raise InputError(f"{type(data).__name__} has no default models. Pass some to explore.")
