"""The .rdat file of ASAP 3, NOAA's Age Structured Assessment Program. Its first age is 1."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.formats import assessment, r_text
from bayesrecruit.data.formats.assessment import Assessment, Extract, Part, Population
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import listing

_PROGRAM = "ASAP"
_IN_NUMBERS = 2  # and 1 is in weight
_ALL_YEAR = -1  # an index's month


def recognised(text: str) -> bool:
    return re.search(r'(?s)structure\(\s*list\(.*program\s*=\s*"ASAP', text[:3000]) is not None


def read(text: str, origin: str) -> Assessment:
    assessment.require_modest(len(text), origin, "an .rdat file")
    with assessment.refusing_damage(origin, _PROGRAM):
        run = r_text.parse(text)
    parts: dict[Part, Extract] = {
        Part.RECRUITS: partial(_recruits, run),
        Part.SURVEYS: partial(_surveys, run),
        Part.NUMBERS: lambda notices: assessment.long_by_age(_table(run, run["N.age"]), True),
        Part.LIFE: partial(_life_history, run),
    }
    return Assessment(origin, _PROGRAM, parts)


def _table(run: RObject, matrix: RObject) -> pd.DataFrame:
    years, ages = matrix.array.shape
    return pd.DataFrame(
        matrix.array, run["parms"]["styr"].array + np.arange(years), range(1, ages + 1)
    )


def _recruits(run: RObject, notices: Notices) -> pd.DataFrame:
    steepness = run["SR.parms"]["SR.steepness"].array[0]
    if run["like"]["lk.Recruit.devs"].array[0] and steepness < 0.99:
        assessment.note_own_curve(notices, f", of steepness {steepness:.2g}")
    young = _table(run, run["N.age"])[1]
    return assessment.by_year(young.index, run["SSB"].array, young.to_numpy(), 1)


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
        timing = 0.5 if about["month"] == _ALL_YEAR else (about["month"] - 1) / 12
        parts.append(rows.assign(survey=name, timing=timing, cv=rows["year"].map(cvs)))
    if left_out:
        notices.add(f"Left out {listing(left_out)}, which are in weight or have no ages.")
    if parts:
        notices.add("ASAP gives the CV of each survey's total. Every age was given that CV.")
    return assessment.stacked(parts)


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
    return shares.where(shares.sum(axis=1) > 0, axis=0)  # a year with no ages has only zeros


def _life_history(run: RObject, notices: Notices) -> pd.DataFrame:
    table, before = partial(_table, run), run["options"]["frac.yr.spawn"].array[0]
    maturity = table(run["maturity"])
    population = Population(
        numbers=table(run["N.age"]),
        escaping=np.exp(-table(run["F.age"])),
        natural_mortality=table(run["M.age"]),
        maturity=maturity,
        spawning_weight=(table(run["fecundity"]) / maturity).fillna(0),
        catch_weight=table(run["WAA.mats"]["WAA.catch.all"]),
        m_spwn=before,
        f_spwn=before,
    )
    return population.life_history(notices, pd.Series(run["SSB"].array, maturity.index))
