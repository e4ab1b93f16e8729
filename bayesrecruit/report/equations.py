"""The fitted equations in a report: of the averaged prediction, and of the models behind it."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.presentation.section import Section
from bayesrecruit.presentation.verdicts import after
from bayesrecruit.results.comparison import Comparison

_TITLE = "The fitted equation"
_WORTH_SHOWING = 0.1  # a model's weight
_HEADINGS = {
    "part": "For",
    "coefficient": "Coefficient",
    "printed": "As printed",
    "median": "Posterior median",
}


def sections(comparison: Comparison[Any], level: float) -> list[Section]:
    if comparison.presenter.equation is None:
        return []
    try:
        shown = _shown(comparison)
    except InputError as error:
        return [Section(_TITLE, str(error))]
    overall = next(iter(shown.values()))
    text = overall.symbols + (
        " Each line was evaluated as printed, and held against this fit's predictions. It has no "
        "uncertainty in it, and is not checked outside the range given."
    )
    if any("^" in (each.text or "") for each in shown.values()):
        text += " The sign ^ is a power; in Python, type ** for it."
    notes = [set(each.notes) for each in shown.values()]
    shared = [note for note in overall.notes if all(note in n for n in notes)]
    formulas = [(title, each.text or "", _caption(each, shared)) for title, each in shown.items()]
    return [
        Section(
            _TITLE,
            text,
            _coefficients(list(shown.values()), level),
            folded=True,
            points=shared,
            headings=_HEADINGS,
            level=level,
            formulas=formulas,
        )
    ]


def _shown(comparison: Comparison[Any]) -> dict[str, Equation]:
    """By title. With a line for each area or cohort, one model is added only to fill a gap."""
    overall, models = comparison.equation(), comparison.leading
    if overall.model:
        return {f"The model {overall.model}": overall}
    weights = models.weights().sort_values(ascending=False)
    weights = weights[weights >= min(_WORTH_SHOWING, weights.max())]
    shown = {"Averaged over the models, as in the pictures": overall}
    if "" not in overall.formulas:
        complete = all(formula.text for formula in overall.formulas.values())
        weights = weights.iloc[: 0 if complete else 1]
    for name, weight in weights.items():
        title = f"The model {name} alone ({percent(weight)} of the weight{after(comparison)})"
        try:
            shown[title] = models.fits[name].equation()
        except InputError:  # the average says all that can be said
            continue
    return shown


def _caption(equation: Equation, told: list[str]) -> str:
    notes = [note for note in equation.notes if note not in told and equation.text]
    return " ".join([equation.claim, *notes])


def _coefficients(equations: list[Equation], level: float) -> pd.DataFrame | None:
    parts = {each.model: each.coefficients(level=level) for each in equations if each.model}
    if not parts:
        return None
    table = pd.concat(parts, names=["model"]).droplevel(1).reset_index()
    table["printed"] = table["printed"].map("{:.12g}".format, na_action="ignore")
    return table if table["part"].any() else table.drop(columns="part")
