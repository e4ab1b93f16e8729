"""One file as many datasets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import pandas as pd

from bayesrecruit.data import choices, limits
from bayesrecruit.data.abundance import read_abundance
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.returns import read_returns
from bayesrecruit.data.salmon import read_runs
from bayesrecruit.data.sources import Opening, Source, open_table
from bayesrecruit.data.stations import read_stations
from bayesrecruit.data.stock_recruit import read_stock_recruit
from bayesrecruit.data.surveys import read_surveys
from bayesrecruit.errors import InputError, require_choice

READERS: dict[str, Callable[..., Any]] = {
    "stock-recruit": read_stock_recruit,
    "surveys": read_surveys,
    "stations": read_stations,
    "abundance": read_abundance,
    "runs": read_runs,
    "returns": read_returns,
}
_PARTS = {"stock-recruit": Part.RECRUITS, "surveys": Part.SURVEYS, "abundance": Part.SURVEYS}


def read_groups(kind: str, source: Source, *, by: str, **options: Any) -> dict[str, Any]:
    """Read each group of rows as its own data, for ``batch``.

    Parameters
    ----------
    kind : str
        ``stock-recruit``, ``surveys``, ``stations``, ``abundance``, ``runs`` or ``returns``.
    source : path, open file, DataFrame, xarray object or dict of columns
        The table of all the groups.
    by : str
        The column that tells the groups apart.
    **options
        The options of that kind's reader. A ``spawners_file`` must have the column too.

    Returns
    -------
    dict
        Each group's data by its name, or the ``InputError`` that says why it could not be read.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> table = {"sea": ["N", "S"], "year": [1990, 1990], "age1": [3.0, -5.0]}
    >>> [type(data).__name__ for data in br.read_groups("surveys", table, by="sea").values()]
    ['SurveyData', 'InputError']
    """
    require_choice("kind of data", kind, READERS)
    opening = Opening(**{f.name: options.pop(f.name) for f in fields(Opening) if f.name in options})
    table = open_table(source, [by, *options.values()], opening, _PARTS.get(kind))
    column = table.named(by, "--by")
    labels = table.labels(column)
    members = pd.Series(labels).groupby(labels).indices
    if len(members) > limits.MOST_GROUPS:
        raise InputError(
            f"{table.origin} has {len(members):,} values of {by!r}, over the limit of "
            f"{limits.MOST_GROUPS:,} groups. Check that --by names the right column, or split the "
            "file."
        )
    second = options.get("spawners_file")
    second = None if second is None else open_table(second, [by], opening.for_another_file())
    groups = {}
    for name in sorted(members):
        try:
            if second is not None:
                options["spawners_file"] = choices.selected(second, {by: name}, "--by")
            groups[name] = READERS[kind](table.group(column, members[name], name), **options)
        except InputError as error:
            groups[name] = error
    return groups
