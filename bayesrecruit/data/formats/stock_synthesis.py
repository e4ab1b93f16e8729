"""Stock Synthesis's Report.sso."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.formats import assessment, ss3_life
from bayesrecruit.data.formats.assessment import Assessment, Extract, Part
from bayesrecruit.data.formats.ss3_report import Report, at_ages, heading
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import listing

_PROGRAM = "Stock Synthesis"
_SAME_AS_RECRUITS = 33  # a code for a survey's units
_IN_NUMBERS = 0


def recognised(text: str) -> bool:
    return "Stock_Synthesis" in text[:2000] and heading("SPAWN_RECRUIT").search(text) is not None


def read(text: str, origin: str) -> Assessment:
    report = Report(text, origin)
    parts: dict[Part, Extract] = {
        Part.RECRUITS: partial(_recruits, report),
        Part.SURVEYS: partial(_surveys, report),
        Part.NUMBERS: partial(_numbers, report),
        Part.LIFE: partial(ss3_life.life_history, report),
    }
    return Assessment(origin, _PROGRAM, parts)


def _recruits(report: Report, notices: Notices) -> pd.DataFrame:
    rows = report.year_classes
    forecast = rows["era"].str.startswith("fore")
    age, lag = _age_and_lag(report)
    columns = {
        "year_class": rows.index,
        "spawners": rows["spawnbio"].astype(float),
        "recruits": rows["pred_recr"].astype(float),
        "recruitment_age": age,
        "recruitment_lag": lag,
        "era": np.where(forecast, "forecast", "estimated"),
    }
    on_curve = ~forecast & (pd.to_numeric(rows["dev"], errors="coerce").fillna(0) == 0)
    outer = ~forecast & ~on_curve & (rows["era"] != "main")
    table = pd.DataFrame(columns)
    for assumed, why in (
        (on_curve, "the recruits lie on the assessment's own curve, with no deviation"),
        (outer, "it is outside the assessment's main period of deviations"),
    ):
        table = assessment.marking_assumed(table, assumed, why, notices)
    stated = re.search(r"\nsteepness: +([\d.]+)|\n([\d.]+) steep", report.text)
    assessment.note_own_curve(notices, f", of steepness {stated[1] or stated[2]}" if stated else "")
    notices.add("Left out the virgin and initial rows, which come before any year.", Rank.ROUTINE)
    return table


def _age_and_lag(report: Report) -> tuple[int, int]:
    try:
        return int(report.settled.name), report.lag
    except assessment.MALFORMED:  # a short report has no numbers at age
        settling = report.find("RECRUITMENT_DIST", ["settle_month", "int_age"])
        age = 0 if settling is None else int(settling["int_age"].min())
        return age, age


def _surveys(report: Report, notices: Notices) -> pd.DataFrame:
    """An index has an age only if it sees one alone. Age compositions are in another file."""
    indices = report.table("INDEX_2", ["fleet_name", "obs", "se"])
    units = report.setting(r"Survey_units(?:\(\S*\))?")
    if not units:
        units = report.table("DEFINITIONS", ["fleet_name", "survey_units"])["survey_units"].tolist()
    selected, parts, others = report.factor("Asel"), [], []
    for (fleet, name), rows in indices.groupby(["fleet", "fleet_name"], sort=False):
        unit, seen = int(units[fleet - 1]), at_ages(selected[selected["fleet"] == fleet]).any()
        ages = [_age_and_lag(report)[0]] if unit == _SAME_AS_RECRUITS else list(seen.index[seen])
        if len(ages) != 1 or unit not in (_IN_NUMBERS, _SAME_AS_RECRUITS):
            others.append(name)
            continue
        # An index of recruits is filed under the year of their spawning.
        later = _age_and_lag(report)[1] if unit == _SAME_AS_RECRUITS else 0
        columns = {"survey": name, "year": rows["yr"] + later, "age": ages[0]}
        columns["index"] = rows["obs"].astype(float)
        columns["timing"] = (rows["time"].astype(float) - rows["yr"]).round(4)
        columns["log_se"] = rows.get("se_input", rows["se"]).astype(float)
        columns["use"] = 1 * (rows["use"].astype(float) > 0)
        parts.append(pd.DataFrame(columns))
    if others:
        notices.add(
            f"Left out {listing(others)}: the report has only a total over the ages. Give "
            "indices by age in a file of their own, and this one as --stock-file."
        )
    return assessment.stacked(parts)


def _numbers(report: Report, notices: Notices) -> pd.DataFrame:
    notices.add("Added up the sexes and areas, and left out the forecast years.", Rank.ROUTINE)
    first = report.alive[report.alive["seas"] == 1]
    totals = at_ages(first).groupby(first["yr"]).sum()
    return assessment.long_by_age(totals.loc[:, totals.any()], True)  # age 0 may settle later
