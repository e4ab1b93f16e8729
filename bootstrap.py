"""Install bayesrecruit in a virtual environment beside this file, and run it or its tests.

    python3 bootstrap.py reproduce --out out/papers     any bayesrecruit command
    python3 bootstrap.py test                           the usual tests; further words go to pytest
    python3 bootstrap.py test --lowest                  the same, on the oldest libraries allowed
    python3 bootstrap.py lint                           ruff and mypy
    python3 bootstrap.py site                           the documentation, as a site in out/site

It needs only Python 3.11 or later. Each version of Python gets its own environment.
"""

import hashlib
import os
import platform
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
THIS_PYTHON = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
# Building these from source needs LLVM, Rust or HDF5, and fails after minutes with no clear cause.
WHEELS_ONLY = "llvmlite,numba,nutpie,h5py,pyarrow,python-calamine,scipy,numpy,pandas,matplotlib"
# What pip prints, and what it means. With no network pip also finds no version, so order matters.
CAUSES = (
    (r"No space left|Errno 28|WinError 112", "The disk is full. The libraries need about 1.5 GB."),
    (
        r"CERTIFICATE_VERIFY_FAILED|SSLError",
        "pip does not trust the package index's certificate, as happens behind an office proxy. "
        "Ask for your network's certificate file, and name it in PIP_CERT.",
    ),
    (
        r"NewConnectionError|ProxyError|ConnectTimeout|Read timed out|Connection (reset|refused)",
        "pip cannot reach the package index. Check the network, and any proxy (HTTPS_PROXY).",
    ),
    (
        r"Long Path support|WinError 206",
        "A path is too long for Windows. Move this folder nearer to the top of the drive.",
    ),
    (
        r"Permission denied|Access is denied|WinError 32|Read-only file system",
        "A file cannot be written. Close any Python that runs from this folder, or copy the "
        "folder to a place where you can write.",
    ),
    (
        rf"No matching distribution found for ({WHEELS_ONLY.replace(',', '|')})\b",
        f"There is no ready-made {{}} for {THIS_PYTHON}. Use Python 3.12 or 3.13, 64-bit, and on "
        "Windows the x64 build even on an ARM machine.",
    ),
    (
        r"No matching distribution found for (\S+)",
        "The package index does not offer {}. Check which index pip uses (pip config list).",
    ),
    (
        r"ResolutionImpossible",
        f"No set of the libraries fits together on {THIS_PYTHON}. Use Python 3.12 or 3.13, and "
        "check that pip has no constraints of its own (pip config list).",
    ),
    (
        r"Failed (?:building wheel for|to build) '?([\w.-]+)",
        f"{{}} had to be compiled for {THIS_PYTHON}, and that failed. Use Python 3.12 or 3.13.",
    ),
)


class InstallError(Exception):
    """The message names the cause and the remedy."""


def cause(output: str) -> str:
    """Why pip failed, from what it printed."""
    for pattern, meaning in CAUSES:
        if found := re.search(pattern, output):
            return meaning.format(*found.groups())
    return "pip's own messages above give the cause."


def lowest_versions() -> list[str]:
    """Each library that the package needs, held at its declared minimum."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    minimums = [re.match(r"([\w.-]+)>=([\w.]+)", need) for need in needs]
    return [f"{found[1]}=={found[2]}" for found in minimums if found]


def create(folder: Path) -> None:
    try:
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    except OSError as error:
        raise InstallError(f"{folder} cannot be made ({error}). Work in another folder.") from None
    except (subprocess.CalledProcessError, SystemExit):  # Debian's venv exits if it lacks pip
        raise InstallError(
            "This Python cannot put pip in an environment. On Debian or Ubuntu, install "
            "python3-venv."
        ) from None


def install(extra: str, lowest: bool = False) -> Path:
    """The environment's Python, installing again only if pyproject.toml has changed."""
    name = f".venv-{sys.version_info.major}.{sys.version_info.minor}"
    folder = ROOT / (f"{name}-lowest" if lowest else name)
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"Installing into {folder}. This takes a minute or two.", file=sys.stderr, flush=True)
        create(folder)
        target = f"{ROOT}[{extra}]" if extra else str(ROOT)
        command = [str(python), "-m", "pip", "install", "--quiet", "--only-binary", WHEELS_ONLY]
        command += ["-e", target, *(lowest_versions() if lowest else ())]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            print(done.stdout + done.stderr, file=sys.stderr)
            raise InstallError(cause(done.stdout + done.stderr))
        stamp.write_text(wanted)
    return python


def test(words: list[str]) -> int:
    lowest = "--lowest" in words
    if lowest and sys.version_info[:2] != (3, 11):
        raise InstallError("The oldest libraries allowed need Python 3.11. Run it with that.")
    command = [str(install("test", lowest)), "-m", "pytest", "-n", "auto", "--maxprocesses", "4"]
    return subprocess.call([*command, *(word for word in words if word != "--lowest")], cwd=ROOT)


def main(words: list[str]) -> int:
    if words[:1] == ["test"]:
        return test(words[1:])
    if words[:1] == ["lint"]:
        python = install("lint")
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"])
        return max(subprocess.call([python, "-m", *check], cwd=ROOT) for check in checks)
    if words[:1] == ["site"]:
        return subprocess.call([install("docs"), "-m", "website"], cwd=ROOT)
    return subprocess.call([install(""), "-m", "bayesrecruit", *words])


if __name__ == "__main__":
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("bayesrecruit needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except InstallError as error:
        sys.exit(f"The installation failed. {error}")
