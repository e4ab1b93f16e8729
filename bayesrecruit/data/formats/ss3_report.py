"""The tables in Stock Synthesis's Report.sso, from version 3.24 on, under one set of names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np
import pandas as pd

from bayesrecruit.data import limits
from bayesrecruit.data.columns import Array

_OLD_NAMES = {
    "year": "yr",
    "yr.s": "time",
    "spawn_bio": "spawnbio",
    "gender": "sex",
    "name": "fleet_name",
    "age": "int_age",
    "wt_len": "wt_f",
    "wt_len_f": "wt_f",
    "wt_len_m": "wt_m",
}
_KEYS = ("area", "bio_pattern", "sex", "settlement", "morph", "fleet", "yr", "seas", "int_age")
_IN_SEVERAL_BLOCKS = ("SPAWN_RECRUIT", "DEFINITIONS")
_LAST_SECTION = "Z_AT_AGE_Annual_1"  # of older reports; any other ends with a blank line
_BLANK_LINE = re.compile(r"\n[ \t]*\n")


def heading(name: str) -> re.Pattern[str]:
    """The list of contents at the top has these names too, but not at the start of a line."""
    return re.compile(rf"\n ?{name}(?:_in_endyr\S*)?(?:[ \t][^\n]*)?\n")


class Report:
    def __init__(self, text: str, origin: str) -> None:
        self.text, self.origin = text, origin

    def find(self, section: str, having: Collection[str]) -> pd.DataFrame | None:
        """The first table in a section whose header has these names. All are in lower case."""
        found = heading(section).search(self.text)
        if found is None:
            return None
        several = section in _IN_SEVERAL_BLOCKS
        closing = re.compile(r"\n ?[A-Za-z_()-]+ +report:") if several else _BLANK_LINE
        following = closing.search(self.text, found.end())
        end = following.start() if following else len(self.text)
        for line in re.compile(r"(?m)^ *[A-Za-z].*$").finditer(self.text, found.end(), end):
            names = [_OLD_NAMES.get(name, name) for name in line[0].lower().split()]
            if set(having) <= set(names):
                blank = _BLANK_LINE.search(self.text, line.end())
                if blank is None and section != _LAST_SECTION:
                    raise ValueError(f"it ends inside {section}")
                return self._rows(names, line.end() + 1, blank.start() if blank else end)
        return None

    def table(self, section: str, having: Collection[str]) -> pd.DataFrame:
        table = self.find(section, having)
        if table is None:
            raise KeyError(f"the table {section}, which the starter file may have turned off")
        return table

    def _rows(self, names: list[str], start: int, end: int) -> pd.DataFrame:
        """Only rows that have a year, if any has. Columns that label a row become integers."""
        limits.check_parsed(self.origin, end - start, "one table of a report")
        lines = takewhile(lambda line: line[:1] != "#", self.text[start:end].split("\n"))
        rows = [(line.split() + [""] * len(names))[: len(names)] for line in lines]
        table = pd.DataFrame(rows, columns=names, dtype=object)
        table = table.loc[:, ~table.columns.duplicated()]
        table = table[[row.isdecimal() for row in table.get("yr", table.iloc[:, 0])]]
        keys = {
            key: table[key].replace("NA", "0").astype(int) for key in _KEYS if key in table.columns
        }
        return table.assign(**keys).reset_index(drop=True)

    def setting(self, name: str) -> list[float]:
        """The numbers on the line that starts with this name, if there is one."""
        found = re.search(rf"\n{name}:?((?: +-?[\d.][-+\d.e]*)+)", self.text)
        return [float(number) for number in found[1].split()] if found else []

    @cached_property
    def _selectivity(self) -> pd.DataFrame:
        return self.table("AGE_SELEX", ["factor", "fleet"])

    def factor(self, name: str) -> pd.DataFrame:
        """One kind of row in AGE_SELEX, which also has fecundity and the fleets' weights."""
        return self._selectivity[self._selectivity["factor"] == name]

    @cached_property
    def alive(self) -> pd.DataFrame:
        """Numbers at the start of each season of the data, for each area and morph."""
        table = self.table("NUMBERS_AT_AGE", ["beg/mid", "era"])
        return table[(table["era"] == "TIME") & (table["beg/mid"] == "B")].reset_index(drop=True)

    @cached_property
    def year_classes(self) -> pd.DataFrame:
        """By the year of spawning. Rows before the start only make up the first year's ages."""
        table = self.table("SPAWN_RECRUIT", ["pred_recr", "era"])
        table = table.assign(era=table["era"].str.lower()).set_index("yr")
        (start,) = self.setting("Start_year") or [0]
        return table[~table["era"].str.startswith("init") & (table.index >= start)]

    @cached_property
    def settled(self) -> pd.Series:
        """By year, the youngest fish at the start of the seasons in which they settle.

        Its name is their age. Stock Synthesis adds those that would have died since the start of
        the season, so that M can act on all of it.
        """
        numbers = at_ages(self.alive)
        age = numbers.columns[numbers.any()][0]
        seasons = numbers[age].groupby([self.alive[key] for key in ("yr", "morph", "seas")]).sum()
        return seasons[seasons > 0].groupby(["yr", "morph"]).first().groupby("yr").sum()

    @cached_property
    def lag(self) -> int:
        """The years from spawning to settling, which are the first age or one more."""
        spawned, age = self.year_classes["pred_recr"].astype(float), int(self.settled.name)

        def mismatch(lag: int) -> float:
            return float(np.log(self.settled / spawned.set_axis(spawned.index + lag)).std())

        return age + 1 if mismatch(age + 1) < mismatch(age) - 1e-3 else age


def at_ages(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that are ages, as numbers."""
    ages = [name for name in table.columns if name.isdecimal()]
    return table[ages].astype(float).rename(columns=int)


def values_for(wanted: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """For each wanted row, the values at age in the table's row with those keys. Blank if none.

    A report may leave out years in which nothing changed, so an earlier year's row will do.
    """
    return at_ages(table).reindex(rows_for(wanted, table, keys)).set_axis(wanted.index)


def rows_for(wanted: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str]) -> Array:
    """The labels of the rows that ``values_for`` takes, or -1."""
    by = [key for key in keys if key in table.columns and key in wanted.columns]
    left = wanted[[*by, "yr"]].assign(place=np.arange(len(wanted))).sort_values("yr")
    right = table[[*by, "yr"]].assign(label=table.index).sort_values("yr")
    matched = pd.merge_asof(left, right, on="yr", by=by).sort_values("place")
    return np.asarray(matched["label"].fillna(-1), int)
