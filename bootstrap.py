"""Install bayesrecruit in a virtual environment beside this file, and run it or its tests.

    python3 bootstrap.py reproduce --out out/papers     any bayesrecruit command
    python3 bootstrap.py test                           the tests; further words go to pytest
    python3 bootstrap.py lint                           ruff and mypy

It needs only Python 3.11 or later. Each version of Python gets its own environment.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def install(extra: str) -> Path:
    """The environment's Python, installing again only if pyproject.toml has changed."""
    folder = ROOT / f".venv-{sys.version_info.major}.{sys.version_info.minor}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"Installing into {folder}. This takes a minute or two.", file=sys.stderr, flush=True)
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        target = f"{ROOT}[{extra}]" if extra else str(ROOT)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-e", target], check=True)
        stamp.write_text(wanted)
    return python


def main(words: list[str]) -> int:
    if words[:1] == ["test"]:
        command = [
            str(install("test")),
            "-m",
            "pytest",
            "-n",
            "auto",
            "--maxprocesses",
            "4",
            *words[1:],
        ]
        return subprocess.call(command, cwd=ROOT)
    if words[:1] == ["lint"]:
        python, checks = (
            install("lint"),
            (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]),
        )
        return max(subprocess.call([python, "-m", *check], cwd=ROOT) for check in checks)
    return subprocess.call([install(""), "-m", "bayesrecruit", *words])


if __name__ == "__main__":
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("bayesrecruit needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError:
        sys.exit(
            "The installation failed; see the messages above. On Debian, install python3-venv."
        )
