"""Stock Synthesis's Report.sso: its recruits, surveys, numbers at age and life history.

The life history is one stock with one step a year. The model is followed through its seasons for
each morph (a sex, growth pattern, platoon and time of settling) and area. The yearly values are
those that give the same survivors, spawning output and catch at each age. None comes from the
report's own totals, which are kept to check them.
"""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.formats import assessment, ss3_catch
from bayesrecruit.data.formats.assessment import YEARS_KEPT, Assessment, Extract, Part, Population
from bayesrecruit.data.formats.ss3_report import Report, at_ages, heading, values_for
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import InputError, listing

_PROGRAM = "Stock Synthesis"
_SAME_AS_RECRUITS = 33  # a code for a survey's units
_IN_NUMBERS = 0

_CLOSE = 0.02
_REMEDY = "Give the life history as a table. The file's other parts can still be read."


def recognised(text: str) -> bool:
    return "Stock_Synthesis" in text[:2000] and heading("SPAWN_RECRUIT").search(text) is not None


def read(text: str, origin: str) -> Assessment:
    report = Report(text, origin)
    parts: dict[Part, Extract] = {
        Part.RECRUITS: partial(_recruits, report),
        Part.SURVEYS: partial(_surveys, report),
        Part.NUMBERS: partial(_numbers, report),
        Part.LIFE: partial(_life_history, report),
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


# The life history.


def _life_history(report: Report, notices: Notices) -> pd.DataFrame:
    cells = report.alive[report.alive["yr"] >= _first_year(report)]
    model = _Model(report, cells)
    own = report.year_classes["spawnbio"].astype(float)
    catch = model.catch()
    model.require_survival(catch["catch_weight"])
    when, f_spwn, spawned = model.spawning()
    spawned *= _counted_share(report, spawned.sum(axis=1), own, notices)
    output = spawned / (model.numbers * np.exp(-model.natural * when - model.fishing * f_spwn))
    stock = Population(
        numbers=model.numbers.dropna(),
        fishing_mortality=model.fishing,
        natural_mortality=model.natural,
        m_spwn=when,
        f_spwn=f_spwn,
        **catch,
        **assessment.as_maturity(output, catch["catch_weight"]),
    )
    if cells["seas"].max() > 1:
        notices.add(
            "Made one step a year of the model's seasons. Its weights give the model's catch and "
            "spawning stock as long as the fishing is spread over the seasons as it was."
        )
    if cells["sex"].max() > 1:
        _note_sex_ratio(report, output * np.exp(-model.natural * when), model.natural, notices)
    dead, landed = (ss3_catch.totals(report, kind) for kind in ("dead", "retain"))
    landings = None if landed.empty else landed.sum(axis=1)
    year, ages = stock.numbers.index[-1], stock.numbers.columns
    born = year - report.lag - (ages - ages[0])
    of_recruits = np.array([_error(report, f"Recr_{each}") for each in born[:-1]] + [np.nan])
    return stock.life_history(
        spawners=own,
        catch=dead.sum(axis=1),
        landings=landings,
        covariance=stock.covariance(_error(report, f"(?:SSB|SPB)_{year}"), of_recruits),
    )


def _error(report: Report, label: str) -> float:
    """A derived quantity's SD over its value, which is the SD of its log. NaN if it has none."""
    value, sd, *_ = *report.setting(f" *{label}"), np.nan, np.nan
    return sd / value if value > 0 else np.nan


def _first_year(report: Report) -> int:
    """Only in the model's first year are fish of age 0 there to be counted as spawners."""
    years, rows = report.alive["yr"], report.factor("Fecund")
    eggs = at_ages(rows[rows["yr"] <= years.min()])
    young_spawn = eggs[0].max() > 1e-4 * eggs.max(axis=None)
    return int(max(years.min() + young_spawn, years.max() + 1 - YEARS_KEPT))


class _Model:
    """Public tables are by (year, age). Private ones are by cell, as in ``ss3_catch``."""

    def __init__(self, report: Report, cells: pd.DataFrame) -> None:
        self._report, self._cells, self._alive = report, cells, at_ages(cells)
        self._first_age = int(report.settled.name)
        self._natural = ss3_catch.natural_mortality(report, cells)
        self._removed = ss3_catch.removed(report, cells, self._natural)
        caught = (self._removed.dead / self._alive).fillna(0)
        self._fishing = ss3_catch.fishing_mortality(caught, self._natural)
        self.numbers = self._yearly(self._alive.mul(cells["seas"] == 1, axis=0))
        self.numbers[self._first_age] = self._recruits()
        self.survivors, lost = self._survivors()
        self.natural = np.log(self.numbers / (self.survivors + lost)).clip(lower=0)
        self.fishing = np.log1p(lost / self.survivors)

    def _yearly(self, values: pd.DataFrame) -> pd.DataFrame:
        return values.groupby(self._cells["yr"]).sum().loc[:, self._first_age :]

    def _recruits(self) -> pd.Series:
        """Those of the stock-recruit pairs, by the year in which they settle."""
        report = self._report
        spawned = report.year_classes["pred_recr"].astype(float)
        recruits = spawned.set_axis(spawned.index + report.lag).reindex(self.numbers.index)
        ratio = (report.settled / recruits).dropna()
        most = (1 + _CLOSE) * np.exp(self._natural[self._first_age].max())
        if len(odd := ratio[~ratio.between(1 - _CLOSE, most)]):
            year = odd.index[-1]
            raise InputError(
                f"{report.origin} has {recruits[year]:.6g} recruits for {year}, but "
                f"{report.settled[year]:.6g} fish of age {self._first_age}. They may settle at "
                f"several ages, which a life history cannot hold. {_REMEDY}"
            )
        return recruits

    def _survivors(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Those alive at the year's end, and the further ones that no fishing would have left."""
        year, season, morph, area = (self._cells[key] for key in ("yr", "seas", "morph", "area"))
        unfished = self._alive * np.exp(-self._natural)
        left, lost = unfished * np.exp(-self._fishing), unfished * -np.expm1(-self._fishing)
        # Fish move from one season to the next, so a morph's F is that of all the areas together.
        all_left, all_lost = (
            n.groupby([year, morph, season]).transform("sum") for n in (left, lost)
        )
        in_season = np.log1p(all_lost / all_left).fillna(0)
        in_year = in_season.groupby([year, morph, area]).transform("sum")
        left = left.mul(season == season.max(), axis=0)
        return self._yearly(left), self._yearly(left * np.expm1(in_year))

    def catch(self) -> dict[str, pd.DataFrame]:
        """The weights that make one year's Baranov equation give the catch of all the cells."""
        caught = self.numbers * ss3_catch.share_caught(self.fishing, self.natural)
        dead, dead_weight, landed, landed_weight = map(self._yearly, self._removed)
        found, share = {"catch_weight": dead_weight / caught}, (landed / dead).clip(upper=1)
        if (share < 1).any(axis=None):
            found |= {"landed_share": share, "landed_weight": landed_weight / (caught * share)}
        return found

    def require_survival(self, weight: pd.DataFrame) -> None:
        """F comes from the catch, so only the next year's numbers can show that M is wrong."""
        before = self.survivors.shift(1)
        ours = before.shift(1, axis=1)
        ours.iloc[:, -1] += before.iloc[:, -1]
        size = weight.mean().bfill().ffill()
        apart, theirs = (
            (n * size).iloc[1:, 1:] for n in ((ours - self.numbers).abs(), self.numbers)
        )
        gaps = apart.sum(axis=1) / theirs.sum(axis=1)
        if (gaps > _CLOSE).any():
            year = gaps.idxmax()
            age = apart.loc[year].idxmax()
            raise InputError(
                f"{self._report.origin}: its mortalities leave {ours.loc[year, age]:.6g} fish of "
                f"age {age} in {year}, but it has {self.numbers.loc[year, age]:.6g}. {_REMEDY}"
            )

    def spawning(self) -> tuple[float, pd.DataFrame, pd.DataFrame]:
        """Its time of year, the share of F that comes before it, and the output of each age."""
        eggs, lengths = self._report.factor("Fecund"), ss3_catch.season_lengths(self._report)
        season, seasons = eggs["seas"].iloc[0], self._cells["seas"]
        start = lengths.loc[: season - 1].sum()
        (month,) = self._report.setting("Spawn_month") or [1]  # 3.24 spawns as a season starts
        when = float(max((month - 1) / 12, start))
        passed = (seasons < season) + (seasons == season) * (when - start) / lengths[season]
        alive = self._alive * np.exp(-(self._natural + self._fishing).mul(passed, axis=0))
        each = values_for(self._cells, eggs[eggs["sex"] == 1], ["morph", "seas"]).fillna(0)
        each[0] = 0.0  # age 0 settles only after the spawning stock is worked out
        exposed = self._alive * self._fishing
        f_spwn = (self._yearly(exposed.mul(passed, axis=0)) / self._yearly(exposed)).fillna(when)
        return when, f_spwn.clip(upper=1), self._yearly(alive * each)


def _counted_share(report: Report, output: pd.Series, own: pd.Series, notices: Notices) -> float:
    """A model of one sex counts all its fish as spawners, or only its stated share of females.

    The report does not say which, so the first year decides between the two.
    """
    stated = re.search(r"(?i)\n\d+ FracFemale\S* +([\d.]+)", report.text)
    if stated is None or report.alive["sex"].max() > 1:
        return 1.0
    needed = own[output.index[0]] / output.iloc[0]
    share = min(1.0, float(stated[1]), key=lambda share: abs(share - needed))
    if share < 1:
        notices.add(f"The model has one sex, and counts {share:g} of it as females.", Rank.ROUTINE)
    return share


def _note_sex_ratio(
    report: Report, output: pd.DataFrame, natural: pd.DataFrame, notices: Notices
) -> None:
    """If fishing takes more of one sex, the average fish of an age depends on the fishing."""
    virgin = re.search(r"\nVirg +(\S+) +(\S+)", report.text)
    if virgin is None:
        return
    survival = np.exp(-natural.iloc[-1].to_numpy())
    alive = np.cumprod([1, *survival[:-1]])
    alive[-1] /= 1 - survival[-1]
    ours, theirs = alive @ output.iloc[-1].to_numpy(), float(virgin[1]) / float(virgin[2])
    if abs(ours / theirs - 1) > _CLOSE:
        notices.add(
            f"Unfished, a recruit adds {ours:.3g} to the spawning stock, against {theirs:.3g} in "
            "the assessment's virgin stock. The life history has recent biology, and keeps the "
            "sexes at their recent ratio. Results for much less fishing than now may be that far "
            "from the assessment's.",
            Rank.DOUBT,
        )
