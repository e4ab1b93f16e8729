"""From any layout of returns, by brood or return year and long or wide, to the fish at each age."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data import broods, names, runs, times
from bayesrecruit.data.columns import Array
from bayesrecruit.data.names import Role
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table, require_unique
from bayesrecruit.errors import InputError

BROOD, RETURN = "brood_year", "return_year"
_BROOD_YEAR = Role("brood year", "--brood-year", names.YEAR_CLASS.whole)
_AGE = Role(
    "age", "--age", r"(total |euro(pean)? )?age( (class|group|total|euro(pean)?))?", numeric=False
)
_FRESH = Role("freshwater age", "--age", r"(fw|fresh ?water|lake) ?age|fwa|age (fw|fresh ?water)")
_SEA = Role("ocean age", "--age", r"(o|ocean|sea|sw|salt ?water|marine) ?age|oa|age (ocean|sea)")
_FISH = Role(
    "returns",
    "--returns",
    r"r|ret|n|numbers?|fish|values?|count",
    r"returns?|recruits?|run|abundance",
)
_TOTAL = r"^(total|sum|r|(total |tot |brood )?(run|returns?|recruits?|recruitment)( total| size)?)$"
_ALL_AGES = ("total", "all", "sum")
_OLDEST = 12


class Layout(NamedTuple):
    """``return_year, age, returns``, and the years of the table's own rows, by their kind."""

    frame: pd.DataFrame
    dates: dict[str, Array]


def read(
    table: Table,
    return_year: str | None,
    brood_year: str | None,
    age: str | None,
    returns: str | None,
    spawners: int | None,
) -> Layout:
    """The arguments are the user's names for the columns, and the column of any spawners."""
    found = {BROOD: table.find(_BROOD_YEAR, brood_year)}
    found[RETURN] = table.find(names.RETURN_YEAR, return_year)
    plain = None if found[RETURN] is not None else table.find(names.YEAR)
    if plain is not None and plain != found[BROOD]:
        found[RETURN] = plain
    columns = {kind: column for kind, column in found.items() if column is not None}
    if not columns:
        raise table.lacks(names.RETURN_YEAR)
    dates = {kind: times.years(table, column) for kind, column in columns.items()}
    if age or table.candidates(_AGE) or table.candidates(_SEA):
        fish = _long(table, dates, age, returns)
    else:
        fish = _wide(table, columns, dates, returns, spawners)
    if plain is not None and list(columns) == [RETURN]:
        _require_return_years(table, plain, fish)
    return Layout(_counted(table, fish), dates)


def _require_return_years(table: Table, column: int, fish: broods.Returns) -> None:
    """A column called year could be either. The last rows of a brood table lack the older ages."""
    name, cells = table.header[column], _cells(fish)
    by_age = cells[cells["returns"] > 0].groupby("age")
    main = by_age["returns"].sum() >= 0.05 * cells["returns"].sum()
    ends = by_age["return_year"].max()[main]
    if ends.nunique() > 1:
        raise InputError(
            f"{table.origin}: it is not clear whether {name!r} is the year in which the fish were "
            f"spawned or came back. Give --brood-year {name!r} or --return-year {name!r}."
        )
    table.note(f"Took {name!r} for the year of return. Otherwise give --brood-year {name!r}.")


def _long(
    table: Table, dates: dict[str, Array], age: str | None, returns: str | None
) -> broods.Returns:
    ages, classes = _ages(table, age)
    column = table.require(_FISH, returns)
    fish, is_total = table.numbers(column), ages == 0
    if len(dates) == 2:
        wrong = (dates[BROOD] + ages != dates[RETURN]) & ~is_total
        if wrong.any():
            row = int(wrong.argmax())
            born, back = dates[BROOD][row], dates[RETURN][row]
            raise table.fault(
                row,
                None,
                f"fish of the {born} brood are {back - born} years old in {back}, and not "
                f"{ages[row]}. Correct the years or the age, which counts from spawning.",
            )
    kind = RETURN if RETURN in dates else BROOD
    require_unique(table, pd.DataFrame({kind: dates[kind], "age": classes}))
    sums = pd.Series(np.where(is_total, 0, fish)).groupby(dates[kind]).transform("sum").to_numpy()
    wrong = is_total & (np.abs(fish - sums) > broods.TOLERANCE * fish)
    table.refuse(wrong, column, "is not the sum of that year's ages. Correct it.")
    born = dates[BROOD] if kind == BROOD else dates[RETURN] - ages
    rows = pd.DataFrame({"brood": born, "age": ages, "class": classes, "fish": fish})[~is_total]
    wide = rows.pivot(index="brood", columns=["age", "class"], values="fish")
    return broods.Returns(
        wide.index.to_numpy(), wide.columns.get_level_values(0).to_numpy(), wide.to_numpy()
    )


