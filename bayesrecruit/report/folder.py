"""Putting a set of results in a folder, all together or not at all.

Files are staged first, so a full disk changes nothing. The swap is recorded before it starts, the
page leaves first and arrives last, and a swap cut short by a kill is undone by the next run.
"""

from __future__ import annotations

import itertools
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bayesrecruit.errors import InputError
from bayesrecruit.files import PathLike, write_whole


class OutputFolder:
    """A folder that one run at a time writes to. It removes only files that it wrote before."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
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
            yield folder
        finally:
            lock.release()

    def publish(self, files: Mapping[str, bytes | Path]) -> list[str]:
        """Replace the earlier results. The last file is the one that marks them as whole.

        Returns a notice for each file of the user's that had to be renamed to make room.
        """
        old = [
            name for name in self._names(self._manifest, "files") if (self.path / name).is_file()
        ]
        try:
            for name, content in files.items():
                _stage(content, self._staged / name)
            notices = [
                self._make_room(name)
                for name in files
                if name not in old and os.path.lexists(self.path / name)
            ]
            write_whole(self._swap, json.dumps({"old": old, "new": list(files)}))
            for name in reversed(old):
                _move(self.path / name, self._previous / name)
            for name in files:
                _move(self._staged / name, self.path / name)
            write_whole(self._manifest, json.dumps({"files": list(files)}))
            self._swap.unlink()
        finally:
            self._settle()
        for name in old:
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # it is not empty
                    (self.path / parent).rmdir()
        return notices

    def _make_room(self, name: str) -> str:
        path = self.path / name
        spares = (path.with_stem(f"{path.stem}.kept-{i}") for i in itertools.count(1))
        spare = path.rename(next(p for p in spares if not os.path.lexists(p)))
        return f"{path} was not from an earlier run, so it was kept as {spare.name}."

    def _settle(self) -> None:
        """Undo any unfinished swap, and clear away what was staged."""
        if self._swap.exists():
            old, new = self._names(self._swap, "old"), self._names(self._swap, "new")
            for name in reversed(new):
                if not (self._staged / name).exists() and (self.path / name).exists():
                    _move(self.path / name, self._staged / name)
            for name in old:
                if (self._previous / name).exists():
                    _move(self._previous / name, self.path / name)
            write_whole(self._manifest, json.dumps({"files": old}))
            self._swap.unlink()
        for leftover in (self._staged, self._previous):
            shutil.rmtree(leftover, ignore_errors=True)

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


def _stage(content: bytes | Path, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        with suppress(OSError):  # not every file system has hard links
            return path.hardlink_to(content)
    return write_whole(path, content.read_bytes() if isinstance(content, Path) else content)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
