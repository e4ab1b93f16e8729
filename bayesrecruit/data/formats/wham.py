"""A fit of WHAM, the Woods Hole Assessment Model, with one stock and region. Its first age is 1.

Version 2 gave its arrays further axes for the stocks and regions, and put the fleets first.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats import assessment
from bayesrecruit.data.formats.assessment import Extract, Fleet, Part, Population, Unusable
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import listing

_IN_NUMBERS = 2  # and 1 is in weight
_WITH_A_CURVE = (3, 4)  # Beverton-Holt and Ricker


def recognised(value: RObject) -> bool:
    return "wham_version" in value


def parts(fit: RObject) -> dict[Part, Extract]:
    return {
        Part.RECRUITS: partial(_recruits, fit),
        Part.SURVEYS: partial(_surveys, fit),
        Part.NUMBERS: lambda notices: assessment.long_by_age(_reported(fit, "NAA"), True),
        Part.LIFE: partial(_life_history, fit),
    }


def _given(fit: RObject, name: str) -> Array:
    return fit["input"]["data"][name].array


def _is_version_2(fit: RObject) -> bool:
    return "n_stocks" in fit["input"]["data"]


def _years(fit: RObject) -> Array:
    """Without any that were projected."""
    if _is_version_2(fit) and _given(fit, "n_stocks")[0] * _given(fit, "n_regions")[0] > 1:
        raise Unusable(
            "is a WHAM fit of several stocks or regions, which is not read here. For one stock, "
            "export its x$rep$SSB and the first age of x$rep$NAA with write.csv()."
        )
    return fit["years"].array.astype(int)


def _table(fit: RObject, values: Array) -> pd.DataFrame:
    """By (year, age)."""
    years = _years(fit)
    values = values.reshape(values.shape[-2:])[: len(years)]
    return pd.DataFrame(values, years, range(1, values.shape[1] + 1))


def _reported(fit: RObject, name: str) -> pd.DataFrame:
    return _table(fit, fit["rep"][name].array)


def _yearly(fit: RObject, values: Array) -> pd.Series:
    """Added up over any further axis."""
    years = _years(fit)
    return pd.Series(values.reshape(len(values), -1).sum(axis=1)[: len(years)], years)


def _recruits(fit: RObject, notices: Notices) -> pd.DataFrame:
    if _given(fit, "recruit_model")[0] in _WITH_A_CURVE:
        assessment.note_own_curve(notices)
    young, spawners = _reported(fit, "NAA")[1], _yearly(fit, fit["rep"]["SSB"].array)
    return assessment.by_year(young.index, spawners.to_numpy(), young.to_numpy(), 1)


def _season_start(fit: RObject, name: str, place: int) -> float:
    """Version 2 gives each time from the start of its season."""
    if not _is_version_2(fit):
        return 0.0
    return float(_given(fit, "fracyr_seasons")[: int(_given(fit, name)[place]) - 1].sum())


def _surveys(fit: RObject, notices: Notices) -> pd.DataFrame:
    """Each index is a total, which its age composition divides."""
    count, found, left_out = len(_given(fit, "units_indices")), [], []
    names = fit["input"]["index_names"].texts if "index_names" in fit["input"] else []

    def of(name: str, i: int) -> pd.Series:
        return _yearly(fit, _given(fit, name)[:, i])

    for i, name in enumerate(names or [f"index_{i + 1}" for i in range(count)]):
        units = {_given(fit, kind)[i] for kind in ("units_indices", "units_index_paa")}
        used = (of("use_indices", i) == 1) & (of("use_index_paa", i) == 1)
        if units != {_IN_NUMBERS} or not used.any():
            left_out.append(name)
            continue
        at_age = _table(fit, _given(fit, "index_paa")[i]).mul(of("agg_indices", i), axis=0)[used]
        rows = assessment.long_by_age(at_age, True)
        timing = of("fracyr_indices", i) + _season_start(fit, "index_seasons", i)
        rows = rows.assign(survey=name, timing=rows["year"].map(timing))
        rows["log_se"] = rows["year"].map(of("agg_index_sigma", i))
        found.append(rows[rows["age"].map(at_age.any())])
    if left_out:
        notices.add(f"Left out {listing(left_out)}, which are in weight or have no ages.")
    if found:
        notices.add("WHAM gives the error of each survey's total. Every age was given that error.")
    return assessment.stacked(found)


def _standard_errors(fit: RObject, name: str) -> Array:
    """From the whole of TMB's report, or from its summary. Empty if the fit has none."""
    report = fit["sdrep"] if "sdrep" in fit else RObject()
    if "sd" in report:
        return report["sd"].array[np.array(report["value"].names) == name]
    if "dimnames" in report:
        return report.array[np.array(report.labels(0)) == name, 1]
    return np.empty(0)


def _life_history(fit: RObject, notices: Notices) -> pd.DataFrame:
    def weights(place: float) -> pd.DataFrame:
        return _table(fit, _given(fit, "waa")[int(place) - 1])

    rates = fit["rep"]["FAA"].array
    by_fleet = rates if _is_version_2(fit) else rates.swapaxes(0, 1)
    fleets = [
        Fleet(_table(fit, fishing), weights(place), 1.0, weights(place))
        for fishing, place in zip(by_fleet, _given(fit, "waa_pointer_fleets"), strict=True)
    ]
    numbers = _reported(fit, "NAA")
    when = _yearly(fit, _given(fit, "fracyr_SSB")) + _season_start(fit, "spawn_seasons", 0)
    before = (0 * numbers).add(when, axis=0)
    stock = Population(
        numbers=numbers,
        natural_mortality=_reported(fit, "MAA"),
        maturity=_table(fit, _given(fit, "mature")),
        spawning_weight=weights(_given(fit, "waa_pointer_ssb")[0]),
        m_spwn=before,
        f_spwn=before,
        plus_group=True,
        **assessment.one_fishery(fleets, with_landings=False),
    )
    last, covariance = len(numbers) - 1, None
    if len(of_spawners := _standard_errors(fit, "log_SSB")):
        at_age = _standard_errors(fit, "log_NAA_rep").reshape(numbers.shape[1], -1)[:, last]
        of_f = _standard_errors(fit, "log_F_tot" if _is_version_2(fit) else "log_Fbar")
        covariance = stock.covariance(of_spawners[last], at_age, of_f[last] if len(of_f) else None)
    return stock.life_history(
        spawners=_yearly(fit, fit["rep"]["SSB"].array),
        catch=_yearly(fit, fit["rep"]["pred_catch"].array),
        covariance=covariance,
    )
