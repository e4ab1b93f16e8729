"""The paper's populations that can be fitted, each with the series that the paper used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from bayesrecruit import datasets
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.families.density_dependence import DensityDependence
from bayesrecruit.papers.ledger import published

LAST_YEAR = 1990  # of the surveys in the paper
_NORTH_SEA = ("EGFS_0", "IYFS_1", "EGFS_1", "IYFS_2", "EGFS_2")
_NEW_ENGLAND = ("SPRING_1", "FALL_1", "SPRING_2", "FALL_2")


@dataclass(frozen=True)
class Population:
    """``series`` start with the reference, and have the paper's names.

    ``renamed`` gives the paper's name for a survey of the dataset. ``stand_ins`` gives the survey
    that another replaced, or came before. It has its own catchability, and the same lambdas.
    """

    region: str
    species: str
    dataset: str | None
    series: tuple[str, ...]
    renamed: Mapping[str, str] = field(default_factory=dict)
    stand_ins: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.region} {self.species}"

    @property
    def printed(self) -> pd.DataFrame:
        table = published("myers_cadigan_1993_tables2to5")
        own = (table["region"] == self.region) & (table["species"] == self.species)
        return table[own].set_index("parameter")

    def data(self, *, paper_years: bool) -> SurveyData:
        if self.dataset is None:
            data = datasets.north_sea_cod(year_classes="1977-1988" if paper_years else None)
        else:
            data = datasets.load(self.dataset)
            rows = data.frame.replace({"survey": dict(self.renamed)})
            # In a year that both cover, a stand-in may include the survey's own hauls.
            rows = rows.sort_values("survey", key=lambda s: s.isin(self.stand_ins), kind="stable")
            named = rows.assign(series=self._paper_names(rows))
            wanted = named["series"].isin(self.series) & ~named.duplicated(["series", "year"])
            if paper_years:
                wanted &= rows["year"] <= LAST_YEAR
            data = data.replace(frame=rows[wanted].sort_index())
        years = "the paper's years" if paper_years else "all years"
        return data.replace(source=f"{self.name}, {years}")

    def joined(self, data: SurveyData) -> SurveyData:
        """With each stand-in under the name of its survey, for the paper's method."""
        return data.replace(frame=data.frame.replace({"survey": dict(self.stand_ins)}))

    def candidates(self, data: SurveyData) -> list[DensityDependence]:
        about = DensityDependence().series(data).about
        alike = {
            name: list(own.index)
            for name, own in about.groupby(self._paper_names(about).to_numpy())
        }
        reference = alike.pop(self.series[0])
        tied = [group for group in alike.values() if len(group) > 1]
        return DensityDependence.candidates(data, reference=reference, tied=tied)

    def _paper_names(self, rows: pd.DataFrame) -> pd.Series:
        return rows["survey"].replace(dict(self.stand_ins)) + "_" + rows["age"].astype(str)


COD = Population("North Sea", "cod", None, _NORTH_SEA)
FURTHER = (
    Population("Gulf of Maine", "cod", "gulf-of-maine-cod", _NEW_ENGLAND),
    Population(
        "North Sea", "haddock", "north-sea-haddock", _NORTH_SEA, stand_ins={"EGFS_GOV": "EGFS"}
    ),
    Population("Georges Bank", "haddock", "georges-bank-haddock", _NEW_ENGLAND),
    Population("Gulf of Maine", "haddock", "gulf-of-maine-haddock", _NEW_ENGLAND),
    Population(
        "North Sea", "whiting", "north-sea-whiting", _NORTH_SEA, stand_ins={"IBTS_Q3": "EGFS"}
    ),
    Population(
        "North Sea",
        "plaice",
        "north-sea-plaice",
        ("INSHORE_0", "TRIDENSA_1", "INSHORE_1"),
        renamed={"DFS": "INSHORE", "SNS": "TRIDENSA"},
    ),
    Population(
        "Georges Bank",
        "yellowtail",
        "georges-bank-yellowtail",
        _NEW_ENGLAND,
        stand_ins={"SPRING_Y41": "SPRING"},
    ),
    Population(
        "Southern New England", "yellowtail", "southern-new-england-yellowtail", _NEW_ENGLAND
    ),
)