def _ages(table: Table, given: str | None) -> tuple[Array, Array]:
    """Each row's total age, or 0 for a total, and a label that tells its age classes apart."""
    parts = [table.find(role) for role in (_FRESH, _SEA)]
    fresh, sea = (np.full(len(table), np.nan) if i is None else table.numbers(i) for i in parts)
    split = np.isfinite(fresh + sea)
    classes = np.array([f"{f:g}.{s:g}" for f, s in zip(fresh, sea, strict=True)], object)
    stated = [table.named(given, "--age")] if given else table.candidates(_AGE)
    if not stated and not split.all():
        raise table.fault(
            int(split.argmin()),
            None,
            "the years at sea alone do not give the brood. Add the freshwater or total age.",
        )
    ages = fresh + sea + 1  # the first winter is spent in the gravel
    classes[~split] = ""
    for column in stated:
        runs.require_whole_ages(table, column)
        labels = table.labels(column)
        own = _total_ages(table, column, labels)
        problem = "does not agree with this row's other ages. Age 1.3 is a total age of 5."
        table.refuse(np.isfinite(ages) & (own != ages), column, problem)
        ages, classes = own, np.where(split, classes, (classes + " " + labels))
    if (wrong := (ages % 1 != 0) | (ages > _OLDEST)).any():
        problem = f"an age must be whole years, up to {_OLDEST}, or European. Correct it."
        raise table.fault(int(wrong.argmax()), None, problem)
    return ages.astype(int), np.array([label.strip() for label in classes], object)


def _total_ages(table: Table, column: int, labels: Array) -> Array:
    index, distinct = pd.factorize(labels)
    bare = {
        i: re.sub(r"(?i)^(age|a|x)[-_ ]*|\+$", "", label)
        for i, label in enumerate(distinct)
        if label.lower() not in _ALL_AGES
    }
    if all(re.search("[.,]0+$", text) for text in bare.values()):  # whole numbers, as decimals
        bare = {i: re.sub("[.,]0+$", "", text) for i, text in bare.items()}
    known = {i: text for i, text in bare.items() if re.fullmatch(broods.AGE, text)}
    if any(re.search("[.,]", text) for text in known.values()):  # a spreadsheet shows 1.0 as 1
        known = {i: f"{text}.0" if len(text) == 1 else text for i, text in known.items()}
    ages = broods.total_ages_of(known)[0]
    found = np.array([ages.get(i, 0) for i in range(len(distinct))])[index]
    problem = "is not an age. Write them all as total ages, such as 5, or all as European, 1.3."
    table.refuse((found == 0) & np.isin(index, list(bare)), column, problem)
    return found


