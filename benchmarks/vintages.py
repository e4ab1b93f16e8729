"""How far seven ICES stocks' recruitment estimates were revised: the prior of `last_stock_sd`.

python -m benchmarks.vintages
"""

import numpy as np
import pandas as pd

import bayesrecruit as br
from benchmarks.public import PUBLIC


def without_slips(rows: pd.DataFrame) -> pd.DataFrame:
    """A few figures have lost or gained a digit. The assessments before and after show which."""
    logs = np.log(rows.sort_values("assessment_year")["recruits"]).groupby(rows["year_class"])
    before, after = logs.diff(), logs.diff(-1)
    slips = (before * after > 0) & (np.minimum(before.abs(), after.abs()) > np.log(5))
    return rows.drop(slips.index[slips])


def _vintages() -> dict[str, pd.DataFrame]:
    table = pd.read_csv(PUBLIC / "surveys" / "recruitment_vintages.csv").query("recruits > 0")
    # A figure for the assessment's own year is often a guess, which no one would forecast from.
    table = table.query("year_class + age < assessment_year")
    return {name: without_slips(rows) for name, rows in table.groupby("stock")}


def revision_sds() -> pd.Series:
    return pd.Series({name: br.forecast.revision_sd(rows) for name, rows in _vintages().items()})


def errors(length: int = 5) -> np.ndarray:
    """By past assessment: its newest log estimates less the latest figures, the newest last.

    One that is out by fivefold has a run of slips, and is left out.
    """
    found = []
    for rows in _vintages().values():
        logs = np.log(rows.pivot_table("recruits", "assessment_year", "year_class"))
        settled = logs.loc[: logs.index.max() - 3] - logs.ffill().iloc[-1]
        found += [row.dropna().to_numpy()[-length:] for _, row in settled.iterrows()]
    return np.array([row for row in found if len(row) == length and abs(row).max() < np.log(5)])


def prior(sds: pd.Series) -> str:
    return f"LogNormal({np.log(sds).mean():.2f}, {np.log(sds).std():.1f})"


def main() -> None:
    sds = revision_sds()
    print(sds.round(2).to_string(), prior(sds), sep="\n")


if __name__ == "__main__":
    main()
