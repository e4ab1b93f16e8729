"""A Stock Synthesis model as one stock with one step a year.

The model is followed through its seasons for each morph (a sex, growth pattern, platoon and time of
settling) and area. The yearly values are those that give the same survivors, spawning output and
catch at each age. None comes from the report's own totals, which are kept to check them.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayesrecruit.data.formats import population, ss3_catch
from bayesrecruit.data.formats.population import YEARS_KEPT, Population
from bayesrecruit.data.formats.ss3_report import Report, at_ages, values_for
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import InputError

_CLOSE = 0.02
_REMEDY = "Give the life history as a table. The file's other parts can still be read."


def life_history(report: Report, notices: Notices) -> pd.DataFrame:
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
        **population.as_maturity(output, catch["catch_weight"]),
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
    return stock.life_history(spawners=own, catch=dead.sum(axis=1), landings=landings)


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