def _wide(
    table: Table,
    columns: dict[str, int],
    dates: dict[str, Array],
    returns: str | None,
    spawners: int | None,
) -> broods.Returns:
    if len(dates) == 2:
        raise InputError(
            f"{table.origin} has both {table.quoted(columns.values())}, and no column of ages. "
            "Give the one that does not date the rows to --ignore-columns, or name one with --age."
        )
    ((kind, years),) = dates.items()
    require_unique(table, pd.DataFrame({kind: years}))
    if kind == RETURN and spawners is not None:
        table.used.add(spawners)
        given = table.named(returns, "--returns") if returns else None
        run_table = runs.find(table, columns[kind], years, spawners, given, None)
        if run_table and run_table.age_sets:
            return run_table.returns()
    sets = [ages for ages in broods.age_sets(table, table.used) if min(ages.values()) > 0]
    sets = [s for s in sets if not broods.total_of_shares(broods.peek_sums(table, s))] or sets
    if len(sets) != 1 or max(sets[0].values()) > _OLDEST:
        raise InputError(
            f"{table.origin} needs one set of columns for the ages, named like age_4 or 1.2, or "
            "else a column called age. Give any other set to --ignore-columns. Its columns are: "
            f"{table.quoted(range(len(table.header)))}."
        )
    (ages,) = sets
    runs.require_whole_ages(table, min(ages))
    totals = runs.columns_named(table, _TOTAL, {*table.used, *ages})
    total = table.named(returns, "--returns") if returns else next(iter(totals), None)
    broods.note_sum(table, ages, broods.unaged_columns(table, ages, total))
    fish = _fish(table, ages, total, years, kind)
    total_ages, order = np.array(list(ages.values())), years.argsort()
    if kind == RETURN:
        return broods.Returns.of_runs(years, total_ages, fish)
    return broods.Returns(years[order], total_ages, fish[order])


def _fish(table: Table, ages: dict[int, int], total: int | None, years: Array, kind: str) -> Array:
    """By (row, column of these ages), from fish that add up to any total, or from its shares."""
    fish = np.column_stack([table.numbers(i) for i in ages])
    sums, stated = broods.row_sums(fish), None if total is None else table.numbers(total)
    whole = broods.total_of_shares(sums)
    if stated is not None and (whole or runs.says_counts(table, ages)):
        wanted = np.full(len(sums), float(whole)) if whole else sums
        runs.require_sums(table, years, min(ages), sums, wanted, 0, "")
        return np.asarray(fish * (stated / wanted)[:, None])
    if whole or re.search(r"(?i)sample|scale|aged", table.header[min(ages)]):
        raise InputError(
            f"{table.origin} gives each age's share or sample of the fish, but not how many came "
            "back. Add a column of total returns."
        )
    if stated is not None:
        # A brood that has not all returned may have the file's own estimate of its whole.
        waiting = (kind == BROOD) & (years > years.max() - max(ages.values())) & (stated > sums)
        waiting &= ~(fish[:, np.argmax(list(ages.values()))] > 0)
        wanted = np.where(waiting, sums, stated)
        runs.require_sums(table, years, min(ages), sums, wanted, len(ages) / 2, runs.IF_SAMPLES)
    return fish


def _cells(fish: broods.Returns) -> pd.DataFrame:
    years, ages = np.broadcast_arrays(fish.broods[:, None] + fish.ages, fish.ages)
    cells = {"return_year": years, "age": ages, "returns": fish.fish}
    return pd.DataFrame({name: values.ravel() for name, values in cells.items()})


def _counted(table: Table, fish: broods.Returns) -> pd.DataFrame:
    """The years that were counted. A blank at a rare age is 0, and at another is not known."""
    cells = _cells(fish)
    known = (~fish.lacking & np.isfinite(fish.totals)[:, None]).ravel()
    cells["returns"] = cells["returns"].mask(cells["returns"].isna() & known, 0.0)
    cells = cells[cells["return_year"].isin(fish.counted)]
    if cells.empty:
        raise InputError(f"{table.origin} has no fish in any year. Check the columns.")
    classes = cells.groupby(["return_year", "age"])["returns"]
    at_age = classes.sum()[classes.count() == classes.size()]
    first, last = fish.counted[[0, -1]]
    if gaps := set(range(first, last)) - set(fish.counted):
        table.note(f"There are no returns for {spans(gaps)}, which are taken as not counted.")
    usual = at_age.groupby("age").mean()
    if len(
        blank := usual.index[usual >= 0.05 * usual.sum()].difference(
            at_age.get(last, usual[:0]).index
        )
    ):
        table.note(
            f"The run of {last} lacks age {spans(blank)}. If that year is not over, give --exclude "
            f"{last}.",
            Rank.DOUBT,
        )
    return at_age.reset_index()
