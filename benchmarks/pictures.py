"""Remake the pictures of real stocks in the docs, from a run of `reproduce` with the public data.

python -m benchmarks.pictures out/papers

The pages hold their figures as SVG, so this needs the program rsvg-convert, from librsvg.
"""

from __future__ import annotations

import base64
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import bayesrecruit as br
from bayesrecruit.report.figures import png

DOCS = Path(__file__).parent.parent / "docs"
# Each file's page, and the title of its section there.
_COPIED = {
    "papers.png": ("index", "Each paper against our posterior"),
    "papers-populations.png": ("myers_cadigan_1993", "The populations"),
    "papers-figures-2-and-3.png": ("myers_cadigan_1993", "Figures 2 and 3"),
    "papers-weights.png": ("brodziak_2001", "Myers&#39; database"),
    "papers-weights-newest.png": ("brodziak_2001", "Stock SMART, the newest assessments"),
}


def _yellowtail(figure: Any) -> None:
    data = br.datasets.load("stock-smart", "Yellowtail flounder - Georges Bank")
    br.compare(br.StockRecruit.candidates(), data, seed=1).plot(ax=figure)
    figure.axes[0].set(xlabel="Spawning stock (tonnes)", ylabel="Recruits at age 1 (thousands)")


def _as_png(svg: bytes) -> bytes:
    command = ["rsvg-convert", "--dpi-x", "130", "--dpi-y", "130"]
    return subprocess.run(command, input=svg, capture_output=True, check=True).stdout


def main(folder: Path) -> None:
    if shutil.which("rsvg-convert") is None:
        raise SystemExit("Install rsvg-convert, which Debian has in librsvg2-bin.")
    for file, (page, title) in _COPIED.items():
        html = (folder / f"{page}.html").read_text("utf-8")
        found = re.search(rf'base64,([^"]+)">\s*<img alt="Plot: {title}"', html)
        if found is None:
            raise SystemExit(f"{page}.html has no plot {title}. Run it with the public data.")
        (DOCS / file).write_bytes(_as_png(base64.b64decode(found[1])))
    (DOCS / "curve.png").write_bytes(base64.b64decode(png(_yellowtail)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
