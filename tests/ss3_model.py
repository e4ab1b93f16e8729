"""An invented stock, followed through its seasons and written as Stock Synthesis reports one.

By default it is the stock in ``assessments``, with ages 0 to 2, of which half are males.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.assessments import FISHING, MATURE, MORTALITY, NUMBERS, WEIGHT, YEARS

SIZES = np.array([0.4, 1.5, 4.0])  # the weight at each of three lengths
DISCARDS_DYING = 0.5
HEADERS = {
    "TIME_SERIES": "Area Yr Era Seas SpawnBio",
    "SPAWN_RECRUIT": "Yr SpawnBio exp_recr pred_recr dev biasadjuster era",
    "INDEX_2": "Fleet Fleet_name Area Yr Seas Month Time Obs Exp SE SE_input Use",
    "LEN_SELEX": "Factor Fleet Yr Sex Label 10.5 20.5 30.5",
    "AGE_SELEX": "Factor Fleet Yr Seas Sex Morph Label AGES",
    "NUMBERS_AT_AGE": "Area Bio_Pattern Sex Settlement Morph Yr Seas Beg/Mid Era AGES",
    "F_AT_AGE": "Area Fleet Sex Morph Yr Seas Era AGES",
    "CATCH_AT_AGE": "Area Fleet Sex XX XX Type Morph Yr Seas XX Era AGES",
    "DISCARD_AT_AGE": "Area Fleet Sex XX XX Type Morph Yr Seas XX Era AGES",
    "BIOLOGY": "GP Bin Wt_F Wt_M",
    "Natural_Mortality": "Area Bio_Pattern Sex Settlement Morph Yr Seas Beg/Mid Era AGES",
    "Biology_at_age_in_endyr": "Seas Morph Sex int_Age M",
    "AGE_LENGTH_KEY": "sdratio 1",
    "Z_AT_AGE_Annual_2": "Bio_Pattern Sex Yr AGES",
    "Z_AT_AGE_Annual_1": "Bio_Pattern Sex Yr AGES",
}


def words(*values):
    flat = [each for value in values for each in np.atleast_1d(value).tolist()]
    return " ".join(each if isinstance(each, str) else f"{each:.12g}" for each in flat)


@dataclass
class Model:
    """``trend`` is the yearly rise in weights, fecundity and M. Each area has its own fleets."""

    ages: int = 3
    sexes: int = 2
    areas: int = 1
    fleets: int = 2
    seasons: int = 1
    spawn_month: float = 4
    settle_month: float = 1
    settle_age: int = 0
    female_share: float = 1.0
    male_mortality: float = 1.0
    trend: float = 0.0
    discarding: bool = False
    retention_changes: bool = False

    def __post_init__(self):
        self.rows = defaultdict(list)
        self.totals = defaultdict(lambda: dict.fromkeys(("spawners", "dead", "landed"), 0.0))
        self._kinds = list(product(range(1, self.areas + 1), range(1, self.sexes + 1)))
        start = self._to_age(NUMBERS[0]) * (np.arange(self.ages) > self.settle_age)
        self._alive = {kind: start / len(self._kinds) for kind in self._kinds}
        for year in YEARS:
            for season in range(1, self.seasons + 1):
                self._season(year, season)
            for kind, left in self._alive.items():
                self._alive[kind] = np.r_[0, left[:-2], left[-2:].sum()]

    def _to_age(self, values):
        return np.pad(np.array(values, float), (0, self.ages - 3), "edge")

    def _rise(self, year):
        return 1 + self.trend * (year - YEARS[0])

    def natural(self, year, sex=1):
        return np.full(self.ages, MORTALITY * self._rise(year) * self.male_mortality ** (sex - 1))

    def eggs(self, year):
        return self._to_age(WEIGHT * MATURE) * self._rise(year) + 1e-7 * (self.ages > 3)

    def per_recruit(self):
        """Unfished, in the first year, for fish that settle in January at age 0."""
        alive = np.exp(-MORTALITY * (np.arange(self.ages) + (self.spawn_month - 1) / 12))
        alive[-1] /= -np.expm1(-MORTALITY)
        return alive[1:] @ self.eggs(YEARS[0])[1:] * self.female_share / self.sexes

    def _lengths(self):
        large = np.linspace(0.1, 0.9, self.ages)
        return np.array([(1 - large) ** 2, 2 * large * (1 - large), large**2])

    def _by_length(self, year):
        """The shares selected, killed and landed."""
        selected = np.array([0.5, 0.9, 1])
        kept = np.array([0.1, 0.3 if self.retention_changes and year < 2006 else 0.8, 1])
        return selected, selected * (kept + DISCARDS_DYING * (1 - kept)), selected * kept

    def _schedules(self, year, fleet):
        """The numbers and weights selected, killed and landed by a unit of F."""
        if self.discarding:
            shares = np.array(self._by_length(year))
            return shares @ self._lengths(), shares * SIZES @ self._lengths()
        heavier = 1 + 0.2 * (fleet - (self.fleets * self.areas + 1) / 2)
        weight = 1.5 * self._to_age(WEIGHT) * heavier * self._rise(year)
        return np.ones((3, self.ages)), np.array([weight] * 3)

    def _season(self, year, season):
        length = 1 / self.seasons
        to_settling, to_spawning = (
            (month - 1) / 12 - (season - 1) * length
            for month in (self.settle_month, self.spawn_month)
        )
        weights = np.zeros((self.areas, self.areas * self.fleets, 3))
        for area, sex in self._kinds:
            alive, natural = self._alive[area, sex].copy(), self.natural(year, sex)
            older = alive.copy()  # age 0 settles after the spawning stock is worked out
            if 0 <= to_settling < length:
                share = NUMBERS[year - YEARS[0], 0] / len(self._kinds)
                alive[self.settle_age] = share * np.exp(natural[0] * to_settling)
                older[1:] = alive[1:]
            older[0] = 0
            effort = self._to_age(FISHING) / self.fleets * area * 2 * season / (self.seasons + 1)
            fleets = range((area - 1) * self.fleets + 1, area * self.fleets + 1)
            total = natural + sum(effort * self._schedules(year, f)[0][1] for f in fleets)
            exposed = effort * alive * -np.expm1(-total * length) / total
            for fleet in fleets:
                weights[area - 1, fleet - 1] += self._schedules(year, fleet)[1] @ exposed
                self._write_fleet((area, fleet, sex), (year, season), effort, exposed)
            if sex == 1 and 0 <= to_spawning < length:
                spawning = older * np.exp(-total * to_spawning) * self.female_share
                self.totals[year]["spawners"] += spawning @ self.eggs(year)
                if area == 1:
                    self._add("AGE_SELEX", "Fecund NA", year, season, "1 1 a", self.eggs(year))
            label = words(area, 1, sex, 1, sex, year, season)
            self._add("NUMBERS_AT_AGE", label, "B TIME", alive)
            self._add("NUMBERS_AT_AGE", label, "M TIME", 0.9 * alive)
            self._add("Natural_Mortality", label, "B TIME", natural)
            if area == season == 1:
                self._add("Z_AT_AGE_Annual_2", 1, sex, year, total[:-1], "_")
                self._add("Z_AT_AGE_Annual_1", 1, sex, year, natural[:-1], "_")
            self._alive[area, sex] = alive * np.exp(-total * length)
        for area, caught in enumerate(weights, 1):
            self._add("TIME_SERIES", area, year, "TIME", season, "_", caught.ravel())
            self.totals[year]["dead"] += caught[:, 1].sum()
            self.totals[year]["landed"] += caught[:, 2].sum()

    def _write_fleet(self, who, when, effort, exposed):
        _, fleet, sex = who
        numbers, weights = self._schedules(when[0], fleet)
        self._add("F_AT_AGE", who, sex, when, "TIME", effort * numbers[0])
        self._add("CATCH_AT_AGE", who, "XX XX dead", sex, when, "XX TIME", exposed * numbers[1])
        self._add("AGE_SELEX", "bodywt", fleet, when, sex, sex, "a", weights[0] / numbers[0])
        if self.discarding:
            for fate, share in zip(("sel", "dead", "ret"), numbers, strict=True):
                self._add(
                    "DISCARD_AT_AGE", who, "XX XX", fate, sex, when, "XX TIME", exposed * share
                )
            for name, share in zip(("Lsel", "Dead", "Keep"), self._by_length(when[0]), strict=True):
                self._add("LEN_SELEX", name, fleet, when[0], sex, "a", share)
        if when[0] == YEARS[-1]:
            names = ("sel_nums", "dead_nums", "sel*ret_nums", "sel*wt", "dead*wt", "sel*ret*wt")
            for name, values in zip(names, [*numbers, *weights], strict=True):
                self._add("AGE_SELEX", name, fleet, 2011, when[1], sex, sex, "a", values)

    def _add(self, section, *values):
        self.rows[section].append(words(*values))

    def _year_classes(self):
        """The first has no deviation, and the last is after the main period."""
        rows = [
            words("Virg", self.per_recruit(), "1 1 _ 0 Virg"),
            "1999 8000 1 7000 -0.3 1 Init_age",
        ]
        recruits = [*NUMBERS[self.settle_age :, 0], *[9000] * self.settle_age]
        eras = ["_ _ Fixed", *["0.1 1 Main"] * 8, "0.1 1 Late"]
        for year, young, era in zip(YEARS, recruits, eras, strict=True):
            rows.append(words(year, self.totals[year]["spawners"], 1, young, era))
        return [*rows, "2011 5000 1 11000 0 0 Fore"]

    def _other_rows(self):
        trawl, acoustic = self.areas * self.fleets + np.array([1, 2])
        everyone = list(product(range(1, self.seasons + 1), range(1, self.sexes + 1)))
        key = [words(i, shares) for i, shares in enumerate(self._lengths()[::-1])]
        return {
            "SPAWN_RECRUIT": self._year_classes(),
            "INDEX_2": [
                *(
                    words(trawl, "Trawl 1", year, 1, 8.5, year + 0.625, n[1] / 100, "1 0.5 0.3")
                    + (" -1" if year == 2005 else " 1")
                    for year, n in zip(YEARS, NUMBERS, strict=True)
                ),
                words(acoustic, "Acoustic 1 2004 1 7 2004.5 99 1 0.2 0.2 1"),
            ],
            "AGE_SELEX": [
                words("Asel", trawl, "2001 1 1 1 a", 1 * (np.arange(self.ages) == 1)),
                words("Asel", acoustic, "2001 1 1 1 a", np.ones(self.ages)),
                words("Fecund NA 2011", self.seasons, "1 1 a", np.full(self.ages, 9)),
            ],
            "BIOLOGY": [words(1, i, size, size) for i, size in enumerate(SIZES, 1)],
            "Biology_at_age_in_endyr": [
                words(season, sex, sex, age, self.natural(YEARS[-1], sex)[age])
                for season, sex in everyone
                for age in range(self.ages)
            ],
            "AGE_LENGTH_KEY": [
                "\n".join([f" Seas: {season} Sub_Seas: 2   Morph: {sex}", "Age: 0", *key, "mean 1"])
                for season, sex in everyone
            ],
        }

    def report(self, without=()):
        fleets = range(1, self.areas * self.fleets + 1)
        units = [*[1] * len(fleets), 0, 1]
        lines = [
            "#V3.30.22;_safe;_Stock_Synthesis_by_Richard_Methot_(NOAA)",
            "Y SPAWN_RECRUIT report:19\n\nDEFINITIONS report:1",
            words("Season_Durations: ", np.full(self.seasons, 1 / self.seasons)),
            f"Spawn_month: {self.spawn_month}\n#\nFleet survey_units Fleet_name",
            *(f"{i} {unit} Fleet{i}" for i, unit in enumerate(units, 1)),
            "\nPARAMETERS report:5\n14 FracFemale_GP_1 0.4 _ -5",
        ]
        others = self._other_rows()
        for name, header in HEADERS.items():
            if name in without:
                continue
            lines.append(f"\n{name} report:9")
            if name == "SPAWN_RECRUIT":
                lines.append("steepness: 0.7\nERA N RMSE\nmain 7 0.3\n#")
            lines.append(header.replace("AGES", words(np.arange(self.ages))))
            if name == "TIME_SERIES":
                lines[-1] += "".join(f" sel(B):_{f} dead(B):_{f} retain(B):_{f}" for f in fleets)
            lines += [*self.rows[name], *others.get(name, ())]
        return "\n".join([*lines, "\nend\n"])
