"""The repository's pages, laid out for Sphinx as they are on a git host, and their navigation."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path

# The sidebar. A page that is not here fails the build, and so does an entry with no page.
NAVIGATION = {
    "The questions": (
        "docs/stock-recruit",
        "docs/many-stocks",
        "docs/density-dependence",
        "docs/juvenile-survival",
        "docs/forecast",
        "docs/mortality",
        "docs/salmon",
    ),
    "The course": ("notebooks/README", "notebooks/[0-9]*"),
    "Your data": ("docs/input-files", "docs/assessments", "docs/datasets"),
    "Your results": (
        "docs/advice",
        "docs/reports",
        "docs/model-comparison",
        "docs/challenges",
        "docs/contrasts",
        "docs/exploring",
        "docs/adding-a-model",
    ),
    "How far to trust it": ("docs/papers", "docs/evidence", "docs/worlds"),
    "Reference": (
        "docs/command-line",
        "docs/api",
        "reference/index",
        "CHANGELOG",
        "models",
    ),
    "Working on it": ("docs/architecture", "CONTRIBUTING", "LICENSE"),
}


def toctree(entries: Iterable[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":glob:", *options, "", *entries, "```", ""])


def _listing(title: str, file: Path, language: str) -> str:
    return f"# {title}\n\n````{language}\n{file.read_text('utf-8')}````\n"


def gather(root: Path, source: Path) -> None:
    """Copy the pages, and make one for each other file or folder that they may link to.

    Sphinx names a page without its suffix, so a link to ``models`` finds ``models.md``.
    """
    for folder in ("docs", "notebooks"):
        shutil.copytree(root / folder, source / folder, ignore=shutil.ignore_patterns(".*"))
    made = {file.name: file.read_text("utf-8") for file in root.glob("*.md")}
    for caption, entries in NAVIGATION.items():
        made["README.md"] += toctree(entries, ":hidden:", f":caption: {caption}")
    made["LICENSE.md"] = _listing("Licence", root / "LICENSE", "text")
    made["models.md"] = (
        "# The models in plain PyMC\n\n"
        "Each file is one family's model, to read and copy. It runs alone, on simulated data.\n"
    ) + toctree(["models/*"])
    (source / "models").mkdir()
    for file in root.glob("models/*.py"):
        made[f"models/{file.name}.md"] = _listing(f"`{file.name}`", file, "python")
    for name, text in made.items():
        (source / name).write_text(text, "utf-8")
