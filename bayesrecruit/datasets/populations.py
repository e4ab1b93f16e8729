"""Survey indices of young fish, laid out from the files in which working groups published them.

Most are later versions of the populations of Myers and Cadigan (1993). The surveys have the names
that the paper gives them. A survey that changed its trawl is two series, where the file keeps them
apart.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import read_surveys

OLDEST = 3
# When the surveys are at sea, as fractions of the year, for files that do not say.
_WINTER, _SPRING, _SUMMER, _AUTUMN = 0.15, 0.3, 0.625, 0.8
_FIRST_QUARTER, _INSHORE = 0.125, 0.75


def north_sea_haddock(tuning: Path) -> pd.DataFrame:
    names = {
        "EngGFS Q3 GRT": "EGFS",
        "EngGFS Q3 GOV": "EGFS_GOV",
        "ScoGFS Aberdeen Q3": "SGFS",
        "ScoGFS Q3 GOV": "SGFS_GOV",
        "IBTS Q1": "IYFS",
    }
    return _young(_fleets(tuning, names))


def north_sea_whiting(catches: Path, about: Path, fleets: Path) -> pd.DataFrame:
    chosen = {
        "Wgh_ENGFS_1977-1991": ("EGFS", _SUMMER),
        "Whg_IBTS_Q1_1983-2011": ("IYFS", _FIRST_QUARTER),
        "Whg_SCOGFS_1982-1994": ("SGFS", _SUMMER),
        "Whg_IBTS_Q3_1991-2010": ("IBTS_Q3", _SUMMER),
    }
    return _young(_multispecies(catches, about, fleets, chosen))


def north_sea_plaice(tuning: Path, catches: Path, about: Path, fleets: Path) -> pd.DataFrame:
    offshore = _fleets(tuning, {"BTS-Isis": "BTS", "SNS": "SNS"})
    inshore = _multispecies(catches, about, fleets, {"Ple_DFS_1091-2010": ("DFS", _INSHORE)})
    return _young(pd.concat([offshore, inshore]))


def new_england(tuning: Path) -> pd.DataFrame:
    names = {"NEFSC_Spring": "SPRING", "NEFSC_Fall": "FALL", "MADMF_Spring": "MADMF", "DFO": "DFO"}
    return _young(_fleets(tuning, names))


def georges_bank_haddock(tuning: Path) -> pd.DataFrame:
    """The file dates every survey at 1 January, and so moves the autumn's on by a year and age."""
    rows = _fleets(tuning, {"NEFSC_Spring": "SPRING", "NEFSC_Fall": "FALL", "DFO": "DFO"})
    rows.loc[rows["survey"] == "FALL", ["year", "age"]] -= 1
    rows["timing"] = rows["survey"].map({"SPRING": _SPRING, "FALL": _AUTUMN, "DFO": _WINTER})
    return _young(rows)


def georges_bank_yellowtail(vpa_input: Path) -> pd.DataFrame:
    """From the input of a VPA, which has a column for each series and age, and 0 for no survey.

    The assessment splits its series at 1995, though the surveys went on unchanged. They are joined.
    """
    joined = {
        "USsearly": ("SPRING_Y41", _SPRING),
        "USspr": ("SPRING", _SPRING),
        "USspr95": ("SPRING", _SPRING),
        "USfall": ("FALL", _AUTUMN),
        "USfall95": ("FALL", _AUTUMN),
        "Canada": ("DFO", _WINTER),
        "Can95": ("DFO", _WINTER),
    }
    lines = [line.split() for line in vpa_input.read_text("ascii").splitlines()]
    settings = lines[lines.index(["PARAM"]) + 1]
    count, first_year = int(settings[0]), int(settings[5])
    top = lines.index(["SURVEY", "INDEX"])
    columns = pd.MultiIndex.from_arrays([lines[top + 1], list(map(int, lines[top + 2]))])
    values = np.array(lines[top + 5 : top + 6 + count], float)  # one year beyond the catches
    table = pd.DataFrame(values, first_year + np.arange(len(values)), columns)
    parts = []
    for series, (name, timing) in joined.items():
        by_age = table[series]
        parts.append(_long(by_age[(by_age > 0).any(axis=1)], name, timing))
    return _young(pd.concat(parts))


def icelandic_haddock(indices: Path) -> pd.DataFrame:
    rows = pd.read_csv(indices, sep=r"\s+", names=["year", "age", "index"])
    return _young(rows.assign(survey="March", timing=0.2))


def _young(rows: pd.DataFrame) -> pd.DataFrame:
    young = rows.loc[rows["age"] <= OLDEST, ["survey", "year", "age", "index", "timing"]]
    return young.reset_index(drop=True)


def _fleets(tuning: Path, names: dict[str, str]) -> pd.DataFrame:
    rows = read_surveys(tuning).frame
    return rows.assign(survey=rows["survey"].map(names)).dropna(subset="survey")


def _long(by_age: pd.DataFrame, survey: str, timing: float) -> pd.DataFrame:
    rows = by_age.reset_index(names="year").melt("year", var_name="age", value_name="index")
    return rows.astype({"age": int}).assign(survey=survey, timing=timing)


def _multispecies(
    catches: Path, about: Path, fleets: Path, chosen: dict[str, tuple[str, float]]
) -> pd.DataFrame:
    """From the input of SMS, ICES's multispecies model. Three files list the fleets in one order.

    Each year of a fleet has an effort, which only sets its scale, and a catch at each age.
    """
    spans = [row for row in _uncommented(about) if len(row) == 10]
    names = [line.strip().rstrip("_") for line in fleets.read_text("latin-1").splitlines()]
    numbers = (float(word) for row in _uncommented(catches) for word in row)
    parts = []
    for name, span in zip(names, spans, strict=False):  # a note follows the last name
        years, ages = (range(int(span[at]), int(span[at + 1]) + 1) for at in (0, 4))
        block = np.fromiter(islice(numbers, len(years) * (1 + len(ages))), float)
        if name in chosen:
            by_age = pd.DataFrame(block.reshape(len(years), -1)[:, 1:], years, ages)
            parts.append(_long(by_age, *chosen[name]))
    rows = pd.concat(parts)
    return rows[rows["index"] >= 0]


def _uncommented(path: Path) -> Iterator[list[str]]:
    return (line.partition("#")[0].split() for line in path.read_text("latin-1").splitlines())
