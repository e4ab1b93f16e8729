"""One invented stock, as each assessment program would write it. data/assessments has it for R."""

import gzip
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent / "data" / "assessments"
YEARS = np.arange(2001, 2011)
NUMBERS = np.outer([10, 12, 9, 14, 13, 8, 11, 15, 7, 16], [1000.0, 400, 300])
FISHING, WEIGHT, MATURE = np.array([[0.1, 0.4, 0.4], [0.5, 1, 2], [0, 0.5, 1]])
MORTALITY = 0.2


def spawners(f_spwn, m_spwn):
    return NUMBERS @ (np.exp(-f_spwn * FISHING - m_spwn * MORTALITY) * WEIGHT * MATURE)


def r_bytes(name):
    return gzip.decompress((FOLDER / name).read_bytes())


def _words(values):
    return " ".join(f"{value:.12g}" for value in values)


def stock_synthesis():
    """Half of the fish are males, which spawn nothing. The ages are 0 to 2."""
    ssb, sexes = spawners(0.25, 0.25) / 2, [(year, sex) for sex in (1, 2) for year in YEARS]
    lines = [
        "#V3.30.22;_safe;_Stock_Synthesis_by_Richard_Methot_(NOAA)",
        "#_KeyWords",
        "Y SPAWN_RECRUIT report:19",
        "\nDEFINITIONS report:1\nN_seasons: 1\nSpawn_month: 4\n#",
        "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name",
        "1 1 -1 1 1 0 1 0 Fishery\n2 3 1 1 2 0 0 0 Trawl\n3 3 1 1 2 0 1 0 Acoustic",
        "\nSPAWN_RECRUIT report:19\nsteepness: 0.7\nERA N RMSE\nmain 7 0.3\n#",
        "Yr SpawnBio exp_recr with_regime bias_adjusted pred_recr dev biasadjuster era raw_dev",
        "Virg 9000 1 1 1 12000 _ 0 Virg _\nInit 8000 1 1 1 12000 _ 0 Init _",
        f"2001 {ssb[0]:.12g} 1 1 1 10000 _ _ Fixed",
        *(
            f"{YEARS[i]} {ssb[i]:.12g} 1 1 1 {NUMBERS[i, 0]} 0.1 1 {'Late' if i == 9 else 'Main'} 0"
            for i in range(1, 10)
        ),
        "2011 5000 1 1 1 11000 0 0 Fore 0",
        "\nINDEX_2 report:22\nFleet Fleet_name Area Yr Seas Month Time Obs Exp SE SE_input Use",
        *(
            f"2 Trawl 1 {year} 1 8.5 {year + 0.625} {n[1] / 100} 1 0.5 0.3 "
            f"{-1 if year == 2005 else 1}"
            for year, n in zip(YEARS, NUMBERS, strict=True)
        ),
        "3 Acoustic 1 2004 1 7 2004.5 99 1 0.2 0.2 1",
        "\nAGE_SELEX report:32\nFactor Fleet Yr Seas Sex Morph Label 0 1 2",
        "Asel 2 2001 1 1 1 a 0 1 0\nAsel 3 2001 1 1 1 a 0 1 1",
        f"Fecund NA 2001 1 1 1 a {_words(WEIGHT * MATURE)}\nFecund NA 2011 1 1 1 a 0 9 9",
        "\nNUMBERS_AT_AGE report:35\nArea Sex Morph Yr Seas Time Beg/Mid Era 0 1 2",
        "1 1 1 1999 1 1999 B VIRG 9 9 9",
        *(
            f"1 {sex} {sex} {year} 1 {year} {when} TIME {_words(NUMBERS[year - 2001] * share)}"
            for year, sex in sexes
            for when, share in (("B", 0.5), ("M", 0.4))
        ),
        "1 1 1 2011 1 2011 B FORE 9 9 9",
        "\nF_AT_AGE report:39\nArea Fleet Sex Morph Yr Seas Era 0 1 2",
        *(
            f"1 {fleet} {sex} {sex} {year} 1 TIME {_words(FISHING / 2)}"
            for year, sex in sexes
            for fleet in (1, 4)
        ),
        "\nBiology_at_age_in_endyr report:47\nSeas Morph Sex int_Age M Wt_Beg Wt_Mid",
        *(f"1 {sex} {sex} {age} 0.2 1 {1.5 * WEIGHT[age]}" for sex in (1, 2) for age in range(3)),
        "\nMEAN_BODY_WT(Begin) report:48\n",
    ]
    return "\n".join(lines)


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


def asap():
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
        "parms": {"styr": 2001, "nages": 3},
        "options": {"frac.yr.spawn": 0.25},
        "like": {"lk.Recruit.devs": 0},
        "control.parms": {f"index.{name}": values for name, values in settings.items()},
        "WAA.mats": {"WAA.catch.all": yearly(1.5 * WEIGHT)},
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
