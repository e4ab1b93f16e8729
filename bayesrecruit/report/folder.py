"""Putting a set of results in a folder, all together or not at all.

Files are staged first, so a full disk changes nothing. The swap is recorded before it starts, the
page leaves first and arrives last, and a swap cut short by a kill is undone by the next run.
"""

from __future__ import annotations

import errno
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bayesrecruit.data.export import excel_notice
from bayesrecruit.errors import InputError, ResultsSetAside, listing
from bayesrecruit.files import PathLike, as_path, short_name, write_whole


class OutputFolder:
    """A folder that one run at a time writes to. It removes only files that it wrote before."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self.state = self.path / ".bayesrecruit"
        self._staged, self._previous = self.state / "staged", self.state / "previous"
        self._manifest, self._swap = self.state / "files.json", self.state / "swap.json"

    @classmethod
    @contextmanager
    def open(cls, path: PathLike) -> Iterator[OutputFolder]:
        folder = cls(path)
        lock = FileLock(folder.state / "lock", timeout=0)
        try:
            folder.state.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is writing to {path}. Wait, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to {path}: {error.strerror}. Choose another --out."
            ) from None
        try:
            folder._settle()
            folder._require_closed()
            yield folder
        finally:
            lock.release()

    def publish(self, files: Mapping[str, bytes | Path]) -> list[str]:
        """Replace the earlier results. The last file is the one that marks them as whole.

        Returns notices, such as for each file of the user's that had to be renamed to make room.
        If the earlier results cannot be replaced, the new ones are put elsewhere and an error says
        where.
        """
        try:
            return self._swap_in(files) + excel_notice(files)
        except OSError as error:
            place = self.set_aside(files, elsewhere=not isinstance(error, PermissionError))
            if place is None:
                raise
            undone = not self._swap.exists()
            earlier = "are unchanged" if undone else "will be put back by the next run"
            raise ResultsSetAside(
                f"{self._obstacle(error)} The new results are in {place}, and any earlier ones "
                f"in {self.path} {earlier}."
            ) from error

    def require_room_for(self, name: str) -> None:
        """Find out before the fitting whether a path of this length is allowed in the folder."""
        stand_in = self.state / ("x" * max(1, len(name) - len(self.state.name) - 1))
        try:
            stand_in.touch()
            stand_in.unlink()
        except OSError as error:
            raise InputError(
                f"Cannot make a path as long as {self.path / name}: {error.strerror}. Windows "
                "allows 260 characters. Choose a shorter --out, or give --no-full."
            ) from None

    def _earlier(self) -> list[str]:
        return [
            name for name in self._names(self._manifest, "files") if (self.path / name).is_file()
        ]

    def _require_closed(self) -> None:
        """Find out now, and not after all the fitting, whether a result cannot be replaced."""
        if held := [self.path / name for name in self._earlier() if _is_held(self.path / name)]:
            raise InputError(
                f"Cannot replace {listing(held, 5)}: open in another program, such as Excel, or "
                "locked. Close it and run again, or choose another --out."
            )

    def _swap_in(self, files: Mapping[str, bytes | Path]) -> list[str]:
        old = self._earlier()
        try:
            for i, (name, content) in enumerate(files.items()):
                _stage(content, self._staged / short_name(i, name))
            in_the_way = set(files) - set(old)
            notices = [
                self._make_room(name)
                for name in files
                if name in in_the_way and os.path.lexists(self.path / name)
            ]
            write_whole(self._swap, json.dumps({"old": old, "new": list(files), "short": True}))
            for i, name in reversed(list(enumerate(old))):
                _move(self.path / name, self._previous / short_name(i, name))
            for i, name in enumerate(files):
                _move(self._staged / short_name(i, name), self.path / name)
            write_whole(self._manifest, json.dumps({"files": list(files)}))
            self._swap.unlink()
        finally:
            self._settle()
        for name in old:
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # it is not empty
                    (self.path / parent).rmdir()
        return notices

    def _obstacle(self, error: OSError) -> str:
        if not isinstance(error, PermissionError):
            return f"Cannot write to {self.path}: {error.strerror}."
        named = [Path(name) for name in (error.filename, error.filename2) if name]
        file = next((path for path in named if not path.is_relative_to(self.state)), self.path)
        return f"Cannot replace {file}: open in another program, such as Excel, or locked."

    def set_aside(self, files: Mapping[str, bytes | Path], elsewhere: bool = False) -> Path | None:
        """Write the files to a new folder, inside this one if that can be done and is wanted."""
        for parent in [None] if elsewhere else [self.path, None]:
            place = None
            try:
                place = Path(tempfile.mkdtemp(prefix="new-results-", dir=parent))
                if parent:  # open to whoever may read the other results
                    place.rmdir()
                    place.mkdir()
                for name, content in files.items():
                    _stage(content, place / name)
                return place
            except OSError:
                if place is not None:
                    shutil.rmtree(place, ignore_errors=True)
        return None

    def _settle(self) -> None:
        """Undo any unfinished swap, and clear away what was staged."""
        if self._swap.exists():
            old, new = self._names(self._swap, "old"), self._names(self._swap, "new")
            # Earlier releases kept each file under its whole name.
            kept_as = short_name if b'"short": true' in self._swap.read_bytes() else _whole_name
            for i, name in reversed(list(enumerate(new))):
                staged = self._staged / kept_as(i, name)
                if not staged.exists() and (self.path / name).exists():
                    _move(self.path / name, staged)
            for i, name in enumerate(old):
                if (previous := self._previous / kept_as(i, name)).exists():
                    _move(previous, self.path / name)
            write_whole(self._manifest, json.dumps({"files": old}))
            self._swap.unlink()
        for leftover in (self._staged, self._previous):
            shutil.rmtree(leftover, ignore_errors=True)

    def _make_room(self, name: str) -> str:
        path = self.path / name
        spares = (path.with_stem(f"{path.stem}.kept-{i}") for i in itertools.count(1))
        spare = path.rename(next(p for p in spares if not os.path.lexists(p)))
        return f"{path} was not from an earlier run, so it was kept as {spare.name}."

    def _names(self, record: Path, key: str) -> list[str]:
        try:
            names = json.loads(record.read_text())[key]
            return [
                name
                for name in names
                if (self.path / name).resolve().is_relative_to(self.path.resolve())
            ]
        except (OSError, ValueError, KeyError, TypeError):
            return []


def _whole_name(position: int, name: str) -> str:
    return name


def _is_held(path: Path) -> bool:
    """Whether the file could not be moved. Neither test changes it."""
    try:
        path.rename(path)  # Windows refuses this while a program has the file open
    except OSError as error:
        return isinstance(error, PermissionError)
    try:
        path.open("rb+").close()
    except OSError as error:
        return error.errno == errno.EPERM  # locked, as by Finder; one that is read-only can move
    return False


def _stage(content: bytes | Path, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        with suppress(OSError):  # not every file system has hard links
            return path.hardlink_to(content)
    return write_whole(path, content.read_bytes() if isinstance(content, Path) else content)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
