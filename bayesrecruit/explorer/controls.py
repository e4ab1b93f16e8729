"""The explorer's controls, and the choices that they are set to."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from html import escape
from typing import Any

from bayesrecruit.data.base import Data
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.explorer.choices import Choices
from bayesrecruit.families.base import Model
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.model import PAPER_CURVES, StockRecruit

_ERRORS = {"iid": "Independent (iid)", "ar1": "In runs (ar1)"}
_WIDE = {"width": "92%"}


class Controls:
    """``models`` get a box each. With none, they are made from curves, errors and covariates."""

    def __init__(self, data: Data, models: Sequence[Model[Any]] | None) -> None:
        import ipywidgets as widgets

        self._data, self._priors = data, dict[str, str]()
        self._models = {str(i): model for i, model in enumerate(models or ())}
        if models is None:
            covariates = {name: name for name in getattr(data, "covariates", ())}
            self.boxes = {
                "Curves": _boxes({name: c.title for name, c in CURVES.items()}, PAPER_CURVES),
                "Errors": _boxes(_ERRORS, _ERRORS),
                "Covariates": _boxes(covariates, covariates),
            }
        else:
            self.boxes = {
                "Models": _boxes({k: m.name for k, m in self._models.items()}, self._models)
            }
        self.lag = widgets.IntSlider(0, -3, 6, continuous_update=False, layout=_WIDE)
        self.left_out = widgets.Text(
            placeholder="such as 1988, 1995-1997", continuous_update=False, layout=_WIDE
        )
        self.parameter = widgets.Dropdown(layout=_WIDE)
        self.prior = widgets.Text(
            placeholder="such as Normal(0, 0.3)", continuous_update=False, layout=_WIDE
        )
        self.about_prior = widgets.HTML()
        self.challenge = widgets.Checkbox(description="Challenge the answer", indent=False)
        self.challenge.layout.width = "auto"
        self._listener: Callable[[], None] = lambda: None
        self._offer_parameters()
        for control in (self.lag, self.left_out, self.challenge, *self._all_boxes()):
            control.observe(self._changed, "value")
        self.parameter.observe(lambda change: self._show_prior(), "value")
        self.prior.observe(self._prior_typed, "value")

    def on_change(self, listener: Callable[[], None]) -> None:
        self._listener = listener

    def choices(self) -> Choices:
        return Choices(
            models=self._chosen_models(),
            priors=dict(self._priors),
            extra_lag=self.lag.value,
            left_out=self.left_out.value.strip(),
            challenge=self.challenge.value,
        )

    def parts(self) -> list[Any]:
        """The widgets under their headings, from top to bottom."""
        question = next(iter(self._models.values()), StockRecruit).presenter.question
        parts = [_heading(question, f"{self._data.title}. Scroll down here for more controls.")]
        for title, boxes in self.boxes.items():
            if boxes:
                parts += [_heading(title), *boxes.values()]
        if isinstance(self._data, StockRecruitData):
            age = self._data.details.get("lag")
            as_read = "the pairs are as read" if age is None else f"the lag is {age}"
            parts += [_heading("Extra lag, in years", f"At 0, {as_read}."), self.lag]
        if period := self._data.period:
            title = f"Leave out a {period.replace('_', ' ')}"
            parts += [_heading(title, "Type, then press Enter."), self.left_out]
        hint = "Type, then press Enter. Blank undoes it."
        parts += [_heading("Change a prior", hint), self.parameter, self.prior, self.about_prior]
        return [
            *parts,
            _heading("Rival explanations", "Slower, as it fits more models."),
            self.challenge,
        ]

    def _all_boxes(self) -> list[Any]:
        return [box for boxes in self.boxes.values() for box in boxes.values()]

    def _ticked(self, title: str) -> list[str]:
        return [key for key, box in self.boxes[title].items() if box.value]

    def _chosen_models(self) -> list[Model[Any]]:
        if self._models:
            return [self._models[key] for key in self._ticked("Models")]
        return [
            StockRecruit(curve=curve, errors=errors, covariates=self._ticked("Covariates"))
            for curve in self._ticked("Curves")
            for errors in self._ticked("Errors")
        ]

    def _changed(self, change: Any) -> None:
        self._offer_parameters()
        self._listener()

    def _offer_parameters(self) -> None:
        """The chosen models' parameters, and any others that still have a prior to remove."""
        self._defaults: dict[str, Any] = {}
        for model in self._chosen_models():
            try:
                table = model.priors(self._data)
            except InputError:  # fitting gives the message
                continue
            latent = {p.name for p in model.parameters(self._data) if p.latent}
            for row in table[~table["parameter"].isin(latent)].itertuples():
                self._defaults.setdefault(row.parameter, row)
        names, before = tuple(self._defaults | self._priors), self.parameter.value
        if names != self.parameter.options:
            self.parameter.options = names
            self.parameter.value = before if before in names else next(iter(names), None)
        self._show_prior()

    def _show_prior(self) -> None:
        name = self.parameter.value
        default = self._defaults.get(name)
        self.prior.value = self._priors.get(name, "")
        lines = [f"{default.meaning}.", f"At first: {default.distribution}"] if default else []
        lines += [f"Yours on {key}: {text}" for key, text in self._priors.items()]
        self.about_prior.value = _small("<br>".join(map(escape, lines)))

    def _prior_typed(self, change: Any) -> None:
        name, text = self.parameter.value, self.prior.value.strip()
        if name is None or text == self._priors.get(name, ""):
            return  # the box only followed the list of parameters
        self._priors[name] = text
        self._priors = {key: typed for key, typed in self._priors.items() if typed}
        self._changed(change)


def _boxes(labels: Mapping[str, str], ticked: Collection[str]) -> dict[str, Any]:
    import ipywidgets as widgets

    layout = {"width": "auto", "height": "22px"}
    return {
        key: widgets.Checkbox(key in ticked, description=label, indent=False, layout=layout)
        for key, label in labels.items()
    }


def _heading(title: str, hint: str = "") -> Any:
    import ipywidgets as widgets

    bold = f'<div style="margin-top:.6em;line-height:1.4"><b>{escape(title)}</b></div>'
    return widgets.HTML(bold + (_small(escape(hint)) if hint else ""))


def _small(html: str) -> str:
    return f'<div style="font-size:.9em;line-height:1.3;opacity:.8">{html}</div>'
