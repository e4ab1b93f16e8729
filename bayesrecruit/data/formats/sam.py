"""A fit of SAM, the state-space assessment model of the R package stockassessment."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats import assessment
from bayesrecruit.data.formats.assessment import Extract, Part, Population
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import listing

_CATCH, _AT_AGE = 0, 2  # types of fleet
_CURVES = (1, 2)  # Ricker and Beverton-Holt; 0 is a random walk
# Where SAM smooths an input itself: its switch, the estimate, and the way back from its scale.
_SMOOTHED: dict[str, tuple[str, str, Callable[[Array], Array]]] = {
    "stockMeanWeight": ("stockWeightModel", "logSW", np.exp),
    "natMor": ("mortalityModel", "logNM", np.exp),
    "propMat": ("matureModel", "logitMO", lambda logit: 1 / (1 + np.exp(-logit))),
}


def parts(fit: RObject) -> dict[Part, Extract]:
    return {
        Part.RECRUITS: partial(_recruits, fit),
        Part.SURVEYS: partial(_surveys, fit),
        Part.NUMBERS: lambda notices: assessment.long_by_age(_numbers(fit), _has_plus(fit, 0)),
        Part.LIFE: partial(_life_history, fit),
    }


def _reported(fit: RObject, name: str) -> pd.Series:
    values = fit["sdrep"]["value"]
    return pd.Series(
        np.exp(values.array[np.array(values.names) == name]), fit["data"]["years"].array
    )


def _table(fit: RObject, values: Array) -> pd.DataFrame:
    """Catch data may end a year early, and have a third dimension for the fleets."""
    years = fit["data"]["years"].array
    values = (values.mean(axis=2) if values.ndim == 3 else values)[: len(years)]
    ages = fit["conf"]["minAge"].array + np.arange(values.shape[1])
    return pd.DataFrame(values, years[: len(values)], ages).reindex(years)


def _numbers(fit: RObject) -> pd.DataFrame:
    return _table(fit, np.exp(fit["pl"]["logN"].array.T))


def _has_plus(fit: RObject, fleet: int) -> bool:
    """Older fits have one switch, for the stock's own oldest age."""
    switches = fit["conf"]["maxAgePlusGroup"].array
    oldest = fit["data"]["maxAgePerFleet"].array[fleet] >= fit["conf"]["maxAge"].array[0]
    return bool(switches[fleet] if len(switches) > 1 else switches[0] and oldest)


def _recruits(fit: RObject, notices: Notices) -> pd.DataFrame:
    if fit["conf"]["stockRecruitmentModelCode"].array[0] in _CURVES:
        assessment.note_own_curve(notices)
    young, age = _reported(fit, "logR"), fit["conf"]["minAge"].array[0]
    seen = _observed(fit).dropna(subset="index")
    if unseen := sorted(set(young.index - age) - set(seen["year"] - seen["age"])):
        years = ",".join(f"{year:g}" for year in unseen)
        notices.add(
            f"No catch or survey has seen year class {years}, so its recruits are assumed, not "
            f"estimated. They were kept; --exclude-recruits {years} leaves them out.",
            Rank.DOUBT,
        )
    return assessment.by_year(
        young.index, _reported(fit, "logssb").to_numpy(), young.to_numpy(), age
    )


def _observed(fit: RObject) -> pd.DataFrame:
    """The catches and indices that have ages. Fleets count from 0."""
    data = fit["data"]
    rows = pd.DataFrame(data["aux"].array[:, :3].astype(int), columns=["year", "fleet", "age"])
    rows = rows.assign(fleet=rows["fleet"] - 1, index=np.exp(data["logobs"].array))
    rows["weight"] = data["weight"].array if "weight" in data else np.nan
    return rows[np.isin(data["fleetTypes"].array[rows["fleet"]], (_CATCH, _AT_AGE))]


def _surveys(fit: RObject, notices: Notices) -> pd.DataFrame:
    data, seen, found = fit["data"], _observed(fit), []
    names, kinds = data["fleetNames"].texts, data["fleetTypes"].array
    for fleet in np.flatnonzero(kinds == _AT_AGE).tolist():
        rows = seen[seen["fleet"] == fleet].drop(columns="fleet")
        weights, oldest = rows.pop("weight"), data["maxAgePerFleet"].array[fleet]
        if (
            weights.notna().any()
            and np.resize(fit["conf"]["fixVarToWeight"].array, len(names))[fleet] == 1
        ):
            rows = rows.assign(log_se=np.sqrt(weights))
        elif weights.nunique() > 1:
            notices.add(f"The weights of {names[fleet]} are only relative, and were not used.")
        plus = 1 * (_has_plus(fit, fleet) & (rows["age"] == oldest))
        timing = data["sampleTimes"].array[fleet]
        found.append(rows.assign(survey=names[fleet], timing=timing, plus_group=plus))
    if others := [name for name, kind in zip(names, kinds, strict=True) if kind != _AT_AGE]:
        notices.add(f"Left out {listing(others)}, which are not surveys by age.", Rank.ROUTINE)
    return assessment.stacked(found)


def _landings(fit: RObject, fishing: Array) -> dict[str, pd.DataFrame]:
    """Each fleet counts by its F, which is by (year, age, fleet)."""
    if not all(name in fit["data"] for name in ("landFrac", "landMeanWeight")):
        return {}
    share, weight = (
        np.atleast_3d(fit["data"][name].array)[: len(fishing)]
        for name in ("landFrac", "landMeanWeight")
    )
    fishing = fishing[: len(share)]
    landed = np.where(fishing > 0, fishing * share, 0)
    mass = np.where(landed > 0, landed * weight, 0)
    return {
        "landed_share": _table(fit, landed.sum(axis=2) / fishing.sum(axis=2)).clip(upper=1),
        "landed_weight": _table(fit, mass.sum(axis=2) / landed.sum(axis=2)),
    }


def _life_history(fit: RObject, notices: Notices) -> pd.DataFrame:
    def given(name: str) -> pd.DataFrame:
        if name in _SMOOTHED:
            switch, estimate, inverse = _SMOOTHED[name]
            if switch in fit["conf"] and fit["conf"][switch].array[0]:
                return _table(fit, inverse(fit["pl"][estimate].array))
        return _table(fit, fit["data"][name].array)

    # Each fleet's key gives every age its row of logF, or -1 for an age that is not fished.
    rates = np.exp(fit["pl"]["logF"].array)
    rates = np.vstack([rates, np.zeros(rates.shape[1])])
    keys = fit["conf"]["keyLogFsta"].array[fit["data"]["fleetTypes"].array == _CATCH].astype(int)
    population = Population(
        numbers=_numbers(fit),
        escaping=np.exp(-_table(fit, rates[keys].sum(axis=0).T)),
        natural_mortality=given("natMor"),
        maturity=given("propMat"),
        spawning_weight=given("stockMeanWeight"),
        catch_weight=given("catchMeanWeight"),
        m_spwn=given("propM"),
        f_spwn=given("propF"),
        **_landings(fit, rates[keys].T),
    )
    return population.life_history(notices, _reported(fit, "logssb"))
