"""The manual's code, the notebooks and the plain models really run."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from bayesrecruit.cli.program import parser
from website import reference

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p.read_text("utf-8"), "python")], ids=lambda p: p.name
)
def test_python_in_the_docs_runs(page, tmp_path, monkeypatch, short_chains):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page.read_text("utf-8"), "python")), {"__name__": __name__})
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_commands_parse_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for line in "".join(blocks(text, "sh")).splitlines():
        if line.startswith("bayesrecruit") and "COMMAND" not in line:
            words = shlex.split(line.split(" > ")[0], comments=True)
            assert parser().parse_args(words[1:]).run
    for link, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)", text):
        assert (page.parent / link).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / link).read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_site_has_an_entry_for_each_name_that_the_manual_lists():
    table = (ROOT / "docs/api.md").read_text("utf-8").split("| | Names |")[1].split("\n\n")[0]
    pages = reference.entries_by_page()
    entries = [entry.splitlines()[0] for page in pages.values() for entry in page]
    shown = {re.split(r"[:. ]", entry)[-1] for entry in entries}
    listed = set(re.findall(r"`(\w+)`", table))
    assert "rct3" in listed and listed <= shown | set(pages)


@pytest.mark.slow
@pytest.mark.teaching
@pytest.mark.parametrize("path", sorted(ROOT.glob("models/*.py")), ids=lambda p: p.stem)
def test_a_plain_model_runs_alone(path):
    done = subprocess.run([sys.executable, path], capture_output=True, text=True, check=True)
    assert "Simulated data" in done.stdout and "bayesrecruit" not in path.read_text("utf-8")
