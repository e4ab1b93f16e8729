"""The .rdat file of ASAP 3, NOAA's Age Structured Assessment Program. Its first age is 1."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data import limits
from bayesrecruit.data.formats import assessment, r_objects
from bayesrecruit.data.formats.assessment import Assessment, Extract, Fleet, Part, Population
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import listing

_PROGRAM = "ASAP"
_IN_NUMBERS = 2  # and 1 is in weight
_ALL_YEAR = -1  # an index's month


def recognised(text: str) -> bool:
    return re.search(r'(?s)structure\(\s*list\(.*program\s*=\s*"ASAP', text[:3000]) is not None


def read(text: str, origin: str) -> Assessment:
    limits.check_parsed(origin, len(text), "an .rdat file")
    with assessment.refusing_damage(origin, _PROGRAM):
        run = r_objects.parse_text(text)
    parts: dict[Part, Extract] = {
        Part.RECRUITS: partial(_recruits, run),
        Part.SURVEYS: partial(_surveys, run),
        Part.NUMBERS: lambda notices: assessment.long_by_age(_table(run, run["N.age"]), True),
        Part.LIFE: partial(_life_history, run),
    }
    return Assessment(origin, _PROGRAM, parts)


def _table(run: RObject, matrix: RObject) -> pd.DataFrame:
    """By (year, age)."""
    years, ages = matrix.array.shape
    return pd.DataFrame(
        matrix.array, run["parms"]["styr"].array + np.arange(years), range(1, ages + 1)
    )


def _recruits(run: RObject, notices: Notices) -> pd.DataFrame:
    steepness = run["SR.parms"]["SR.steepness"].array[0]
    if run["like"]["lk.Recruit.devs"].array[0] and steepness < 0.99:
        assessment.note_own_curve(notices, f", of steepness {steepness:.2g}")
    young = _table(run, run["N.age"])[1]
    table = assessment.by_year(young.index, run["SSB"].array, young.to_numpy(), 1)
    on_curve = run["SR.resids"]["logR.dev"].array == 0
    why = "they lie on the assessment's own curve, with no deviation"
    table = assessment.marking_assumed(table, on_curve, why, notices)
    unseen = ~on_curve & (young.index > _last_seen(run))
    return assessment.marking_assumed(table, unseen, "no catch or survey has seen them", notices)


def _last_seen(run: RObject) -> float:
    """The last year whose age 1 has been old enough for a fleet or a survey."""
    ends = [(run["parms"]["endyr"].array[0], run["fleet.sel.start.age"].array.min())]
    youngest = run["control.parms"]["index.sel.start.age"].array
    ends += zip((y.array.max() for y in run["index.year"].items.values()), youngest, strict=True)
    return float(max(year - age + 1 for year, age in ends))


def _surveys(run: RObject, notices: Notices) -> pd.DataFrame:
    """Each index is a total, which its age composition divides."""
    parts, left_out = [], []
    for i, (name, totals) in enumerate(run["index.obs"].items.items()):
        about = {
            key: run["control.parms"][f"index.{key}"].array[i]
            for key in ("month", "sel.start.age", "sel.end.age", "age.comp.flag")
        }
        years = run["index.year"][name].array
        ages = range(int(about["sel.start.age"]), int(about["sel.end.age"]) + 1)
        shares = _shares(run, i, name, bool(about["age.comp.flag"]), ages)
        if shares is None:
            left_out.append(name)
            continue
        at_age = shares.loc[years].mul(totals.array, axis=0)
        rows = assessment.long_by_age(at_age, ages[-1] == run["parms"]["nages"].array[0])
        cvs = pd.Series(run["index.cv"][name].array, years)
        timing = _timing(about["month"], notices)
        parts.append(rows.assign(survey=name, timing=timing, cv=rows["year"].map(cvs)))
    if left_out:
        notices.add(f"Left out {listing(left_out)}, which are in weight or have no ages.")
    if parts:
        notices.add("ASAP gives the CV of each survey's total. Every age was given that CV.")
    return assessment.stacked(parts)


def _timing(month: float, notices: Notices) -> float:
    if month == _ALL_YEAR:
        return 0.5
    if month < 1:
        notices.add("Took a survey's month under 1 for a share of the year.")
        return month
    return (month - 1) / 12


def _shares(run: RObject, i: int, name: str, aged: bool, ages: range) -> pd.DataFrame | None:
    """By (year, age): what share of the index's numbers is of that age."""
    total, parts = (
        run["control.parms"][f"index.units.{kind}"].array[i] == _IN_NUMBERS
        for kind in ("aggregate", "proportions")
    )
    if total and len(ages) == 1:
        return 0 * _table(run, run["N.age"])[list(ages)] + 1
    if not (total and parts and aged):
        return None
    shares = _table(run, run["index.comp.mats"][f"{name}.ob"]).loc[:, ages[0] : ages[-1]]
    # A missing cell is negative, and ASAP counts it in the sum by which it divides the others.
    known = shares.where(shares >= 0)
    sums = known.sum(axis=1)
    known = known.div(sums.clip(lower=1).where(known.isna().any(axis=1), 1), axis=0)
    return known.where(sums > 0, axis=0)  # a year with no ages has only zeros


def _fleets(run: RObject) -> list[Fleet]:
    """Each fleet's landings and its dead discards, which have their own F and weights."""

    def tables(group: str, start: str) -> list[pd.DataFrame]:
        members = run[group].items.items()
        return [_table(run, value) for name, value in members if name.startswith(start)]

    if "fleet.FAA" not in run:
        weight = _table(run, run["WAA.mats"]["WAA.catch.all"])
        return [Fleet(_table(run, run["F.age"]), weight, 1.0, weight)]
    return [
        Fleet(fishing, weight, landed, weight)
        for kind, weighed, landed in (("directed", "catch", 1.0), ("discarded", "discard", 0.0))
        for fishing, weight in zip(
            tables("fleet.FAA", f"FAA.{kind}"),
            tables("WAA.mats", f"WAA.{weighed}.fleet"),
            strict=True,
        )
    ]


def _life_history(run: RObject, notices: Notices) -> pd.DataFrame:
    table, before = partial(_table, run), run["options"]["frac.yr.spawn"].array[0]
    numbers, weight = table(run["N.age"]), table(run["WAA.mats"]["WAA.ssb"])
    landings, discards = (
        pd.Series(np.atleast_2d(run[f"{kind}.pred"].array).sum(axis=0), numbers.index)
        for kind in ("catch", "discard")
    )
    spawning = {"maturity": table(run["maturity"]), "spawning_weight": weight}
    if run["options"]["isfecund"].array[0]:
        spawning = assessment.as_maturity(table(run["fecundity"]), weight)
    stock = Population(
        numbers=numbers,
        natural_mortality=table(run["M.age"]),
        m_spwn=before,
        f_spwn=before,
        plus_group=True,
        **spawning,
        **assessment.one_fishery(_fleets(run), with_landings=bool(discards.any())),
    )
    spawners = pd.Series(run["SSB"].array, numbers.index)
    return stock.life_history(spawners=spawners, catch=landings + discards, landings=landings)
