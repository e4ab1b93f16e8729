"""Whatever public data are at hand, and plain words for those that are not."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator

from bayesrecruit import datasets
from bayesrecruit.data.surveys import SurveyData, read_surveys
from bayesrecruit.datasets.entries import ENTRIES
from bayesrecruit.datasets.originals import FOLDER_VARIABLE, HostUnreachable
from bayesrecruit.errors import InputError
from bayesrecruit.files import as_path
from bayesrecruit.papers.ledger import Ledger


def download(names: Iterable[str]) -> Iterator[str]:
    """Get these datasets, and yield why any could not be had. No host is waited for twice."""
    for name in names:
        try:
            datasets.download(name)
        except HostUnreachable:
            yield "The data's host cannot be reached, so only the data at hand are used."
            return
        except InputError as error:
            yield str(error)


def at_hand(ledger: Ledger, names: Iterable[str], use: str) -> list[str]:
    """Those of the datasets that need no download. The ledger is told of the rest."""
    found: list[str] = []
    absent: list[str] = []
    for name in names:
        lacking = [file for file in ENTRIES[name].originals if not file.at_hand()]
        (absent if lacking else found).append(name)
        ledger.missing += [file.why_absent() for file in lacking if file.has_changed_copy()]
    if absent:
        ledger.missing.append(
            f"{use} ({', '.join(absent)}). Add --download. Or, with no network, put copies in a "
            f"folder named by {FOLDER_VARIABLE}: `bayesrecruit datasets describe {absent[0]}` says "
            "where each goes."
        )
    return found


def local_surveys(ledger: Ledger, file: str, use: str, columns: str) -> SurveyData | None:
    """A table that is published nowhere in this form, from the user's folder of public data."""
    folder = os.environ.get(FOLDER_VARIABLE)
    if not (folder and (as_path(folder) / file).is_file()):
        ledger.missing.append(
            f"{use}. There is no file to download. Save a table with the columns {columns} as "
            f"{file}, in a folder named by {FOLDER_VARIABLE}."
        )
        return None
    try:
        return read_surveys(as_path(folder) / file)
    except InputError as error:
        ledger.missing.append(f"{use}. {error}")
        return None
