"""Simulated neighbouring stocks. No model class is used, so they are an independent test."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data.region import RegionData, read_region
from bayesrecruit.datasets.simulated import labelled, persistent

_AGE, _BEFORE, _LAST_YEAR = 4, 20, 2019
_PHI, _PHI_YEAR = 0.2, 0.5


def simulated_region(
    *,
    years: Sequence[int] = (40, 40, 35, 30, 30, 25, 20, 15, 12, 8),
    alphas: Sequence[float] | None = None,
    sigma_year: float = 0.35,
    shift: float = 0.0,
    count_cv: float = 0.0,
    curve: str = "ricker",
    seed: int = 0,
) -> RegionData:
    """Simulated salmon stocks whose fish return at age 4, and are fished before they spawn.

    Parameters
    ----------
    years : list of int
        How many broods each stock has, up to that of 2019.
    alphas : list of float, optional
        Each stock's log productivity. By default they are drawn from Normal(1.5, 0.3).
    sigma_year, shift : float
        The SD of the shared year effect, and a change in it for the last ten broods.
    count_cv : float
        The error of the counts of spawners. It is also in the recruits that they were a part of.
    curve : str
        ``ricker`` or ``beverton-holt``.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    RegionData
        Its ``truth`` has ``sigma_year``, and each stock's value under a name like ``alpha[A]``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> len(br.datasets.simulated_region().stocks["J"])
    8
    """
    rng, count = np.random.default_rng(seed), _BEFORE + max(years)
    shared = persistent(sigma_year * rng.standard_normal(count), _PHI_YEAR)
    shared[-10:] += shift
    drawn = rng.normal(1.5, 0.3, len(years))
    tables, truth = {}, {"sigma_year": sigma_year}
    for i, (length, alpha) in enumerate(
        zip(years, drawn if alphas is None else alphas, strict=True)
    ):
        name = chr(ord("A") + i % 26) + str(i // 26 or "")
        size, sigma = rng.lognormal(9.5, 1), rng.uniform(0.35, 0.7)
        luck = shared + persistent(sigma * rng.standard_normal(count), _PHI)
        caught = rng.beta(4, 6, count + _AGE)
        runs = np.full(count + _AGE, size)
        for year in range(count):
            x = runs[year] * (1 - caught[year]) / size
            crowding = x if curve == "ricker" else np.log1p(3 * x)
            runs[year + _AGE] = size * x * np.exp(alpha - crowding + luck[year])
        counted = runs * (1 - caught) * rng.lognormal(0, np.log1p(count_cv**2) ** 0.5, len(runs))
        table = pd.DataFrame({"year_class": _LAST_YEAR + 1 - count + np.arange(count)})
        table["spawners"], table["recruits"] = counted[:count], (counted + runs * caught)[_AGE:]
        if count_cv:
            table["spawners_cv"] = count_cv
            table["recruits_cv"] = count_cv * (1 - caught[_AGE:])
        tables[name] = table.tail(length)
        truth |= {f"alpha[{name}]": float(alpha), f"sigma[{name}]": sigma}
    table = pd.concat(tables, names=["stock"]).droplevel(1).reset_index().assign(simulated=True)
    return labelled(read_region(table, by="stock"), "a simulated region", truth)
