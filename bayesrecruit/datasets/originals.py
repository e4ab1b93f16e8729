"""Other people's files, which cannot ship: where each was published, and how to get a true copy."""

from __future__ import annotations

import csv
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from bayesrecruit.errors import InputError
from bayesrecruit.files import as_path, cache_folder

HOST = "https://raw.githubusercontent.com"
FOLDER_VARIABLE = "BAYESRECRUIT_PUBLIC_DATA"
_PATIENCE = 10  # seconds without a byte from the host


class HostUnreachable(InputError):
    """There is no network, or the host is down, so no other file can be had either."""


@dataclass(frozen=True)
class Original:
    """One version of a file on GitHub. ``file`` is its place in the user's own folder of copies."""

    file: str
    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.path)}"

    def at_hand(self) -> Path | None:
        """A true copy: the user's own, or else the one downloaded before."""
        places = (self._own_copy(), self._download_place())
        return next((path for path in places if path and self._is_true_copy(path)), None)

    def download(self) -> Path:
        """A true copy, from the host only if none is at hand."""
        if found := self.at_hand():
            return found
        import pooch
        import requests

        place = self._download_place()
        downloader = pooch.HTTPDownloader(timeout=_PATIENCE)
        try:
            pooch.retrieve(
                self.url, f"sha256:{self.sha256}", place.name, place.parent, downloader=downloader
            )
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", "an error")
            problem = f"could not be downloaded: the host answered {status}"
        except requests.RequestException:
            raise HostUnreachable(
                f"{self.file} could not be downloaded: the host cannot be reached. "
                f"{self.how_to_copy()}"
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.file} could not be saved in {place.parent} ({error.strerror or error}). "
                "Make room there, or name another folder in BAYESRECRUIT_CACHE."
            ) from None
        except ValueError:
            problem = "did not match its hash, and was not kept"
        else:
            return place
        raise InputError(f"{self.file} {problem}. {self.how_to_copy()}")

    def has_changed_copy(self) -> bool:
        own = self._own_copy()
        return bool(own and own.is_file() and not self._is_true_copy(own))

    def why_absent(self) -> str:
        own = self._own_copy()
        if self.has_changed_copy():
            return f"{own} differs from the published file, so it was not used."
        if own:
            return f"There is no {own}, and it has not been downloaded."
        return f"{self.file} has not been downloaded."

    def how_to_copy(self) -> str:
        return (
            f"Get {self.url} on a machine with a network, and save it unchanged as {self.file} in "
            f"a folder named by {FOLDER_VARIABLE}."
        )

    def _own_copy(self) -> Path | None:
        folder = os.environ.get(FOLDER_VARIABLE)
        return as_path(folder) / self.file if folder else None

    def _download_place(self) -> Path:
        return cache_folder() / "data" / f"{self.sha256}{Path(self.file).suffix}"

    def _is_true_copy(self, path: Path) -> bool:
        try:
            return sha256(path) == self.sha256
        except OSError:
            return False


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listed() -> dict[str, Original]:
    lines = Path(__file__).with_name("originals.csv").read_text("utf-8").splitlines()
    return {row["file"]: Original(**row) for row in csv.DictReader(lines)}


ORIGINALS = _listed()
