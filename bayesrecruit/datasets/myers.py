"""R. A. Myers' database of spawners and recruits, a stock at a time."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.data.stock_recruit import read_stock_recruit
from bayesrecruit.datasets.entry import Entry

_COLUMNS = {"year": "year_class", "ssb": "spawners", "r": "recruits"}


class MyersDatabase(Entry):
    def stocks(self, paths: list[Path]) -> pd.DataFrame:
        """Those with at least one pair."""
        pairs = _table(paths[0]).dropna(subset=["spawners", "recruits"])
        table = pairs.groupby("stockid").agg(
            name=("common_name", "first"),
            species=("species", "first"),
            area=("area", "first"),
            first=("year_class", "min"),
            last=("year_class", "max"),
            pairs=("year_class", "size"),
        )
        return table.rename_axis("stock")

    def read(self, paths: list[Path], stock: str | None, options: dict[str, Any]) -> Data:
        table = _table(paths[0])
        rows = table[table["stockid"] == stock]
        data = read_stock_recruit(rows[list(_COLUMNS.values())], **options)
        facts = rows.iloc[0].fillna("not stated")
        about = (
            f"{facts['common_name']}, {facts['area']}. Spawners: {facts['ssb_units']}. "
            f"Recruits: {facts['r_units']}, at age {facts['r_age']}."
        )
        age = int(facts["r_age"]) if facts["r_age"].isdecimal() else None
        return data.replace(
            notices=(*data.notices, about), details={**data.details, "recruit_age": age}
        )


@lru_cache(maxsize=1)
def _table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"r_age": str}, encoding_errors="replace", low_memory=False)
    return table.rename(columns=_COLUMNS)
