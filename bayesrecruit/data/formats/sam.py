"""A fit of SAM, the state-space assessment model of the R package stockassessment."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats import assessment
from bayesrecruit.data.formats.assessment import Extract, Fleet, Part, Population
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import listing

_CATCH, _AT_AGE = 0, 2  # types of fleet
_WITH_AGES = (_CATCH, 1, _AT_AGE, 7)  # also a catch with effort, and several fleets' catch as one
_NO_CURVE = (0, 3, 62)  # recruits as a random walk, as constant by period, or as AR(1)
# Where SAM smooths an input itself: its switch, the estimate, and the way back from its scale.
_SMOOTHED: dict[str, tuple[str, str, Callable[[Array], Array]]] = {
    "stockMeanWeight": ("stockWeightModel", "logSW", np.exp),
    "catchMeanWeight": ("catchWeightModel", "logCW", np.exp),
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
    """By year. A catch may end a year early, and an older fit has no landings."""
    values, years = fit["sdrep"]["value"], fit["data"]["years"].array
    logs = values.array[np.array(values.names) == name]
    return pd.Series(np.exp(logs), years[: len(logs)]).reindex(years)


def _table(fit: RObject, values: Array, fleet: int = 0) -> pd.DataFrame:
    """Catch data may end a year early, and have a third dimension for the fleets."""
    years = fit["data"]["years"].array
    values = (values[:, :, fleet] if values.ndim == 3 else values)[: len(years)]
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
    if fit["conf"]["stockRecruitmentModelCode"].array[0] not in _NO_CURVE:
        assessment.note_own_curve(notices)
    stock, seen = _population(fit), _observed(fit).dropna(subset="index")
    table = stock.recruits(
        _spawners(fit, stock), " ".join(fit["data"]["fleetNames"].texts), notices
    )
    unseen = ~(table["year"] - table["recruitment_age"]).isin(seen["year"] - seen["age"])
    return assessment.marking_assumed(table, unseen, "no catch or survey has seen them", notices)


def _spawners(fit: RObject, stock: Population) -> pd.Series:
    return _reported(fit, "logssb") - stock.spawners_of_age_0()


def _observed(fit: RObject) -> pd.DataFrame:
    """The catches and indices that have ages. Fleets count from 0."""
    data = fit["data"]
    rows = pd.DataFrame(data["aux"].array[:, :3].astype(int), columns=["year", "fleet", "age"])
    rows = rows.assign(fleet=rows["fleet"] - 1, index=np.exp(data["logobs"].array))
    rows["weight"] = data["weight"].array if "weight" in data else np.nan
    return rows[np.isin(data["fleetTypes"].array[rows["fleet"]], _WITH_AGES)]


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


def _given(fit: RObject, name: str, fleet: int = 0) -> pd.DataFrame:
    if name in _SMOOTHED:
        switch, estimate, inverse = _SMOOTHED[name]
        if switch in fit["conf"] and fit["conf"][switch].array[0]:
            return _table(fit, inverse(fit["pl"][estimate].array), fleet)
    return _table(fit, fit["data"][name].array, fleet)


def _has_landings(fit: RObject) -> bool:
    """A fit that does not tell landings from discards has these empty, or all 0."""
    names = ("landFrac", "landMeanWeight")
    return all(name in fit["data"] and (fit["data"][name].array > 0).any() for name in names)


def _fleets(fit: RObject) -> list[Fleet]:
    # Each fleet's key gives every age its row of logF, or -1 for an age that is not fished.
    rates = np.exp(fit["pl"]["logF"].array)
    rates = np.vstack([rates, np.zeros(rates.shape[1])])
    keys = fit["conf"]["keyLogFsta"].array[fit["data"]["fleetTypes"].array == _CATCH].astype(int)
    fleets = []
    for i, key in enumerate(keys):
        weight = _given(fit, "catchMeanWeight", i)
        fleet = Fleet(_table(fit, rates[key].T), weight, 1.0, weight)
        if _has_landings(fit):
            share, weight = (
                _given(fit, n, i).clip(lower=0) for n in ("landFrac", "landMeanWeight")
            )
            fleet = fleet._replace(landed_share=share, landed_weight=weight)
        fleets.append(fleet)
    return fleets


def _population(fit: RObject) -> Population:
    fleets = _fleets(fit)
    before = [_given(fit, "propF", i) for i in range(len(fleets))]
    f_spwn = assessment.averaged(before, [fleet.fishing_mortality for fleet in fleets])
    return Population(
        numbers=_numbers(fit),
        natural_mortality=_given(fit, "natMor"),
        maturity=_given(fit, "propMat"),
        spawning_weight=_given(fit, "stockMeanWeight"),
        m_spwn=_given(fit, "propM"),
        f_spwn=f_spwn.fillna(before[0]).clip(upper=1),
        plus_group=bool(fit["conf"]["maxAgePlusGroup"].array[0]),
        **assessment.one_fishery(fleets, with_landings=_has_landings(fit)),
    )


def _covariance(fit: RObject) -> Array | None:
    """Of the last year's log numbers, and then of the log of its mean F."""
    if "covY" not in fit["sdrep"]:
        return None
    conf, rates = fit["conf"], np.exp(fit["pl"]["logF"].array[:, -1])
    first, last = (conf["fbarRange"].array - conf["minAge"].array).astype(int)
    keys = conf["keyLogFsta"].array[fit["data"]["fleetTypes"].array == _CATCH, first : last + 1]
    shares = np.bincount(keys[keys >= 0].astype(int), minlength=len(rates)) * rates
    ages = len(fit["pl"]["logN"].array)
    slopes = np.zeros((ages + 1, ages + len(rates)))
    slopes[:ages, :ages], slopes[ages, ages:] = np.eye(ages), shares / shares.sum()
    return slopes @ fit["sdrep"]["covY"].array @ slopes.T


def _life_history(fit: RObject, notices: Notices) -> pd.DataFrame:
    stock = _population(fit)
    return stock.life_history(
        spawners=_spawners(fit, stock),
        catch=_reported(fit, "logCatch"),
        landings=_reported(fit, "logLand") if _has_landings(fit) else None,
        covariance=_covariance(fit),
    )
