"""List, describe, download and load the public datasets."""

from __future__ import annotations

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.datasets.entries import ENTRIES, Entry
from bayesrecruit.errors import InputError, require_choice


def catalogue() -> pd.DataFrame:
    """List the public datasets.

    Returns
    -------
    DataFrame
        By name, each one's ``kind``, ``about`` and ``credit``, whether it has ``many_stocks``, and
        whether it is ``at_hand``, so that it loads with no download.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.catalogue().loc["kenai-sockeye", "kind"]
    'stock-recruit'
    """
    rows = {
        name: {
            "kind": entry.kind,
            "many_stocks": entry.by is not None,
            "at_hand": all(original.at_hand() for original in entry.originals),
            "about": entry.about,
            "credit": entry.credit,
        }
        for name, entry in ENTRIES.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def describe(name: str) -> str:
    """Say what a dataset is, whom to credit, what to watch for, and where its files are.

    Parameters
    ----------
    name : str
        A dataset of the ``catalogue``.

    Returns
    -------
    str
        Several lines, to print.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> print(br.datasets.describe("kenai-sockeye").splitlines()[0])
    kenai-sockeye: Kenai River sockeye's brood table.
    """
    entry = _entry(name)
    lines = [f"{name}: {entry.about}.", f"Credit: {entry.credit}.", *entry.cautions]
    for original in entry.originals:
        copy = original.at_hand()
        lines += [
            "",
            f"Published at {original.url}",
            f"SHA-256 {original.sha256}",
            f"At hand: {copy}" if copy else original.why_absent(),
        ]
    return "\n".join(lines)


def download(name: str) -> list[Path]:
    """Download those files of a dataset that are not at hand.

    Parameters
    ----------
    name : str
        A dataset of the ``catalogue``.

    Returns
    -------
    list of Path
        Where all its files now are.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> [path.suffix for path in br.datasets.download("kenai-sockeye")]  # doctest: +SKIP
    ['.csv']
    """
    return _paths(_entry(name), may_download=True)


def stocks(name: str, *, download: bool = False) -> pd.DataFrame:
    """List the stocks of a dataset that has many.

    Parameters
    ----------
    name : str
        A dataset of the ``catalogue``.
    download : bool
        Whether to download files that are not at hand.

    Returns
    -------
    DataFrame
        A row for each stock, indexed by the names that ``load`` takes.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> "HAD5Z" in br.datasets.stocks("myers", download=True).index  # doctest: +SKIP
    True
    """
    entry = _entry(name)
    _require_many_stocks(entry)
    return entry.stocks(_paths(entry, download))


def load(name: str, stock: str | None = None, *, download: bool = False, **options: Any) -> Any:
    """Load a public dataset, ready to fit.

    It looks first in the folder named by ``BAYESRECRUIT_PUBLIC_DATA``, and then among earlier
    downloads. A file is used only if it is byte for byte as published.

    Parameters
    ----------
    name : str
        A dataset of the ``catalogue``.
    stock : str, optional
        One of ``stocks(name)``, if the dataset has many.
    download : bool
        Whether to download files that are not at hand.
    **options
        For the dataset's reader, such as ``year_classes`` or ``covariates``.

    Returns
    -------
    StockRecruitData, SurveyData or StationData
        Its notices give the cautions and the credit.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.load("myers", "HAD5Z", download=True).source  # doctest: +SKIP
    'HAD5Z (myers)'
    """
    entry = _entry(name)
    if stock is not None:
        _require_many_stocks(entry)
    paths = _paths(entry, download)
    if entry.by:
        _require_stock(entry, stock, list(entry.stocks(paths).index))
    source = name if stock is None else f"{stock} ({name})"
    try:
        data = entry.read(paths, stock, options)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return entry.credited(data, source)


def _entry(name: str) -> Entry:
    require_choice("dataset", name, ENTRIES)
    return ENTRIES[name]


def _paths(entry: Entry, may_download: bool) -> list[Path]:
    paths = []
    for original in entry.originals:
        path = original.download() if may_download else original.at_hand()
        if path is None:
            raise InputError(
                f"{original.why_absent()} Run `bayesrecruit datasets download {entry.name}`, or "
                f"in Python give download=True. Or work offline: {original.how_to_copy()}"
            )
        paths.append(path)
    return paths


def _require_many_stocks(entry: Entry) -> None:
    if entry.by is None:
        raise InputError(f"{entry.name} is one stock. Load it without naming one.")


def _require_stock(entry: Entry, stock: str | None, names: list[str]) -> None:
    if stock in names:
        return
    problem = f"{entry.name} has {len(names)} stocks. Name one, such as {names[0]!r}."
    if stock is not None:
        wanted, lowered = str(stock).lower(), {name.lower(): name for name in names}
        like = [name for name in lowered if wanted in name] or get_close_matches(wanted, lowered)
        guesses = " or ".join(repr(lowered[name]) for name in like[:4])
        problem = f"{entry.name} has no stock {stock!r}."
        if guesses:
            problem += f" Did you mean {guesses}?"
    raise InputError(
        f"{problem} `bayesrecruit datasets stocks {entry.name}` lists them, and so does "
        f"br.datasets.stocks({entry.name!r})."
    )
