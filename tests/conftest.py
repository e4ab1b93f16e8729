"""A few real seeded fits, shared by the tests, and the public data where they are present."""

import matplotlib
import pytest

import bayesrecruit as br
from bayesrecruit.cli import main
from benchmarks.public import PUBLIC

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def public():
    if not PUBLIC.is_dir():
        pytest.skip("needs other people's data, which cannot ship; set BAYESRECRUIT_PUBLIC_DATA")
    return PUBLIC


@pytest.fixture(scope="session")
def stock():
    return br.datasets.simulated_stock()


@pytest.fixture(scope="session")
def six(stock):
    return br.compare(br.StockRecruit.candidates(), stock, seed=1)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def run(capsys):
    """The command line in this process, as (exit code, standard output, standard error)."""

    def run(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return run
