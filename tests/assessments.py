"""One invented stock, as each assessment program would write it. data/assessments has it for R."""

import gzip
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent / "data" / "assessments"
YEARS = np.arange(2001, 2011)
FISHING, WEIGHT, MATURE = np.array([[0.1, 0.4, 0.4], [0.5, 1, 2], [0, 0.5, 1]])
MORTALITY = 0.2
LANDED = np.array([0.2, 0.8, 1])  # of the fish caught; those discarded weigh half as much


def _numbers():
    rows = [np.array([10_000.0, 4000, 3000])]
    for recruits in (12, 9, 14, 13, 8, 11, 15, 7, 16):
        left = rows[-1] * np.exp(-FISHING - MORTALITY)
        rows.append(np.array([1000 * recruits, left[0], left[1] + left[2]]))
    return np.array(rows)


NUMBERS = _numbers()
CAUGHT = NUMBERS * FISHING / (FISHING + MORTALITY) * -np.expm1(-FISHING - MORTALITY)
LANDED_WEIGHT = 1.5 * WEIGHT / (LANDED + (1 - LANDED) / 2)
CATCH, LANDINGS = CAUGHT @ (1.5 * WEIGHT), CAUGHT @ (LANDED * LANDED_WEIGHT)


def spawners(f_spwn, m_spwn):
    return NUMBERS @ (np.exp(-f_spwn * FISHING - m_spwn * MORTALITY) * WEIGHT * MATURE)


def r_bytes(name):
    return gzip.decompress((FOLDER / name).read_bytes())


def as_r(value):
    if isinstance(value, dict):
        members = "\n, ".join(f"{name} = {as_r(member)}" for name, member in value.items())
        names = ", ".join(f'"{name}"' for name in value)
        return f"structure(list(\n{members}),\n.Names = c({names}))"
    if isinstance(value, str):
        return f'"{value}"'
    array = np.array(value, float)
    numbers = ", ".join(f"{number:.12e}" for number in array.ravel(order="F"))
    shape = f".Dim = c{array.shape}" if array.ndim == 2 else ".Names = NULL"
    return f"structure(c(\n{numbers}),\n{shape})" if array.ndim else numbers


def asap(**changes):
    """Two fleets share the fishing. ``changes`` replace members, or members of those."""

    def yearly(values):
        return np.broadcast_to(values, NUMBERS.shape)

    seen = YEARS != 2005
    totals = NUMBERS.sum(axis=1)
    settings = {
        "month": [8.5, 4],
        "sel.start.age": [1, 1],
        "sel.end.age": [3, 3],
        "age.comp.flag": [1, 0],
        "units.aggregate": [2, 1],
        "units.proportions": [2, 2],
    }
    run = {
        "info": {"date": "Friday, 07 Sep # 2018", "program": "ASAP3"},
        "parms": {"styr": 2001, "endyr": 2010, "nages": 3},
        "options": {"isfecund": 0, "frac.yr.spawn": 0.25},
        "like": {"lk.Recruit.devs": 0},
        "control.parms": {f"index.{name}": values for name, values in settings.items()},
        "WAA.mats": {
            "WAA.catch.fleet1": yearly(0.8 * LANDED_WEIGHT),
            "WAA.discard.fleet1": yearly(LANDED_WEIGHT / 2),
            "WAA.catch.fleet2": yearly(1.2 * LANDED_WEIGHT),
            "WAA.discard.fleet2": yearly(LANDED_WEIGHT / 2),
            "WAA.catch.all": yearly(LANDED_WEIGHT),
            "WAA.ssb": yearly(WEIGHT),
        },
        "fleet.FAA": {
            f"FAA.{kind}.fleet{fleet}": yearly(FISHING * share / 2)
            for fleet in (1, 2)
            for kind, share in (("directed", LANDED), ("discarded", 1 - LANDED))
        },
        "fleet.sel.start.age": [1, 1],
        "catch.pred": np.outer([0.4, 0.6], LANDINGS),
        "discard.pred": np.outer([0.5, 0.5], CATCH - LANDINGS),
        "SR.resids": {"logR.dev": np.full(10, 0.1)},
        "M.age": yearly(MORTALITY),
        "maturity": yearly(MATURE),
        "fecundity": yearly(MATURE * WEIGHT),
        "N.age": NUMBERS,
        "F.age": yearly(FISHING),
        "SSB": spawners(0.25, 0.25),
        "SR.parms": {"SR.steepness": 1},
        "index.year": {"Trawl": YEARS[seen], "Eggs": [2004]},
        "index.cv": {"Trawl": np.full(9, 0.3), "Eggs": [0.2]},
        "index.obs": {"Trawl": totals[seen] / 100, "Eggs": [99]},
        "index.comp.mats": {"Trawl.ob": NUMBERS / totals[:, None]},
    }
    for name, value in changes.items():
        run[name] = run[name] | value if isinstance(value, dict) else value
    return f"### This file written with ADMB2R version 1.15\n\n{as_r(run)}\n"


def sag():
    years = "".join(
        f"<Fish_Data><Year>{year}</Year><Recruitment>{n[0]:g}</Recruitment><Low_Recruitment>"
        f"{0.8 * n[0] if year < 2010 else ''}</Low_Recruitment><StockSize>{ssb:.12g}</StockSize>"
        "</Fish_Data>\n"
        for year, n, ssb in zip(YEARS, NUMBERS, spawners(0.25, 0.5), strict=True)
    )
    return (
        "<?xml version='1.0' encoding='utf-8'?>\n<Assessment xmlns='urn:sag'>\n"
        "<StockCode>cod.invented</StockCode><RecruitmentAge>1</RecruitmentAge>\n"
        f"<StockSizeDescription>SSB</StockSizeDescription>\n{years}</Assessment>\n"
    )


RCT3 = """Invented cod, age 3
2 4 2
2001 900 4.5 -11
2002, 1200, 6.5, 2.5
2003 -11 3.5 1.5
2004 -11 8.5 -11
VPA
Trawl1
Seine2
"""
