"""Imports run one way. Those inside functions count, but not those made only for types."""

import ast
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "bayesrecruit"
# From the lowest up. A name is a folder or a file of the package.
LAYERS = (
    "_version errors compat display files interrupts parallel progress",
    "data",
    "modelling",
    "inference",
    "presentation",
    "results",
    "goals statespace",
    "families",
    "advice",
    "contrasts datasets extend stock_recruit",
    "report",
    "batches course explorer",
    "papers",
    "doctor",
    "cli",
    "__init__ __main__",
)
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}
FILES = {
    path.relative_to(PACKAGE).with_suffix("").as_posix(): path for path in PACKAGE.rglob("*.py")
}
FAMILIES = sorted(path.parent for path in PACKAGE.glob("families/*/__init__.py"))


def imported_names(source):
    """Every dotted name that the code imports, wherever it does so."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Write imports in full."
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def file_of(name):
    """The package's file that a dotted name is, or is defined in."""
    parts = name.split(".")[1:]
    ways = (parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"])
    return next(file for file in map("/".join, ways) if file in FILES)


def own_imports(source):
    return {file_of(n) for n in imported_names(source) if n.split(".")[0] == "bayesrecruit"}


IMPORTS = {name: own_imports(path.read_text("utf-8")) for name, path in FILES.items()}


def test_imports_are_found_wherever_they_hide():
    source = (
        "if TYPE_CHECKING:\n    from bayesrecruit.results.fit import Fit\n"
        "def late():\n    from bayesrecruit import compat\n    import bayesrecruit.cli\n"
    )
    assert own_imports(source) == {"compat", "cli/__init__"}


def test_there_is_no_import_circle():
    # But for this one: a fit is shown as a comparison of one.
    imports = IMPORTS | {"results/fit": IMPORTS["results/fit"] - {"results/comparison"}}
    graphlib.TopologicalSorter(imports).prepare()  # raises, with the circle


def test_a_layer_never_names_a_higher_one():
    upward = [
        (name, other)
        for name, imported in IMPORTS.items()
        for other in imported
        if RANK[other.split("/")[0]] > RANK[name.split("/")[0]]
    ]
    assert not upward


@pytest.mark.parametrize(
    ("library", "allowed"),
    [
        ("numba", ("statespace/", "inference/compiling")),
        ("nutpie", "inference/sampling"),
        ("matplotlib", ("presentation/", "report/", "course/")),
    ],
)
def test_a_library_stays_in_its_place(library, allowed):
    for name, path in FILES.items():
        uses = any(
            f"{n}.".startswith(f"{library}.") for n in imported_names(path.read_text("utf-8"))
        )
        assert not uses or name.startswith(allowed), name


@pytest.mark.parametrize("folder", FAMILIES, ids=lambda folder: folder.name)
def test_families_use_the_same_file_names(folder):
    shared = {"model", "findings", "answer", "plots", "sections", "classical", "comparable"}
    assert shared <= {path.stem for path in folder.glob("*.py")}
