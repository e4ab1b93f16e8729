"""Stock Synthesis's Report.sso."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import takewhile

import numpy as np
import pandas as pd

from bayesrecruit.data.formats import assessment
from bayesrecruit.data.formats.assessment import Assessment, Part, Population
from bayesrecruit.data.notices import Notices, Rank, spans
from bayesrecruit.errors import InputError, listing

_PROGRAM = "Stock Synthesis"
_OLD_NAMES = {"year": "yr", "spawn_bio": "spawnbio", "gender": "sex", "name": "fleet_name"}
_SAME_AS_RECRUITS = 33  # a code for a survey's units
_IN_NUMBERS = 0


def recognised(text: str) -> bool:
    return "Stock_Synthesis" in text[:2000] and _heading("SPAWN_RECRUIT").search(text) is not None


def read(text: str, origin: str) -> Assessment:
    report = _Report(text, origin)
    parts = {
        Part.RECRUITS: report.recruits,
        Part.SURVEYS: report.surveys,
        Part.NUMBERS: lambda notices: assessment.long_by_age(report.numbers(notices), True),
        Part.LIFE: report.life_history,
    }
    return Assessment(origin, _PROGRAM, parts)


def _heading(name: str) -> re.Pattern[str]:
    """The list of contents at the top has these names too, but not at the start of a line."""
    return re.compile(rf"\n{name}(?:[ \t][^\n]*)?\n")


class _Report:
    def __init__(self, text: str, origin: str) -> None:
        self._text, self._origin = text, origin

    def _table(self, section: str, having: Collection[str]) -> pd.DataFrame:
        """The first table in a section whose header has these names. All are in lower case."""
        found = _heading(section).search(self._text)
        if found is None:
            raise KeyError(f"the section {section}, which the starter file may have turned off")
        following = re.compile(r"\n[A-Za-z_()-]+ +report:").search(self._text, found.end())
        end = following.start() if following else len(self._text)
        header = re.compile(rf"(?im)^(?=.*\b(?:{'|'.join(having)})\b).*$")
        for line in header.finditer(self._text, found.end(), end):
            names = [_OLD_NAMES.get(name, name) for name in line[0].lower().split()]
            if set(having) <= set(names):
                blank = re.compile(r"\n[ \t]*\n").search(self._text, line.end())
                if blank is None:
                    raise ValueError(f"it ends inside {section}")
                return self._rows(names, line.end() + 1, blank.start())
        raise KeyError(f"the table of {section}")

    def _rows(self, names: list[str], start: int, end: int) -> pd.DataFrame:
        assessment.require_modest(end - start, self._origin, "one table of a report")
        lines = takewhile(lambda line: line[:1] != "#", self._text[start:end].split("\n"))
        rows = [(line.split() + [""] * len(names))[: len(names)] for line in lines]
        table = pd.DataFrame(rows, columns=names, dtype=object)
        return table.loc[:, ~table.columns.duplicated()]

    def _setting(self, name: str) -> str | None:
        found = re.search(rf"\n{name}:? +([-\d.e]+)", self._text)
        return found[1] if found else None

    def _by_year_class(self) -> pd.DataFrame:
        table = self._table("SPAWN_RECRUIT", ["pred_recr", "era"])
        table = table[table["yr"].str.isdecimal()]
        return table.set_index(table["yr"].astype(int))

    def recruits(self, notices: Notices) -> pd.DataFrame:
        table = self._by_year_class()
        era = table["era"].str.lower()
        forecast = era.str.startswith("fore")
        on_curve = ~forecast & (pd.to_numeric(table["dev"], errors="coerce").fillna(0) == 0)
        if on_curve.any():
            notices.add(
                f"Left out the recruits of {spans(table.index[on_curve])}: they were not "
                "estimated, but taken from the assessment's own curve."
            )
        if (outer := era.isin(["early", "late"]) & ~on_curve).any():
            years = spans(table.index[outer])
            notices.add(
                f"The recruits of {years} are outside the assessment's main period, and so largely "
                f"assumed. They were kept; --exclude-recruits {years.replace(' ', '')} drops them.",
                Rank.DOUBT,
            )
        steepness = self._setting("steepness")
        assessment.note_own_curve(notices, f", of steepness {steepness}" if steepness else "")
        notices.add("Left out the virgin and initial rows, which are no years.", Rank.ROUTINE)
        columns = {
            "year_class": table.index,
            "spawners": table["spawnbio"].astype(float),
            "recruits": table["pred_recr"].astype(float).mask(on_curve),
            "recruitment_age": 0,
            "era": np.where(forecast, "forecast", "estimated"),
        }
        return pd.DataFrame(columns)

    def surveys(self, notices: Notices) -> pd.DataFrame:
        """An index has an age only if it sees one alone. Age compositions are in another file."""
        indices = self._table("INDEX_2", ["fleet_name", "obs", "se"])
        fleets = self._table("DEFINITIONS", ["fleet_name", "survey_units"])
        units = dict(zip(fleets["fleet_name"], fleets["survey_units"], strict=True))
        selected = self._table("AGE_SELEX", ["factor", "fleet"])
        selected, parts, others = selected[selected["factor"] == "Asel"], [], []
        for (fleet, name), rows in indices.groupby(["fleet", "fleet_name"], sort=False):
            seen = _at_ages(selected[selected["fleet"] == fleet]).max() > 0
            ages = [0] if int(units[name]) == _SAME_AS_RECRUITS else list(seen.index[seen])
            if len(ages) != 1 or int(units[name]) not in (_IN_NUMBERS, _SAME_AS_RECRUITS):
                others.append(name)
                continue
            years = rows["yr"].astype(int)
            columns = {"survey": name, "year": years, "age": ages[0]}
            columns["index"] = rows["obs"].astype(float)
            columns["timing"] = (rows["time"].astype(float) - years).round(4)
            columns["log_se"] = rows.get("se_input", rows["se"]).astype(float)
            columns["use"] = 1 * (rows["use"].astype(float) > 0)
            parts.append(pd.DataFrame(columns))
        if others:
            notices.add(
                f"Left out {listing(others)}: the report has only a total over the ages. Give "
                "indices by age in a file of their own, and this one as --stock-file."
            )
        return assessment.stacked(parts)

    def _alive(self) -> pd.DataFrame:
        """Numbers by (year, area, morph) at the start of each year of the data."""
        table = self._table("NUMBERS_AT_AGE", ["beg/mid", "era"])
        first = (table["era"] == "TIME") & (table["beg/mid"] == "B") & (table["seas"] == "1")
        return _at_ages(table[first], ["yr", "area", "morph"])

    def numbers(self, notices: Notices) -> pd.DataFrame:
        notices.add("Added up the sexes and areas, and left out the forecast years.", Rank.ROUTINE)
        totals = self._alive().groupby("yr").sum()
        return totals.loc[:, totals.max() > 0]  # age 0 may settle later in the year

    def life_history(self, notices: Notices) -> pd.DataFrame:
        """Each value is the average over the sexes and areas, by their numbers."""
        alive = self._alive()
        totals = alive.groupby("yr").sum()
        if self._setting("N_seasons") != "1" or not (totals[0] > 0).all():
            raise InputError(
                f"{self._origin} has seasons, or fish that settle after their first year, which a "
                "yearly life history cannot hold. Write one as a table."
            )

        def averaged(values: pd.DataFrame) -> pd.DataFrame:
            spread = values.reindex(alive.index.droplevel(["yr", "area"])).set_axis(alive.index)
            return (alive * spread.fillna(0)).groupby("yr").sum() / totals

        biology = self._table(r"Biology_at_age\w*", ["morph", "wt_mid"])
        age = "int_age" if "int_age" in biology else "age"
        biology = biology[["morph", age, "m", "wt_mid"]].astype(float).set_index(["morph", age])
        weight = averaged(biology["wt_mid"].unstack())
        eggs = self._table("AGE_SELEX", ["factor", "fleet"])
        eggs = _at_ages(eggs[eggs["factor"] == "Fecund"], ["yr", "morph"]).sort_index()
        output = averaged(eggs.loc[: totals.index[-1]].groupby("morph").last())
        fishing = self._table("F_AT_AGE", ["fleet", "era"])
        fishing = _at_ages(fishing[fishing["era"] == "TIME"], ["yr", "area", "morph"])
        fishing = fishing.groupby(["yr", "area", "morph"]).sum().reindex(alive.index, fill_value=0)
        # Only the product of these two counts, and the spawning output may be in eggs.
        maturity = (output / weight).clip(upper=1)
        before = (float(self._setting("Spawn_month") or 1) - 1) / 12
        population = Population(
            numbers=totals,
            escaping=(alive * np.exp(-fishing)).groupby("yr").sum() / totals,
            natural_mortality=averaged(biology["m"].unstack()),
            maturity=maturity,
            spawning_weight=(output / maturity).fillna(weight),
            catch_weight=weight,
            m_spwn=before,
            f_spwn=before,
        )
        return population.life_history(notices, self._by_year_class()["spawnbio"].astype(float))


def _at_ages(table: pd.DataFrame, keys: list[str] | None = None) -> pd.DataFrame:
    """The columns that are ages, as numbers."""
    ages = [name for name in table.columns if name.isdecimal()]
    values = table[ages].astype(float).rename(columns=int)
    return values.set_axis(pd.MultiIndex.from_frame(table[keys].astype(int))) if keys else values
