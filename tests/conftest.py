"""A few real seeded fits, shared by the tests, and the public data where they are present."""

import os
import signal
import warnings

import matplotlib
import pytest

import bayesrecruit as br
from bayesrecruit.cli import main
from bayesrecruit.datasets import originals
from bayesrecruit.parallel import collect_garbage_seldom
from benchmarks.public import PUBLIC
from tests.host import Host

matplotlib.use("Agg")
collect_garbage_seldom()
# The test workers already fill the cores. Tests of other processes ask for them by number.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"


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
def short_chains(monkeypatch):
    """For tests of what runs and what is written, which read no number."""
    for name, value in {"draws": 150, "tune": 150, "chains": 2, "retry": False}.items():
        monkeypatch.setitem(br.Sampler.__init__.__kwdefaults__, name, value)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.ConvergenceWarning)
        yield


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


@pytest.fixture
def in_every_child(monkeypatch, tmp_path):
    """Run some code at the start of every new Python process."""

    def in_every_child(code):
        (tmp_path / "sitecustomize.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    return in_every_child


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell's background job ignores Ctrl-C, and the tests that press it would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def host(tmp_path, monkeypatch):
    host = Host(tmp_path / "host", monkeypatch)
    monkeypatch.setattr(originals, "HOST", f"http://127.0.0.1:{host.http.server_port}")
    monkeypatch.setenv("BAYESRECRUIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("BAYESRECRUIT_PUBLIC_DATA", raising=False)
    yield host
    host.stop()
