"""The `notebooks` command, and the helpers that the lessons share."""

import subprocess
import sys
import zipfile

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayesrecruit as br
from bayesrecruit import compat, course
from bayesrecruit.course.copying import lessons
from bayesrecruit.course.graph import parents
from bayesrecruit.course.sampling import verdict
from bayesrecruit.course.stocks import ASSESSMENT, STOCKS
from bayesrecruit.datasets.originals import ORIGINALS
from tests.test_datasets import BROODS, KENAI
from tests.test_docs import ROOT


def test_the_course_is_copied_whole(run, tmp_path):
    code, out, _ = run("notebooks", tmp_path / "new" / "course")
    assert code == 0
    assert f'jupyter lab "{tmp_path / "new" / "course" / "01_first_posterior.ipynb"}"' in out
    copies = {path.name: path.read_bytes() for path in (tmp_path / "new" / "course").iterdir()}
    assert copies == {path.name: path.read_bytes() for path in (ROOT / "notebooks").glob("[0-9R]*")}


def test_a_students_work_is_never_replaced(run, tmp_path):
    run("notebooks", tmp_path)
    (tmp_path / "02_tour.ipynb").write_text("my answers")
    (tmp_path / "README.md").unlink()
    code, _, err = run("notebooks", tmp_path)
    assert code == 0
    assert (tmp_path / "02_tour.ipynb").read_text() == "my answers"
    assert (tmp_path / "README.md").exists()
    assert err.count("was left as it is") == 1
    assert "02_tour.ipynb" in err


def test_a_file_is_refused_as_the_folder(run, write):
    code, _, err = run("notebooks", write("notes"))
    assert code == 2
    assert "is a file. Name a folder" in err


def test_a_failed_download_still_leaves_the_course(run, tmp_path, host):
    code, _, err = run("notebooks", tmp_path / "course", "--download")
    assert code == 2
    assert "the lessons use simulated stocks" in err
    assert len(list((tmp_path / "course").iterdir())) == len(lessons())


def test_download_gets_the_lessons_stocks_and_no_others(run, tmp_path, host):
    for file in ORIGINALS:
        host.publish(file, f"A made-up {file}")
    host.publish(KENAI, BROODS)
    assert run("notebooks", tmp_path / "course")[0] == 0 and host.asked == []
    code, out, _ = run("notebooks", tmp_path / "course", "--download")
    assert code == 0 and "real stocks are at hand" in out
    wanted = {ASSESSMENT, *(stock.dataset for stock in STOCKS.values())}
    assert set(br.datasets.catalogue().query("at_hand").index) == wanted
    served = course.stock("kenai-sockeye")
    assert not served.simulated and served["recruits"][0] == 690
    asked = list(host.asked)
    assert run("notebooks", tmp_path / "course", "--download")[0] == 0 and host.asked == asked


def test_the_wheel_holds_the_lessons_where_the_command_looks(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = wheel.namelist()
    assert {f"bayesrecruit/course/notebooks/{path.name}" for path in lessons()} <= set(names)
    assert all(name.startswith("bayesrecruit") for name in names)


@pytest.mark.parametrize("name", STOCKS)
def test_a_stand_in_says_that_it_is_simulated(name, host, capsys):
    data = course.stock(name)
    assert data.simulated
    assert data.title.startswith("Simulated stand-in for")
    assert "course.download_stocks()" in capsys.readouterr().out


@pytest.mark.parametrize("name", STOCKS)
def test_a_real_stock_comes_with_its_credit(name, public, monkeypatch, capsys):
    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(public))
    data = course.stock(name)
    assert not data.simulated
    assert br.datasets.catalogue().loc[STOCKS[name].dataset, "credit"] in capsys.readouterr().out
    assert list(data["year_class"][[0, -1]]) == list(STOCKS[name].stand_in()["year_class"][[0, -1]])


def test_an_unknown_stock_is_refused_with_the_known_ones():
    with pytest.raises(br.InputError, match="kenai-sockeye"):
        course.stock("kenai")


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_graph_has_an_arrow_for_each_direct_cause_and_no_other():
    pm = compat.import_quietly("pymc")
    with pm.Model() as model:
        x = pm.Data("x", np.arange(3.0))
        slope, sigma = pm.Normal("slope"), pm.HalfNormal("sigma")
        line = pm.Deterministic("line", slope * x)
        pm.Normal("y", line, sigma, observed=np.ones(3), shape=x.shape)
    assert parents(model) == {
        "x": [],
        "slope": [],
        "sigma": [],
        "line": ["x", "slope"],
        "y": ["sigma", "line"],
    }
    course.graph(model)
    arrows = [text for text in plt.gca().texts if hasattr(text, "arrow_patch")]
    assert len(arrows) == 4
    assert all(arrow.xyann[1] > arrow.xy[1] for arrow in arrows)
    plt.close("all")


@pytest.mark.parametrize("fault", [None, "divergence", "disagreement", "few draws"])
def test_the_verdict_fails_on_each_fault_alone(fault):
    draws = np.random.default_rng(1).normal(size=(4, 60 if fault == "few draws" else 1000, 2))
    diverging = np.zeros(draws.shape[:2], bool)
    diverging[0, 0] = fault == "divergence"
    draws[0, :, 1] += fault == "disagreement"
    groups = {"posterior": {"x": draws}, "sample_stats": {"diverging": diverging}}
    assert ("DO NOT TRUST" in verdict(course.arviz().from_dict(groups))) == bool(fault)
