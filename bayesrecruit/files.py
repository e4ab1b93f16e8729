"""Writing files so that they are whole or absent."""

from __future__ import annotations

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A user's path, in which ``~`` is the home folder."""
    # Unlike Path's own, this leaves alone a name such as ~old.csv, which is nobody's home.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def short_name(position: int, name: str) -> str:
    """A flat name for one of a set of files, since Windows allows a path only 260 characters."""
    return f"{position}-{Path(name).name[-20:]}"


def cache_folder() -> Path:
    """Where downloads are kept. Deleting it is always safe."""
    return as_path(os.environ.get("BAYESRECRUIT_CACHE") or user_cache_path("bayesrecruit"))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` only if the block finishes."""
    target = as_path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except PermissionError as error:
        reason = "Not allowed to write it. If it is open in another program, close it"
        raise PermissionError(error.errno, reason, str(target)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_whole(path: PathLike, content: bytes | str) -> None:
    """Write a file in one step. Text is UTF-8."""
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


@cache
def folder_digest(folder: Path) -> str:
    """A hash of all the code and page templates in and under a folder, for the key of a cache."""
    paths = sorted([*folder.rglob("*.py"), *folder.rglob("*.html")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
