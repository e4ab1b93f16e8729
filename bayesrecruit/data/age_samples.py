"""The ages of each year's run, as samples: how many fish of each total age were read."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.data import broods, runs
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

_EFFECTIVE = r"^(n ?eff|eff n|ess|effective (n|sample size))$"
_RARE = 0.01  # an age with a smaller share is seen too seldom to have a maturity of its own
_MOST_AGED = 100_000  # fish in a year


def find_ages(table: Table, taken: set[int]) -> dict[int, int]:
    """The total age of each column of ages, if there are any."""
    sets = [ages for ages in broods.age_sets(table, taken) if min(ages.values()) > 0]
    counted = [ages for ages in sets if runs.says_counts(table, ages)]
    if len(sets) == 2 and len(counted) == 1 and _same_shares(table, *sets):
        table.used.update(*sets)
        sets = counted
    if len(sets) > 1:
        raise InputError(
            f"{table.origin} has several sets of ages, which start at "
            f"{table.quoted(map(min, sets))}. Keep the one for the whole run, and name the others "
            "in --ignore-columns."
        )
    for ages in sets:
        runs.require_whole_ages(table, min(ages))
        if unaged := [i for i in broods.unaged_columns(table, ages, None) if i not in taken]:
            raise InputError(
                f"{table.origin} has {table.header[unaged[0]]!r} among its ages. Name it by its "
                "age, or if it is no part of the samples, give it to --ignore-columns."
            )
    return sets[0] if sets else {}


def _same_shares(table: Table, *sets: dict[int, int]) -> bool:
    one, other = (broods.peek(table, s) / broods.peek_sums(table, s)[:, None] for s in sets)
    return one.shape == other.shape and not (np.abs(one - other) > broods.TOLERANCE).any()


def read_counts(
    table: Table,
    ages: dict[int, int],
    years: Array,
    totals: tuple[Array, Array],
    sample_size: float | str | None,
) -> pd.DataFrame:
    """Whole fish by (row, total age). ``totals`` are each year's run and escapement."""
    values = np.nan_to_num(np.column_stack([table.numbers(i) for i in ages]))
    sums, first = broods.row_sums(values), min(ages)
    if np.isnan(sums).all():
        raise InputError(f"{table.origin} has no aged fish in any year. Fill in the ages.")
    sizes, effective = _sample_sizes(table, sample_size, sums)
    wanted = _whole_of(table, ages, values, totals)
    if wanted is not None:
        rounding = len(ages) / 2 * (np.nanmax(wanted) > 1)
        runs.require_sums(table, years, first, sums, wanted, rounding, runs.IF_SAMPLES)
        if sizes is None:
            raise InputError(
                f"{table.origin}: the ages from {table.header[first]!r} on do not say how many "
                "fish were aged. Add a column called sample_size, or give --sample-size, such as "
                f"100. {runs.IF_SAMPLES}"
            )
    elif sizes is None or not effective:
        if sizes is not None:
            remedy = "If that is an effective sample size, name it with --sample-size."
            runs.require_sums(table, years, first, sums, sizes, 0, remedy)
        sizes = sums
    if (sizes > _MOST_AGED).any():
        problem = (
            f"over {_MOST_AGED:,} fish cannot have been aged. Give --sample-size, such as 100."
        )
        raise table.fault(int(np.argmax(sizes > _MOST_AGED)), None, problem)
    by_age = pd.DataFrame(np.nan_to_num(values * (sizes / sums)[:, None]).T, list(ages.values()))
    counts = _without_rare(table, by_age.groupby(level=0).sum().T.set_index(years).sort_index())
    # What is rounded off one year goes to the next, or a rare age would always round to nothing.
    whole = counts.cumsum().round()
    counts = (whole - whole.shift(fill_value=0)).astype(int).loc[years]
    if (unaged := counts.sum(axis=1) == 0).any():
        table.note(f"No fish were aged in {spans(years[unaged])}. The model allows for that.")
    return counts


def _whole_of(
    table: Table, ages: dict[int, int], values: Array, totals: tuple[Array, Array]
) -> Array | None:
    """What each year's ages must add up to, or None if they are samples."""
    sums, counted = broods.row_sums(values), runs.says_counts(table, ages)
    whole = broods.total_of_shares(sums)
    if whole == 1 or (whole and not counted):
        return np.full(len(sums), float(whole))
    for total in totals:
        if broods.mostly_equal(sums, total):
            return total
    few = (values % 1 == 0).all() and (sums < totals[1] / 2).sum() >= (sums > totals[1] / 2).sum()
    if not (counted or few):
        raise InputError(
            f"{table.origin}: the ages from {table.header[min(ages)]!r} on add up to neither 1, "
            f"100 nor the run. {runs.IF_SAMPLES} If they are each brood's returns, use the command "
            "stock-recruit."
        )
    if not counted:
        table.note("Took each year's numbers at age for a sample of its whole run.")
    return None


def _sample_sizes(
    table: Table, given: float | str | None, sums: Array
) -> tuple[Array | None, bool]:
    """Each year's, if known, and whether they take the place of the numbers of fish aged."""
    if given is not None and not isinstance(given, str):
        if not 1 <= given <= _MOST_AGED:
            raise InputError(f"--sample-size is a number of fish, such as 100, not {given:g}.")
        return np.full(len(sums), float(given)), True
    if given is None:
        effective = runs.columns_named(table, _EFFECTIVE, table.used)
    else:
        effective = [table.named(given, "--sample-size")]
    if not (found := effective or runs.columns_named(table, runs.SAMPLE_SIZE, table.used)):
        return None, False
    sizes = table.numbers(found[0])
    if (blank := np.isnan(sizes) & (sums > 0)).any():
        problem = "this year has ages, but no sample size. Fill it in, with 0 if none were aged."
        raise table.fault(int(blank.argmax()), found[0], problem)
    return sizes, bool(effective)


def _without_rare(table: Table, counts: pd.DataFrame) -> pd.DataFrame:
    """Each rare age joins the nearest, as in agencies' own analyses."""
    shares = counts.div(counts.sum(axis=1), axis=0).mean()
    if shares.isna().all():
        raise InputError(f"{table.origin} has a sample size of 0 in every year. Correct it.")
    kept = shares.index[shares >= _RARE]
    nearest = {age: kept[np.abs(kept - age).argmin()] for age in counts}
    for age in shares.index[(shares > 0) & (shares < _RARE)]:
        table.note(f"Age {age} is under {_RARE:.0%} of the fish, and joined age {nearest[age]}.")
    return counts.T.groupby(nearest).sum().T
