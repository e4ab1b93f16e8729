"""Results are whole or absent, and users' names stay text."""

import codecs
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayesrecruit as br
from bayesrecruit.cli import fitting
from bayesrecruit.files import write_whole
from bayesrecruit.report import folder
from bayesrecruit.report.folder import OutputFolder

OLD, NEW = (
    dict.fromkeys(("fits/a.nc", f"{tag.decode()}.csv", "report.html"), tag)
    for tag in (b"old", b"new")
)


def contents(path):
    return {
        p.relative_to(path).as_posix(): p.read_bytes()
        for p in path.rglob("*")
        if p.is_file() and ".bayesrecruit" not in p.parts
    }


def publish(path, files):
    with OutputFolder.open(path) as opened:
        return opened.publish(files)


def test_only_earlier_results_are_replaced(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "notes.txt").write_bytes(b"mine")
    (tmp_path / "new.csv").write_bytes(b"mine too")
    assert "kept as new.kept-1.csv" in publish(tmp_path, NEW)[0]
    assert contents(tmp_path) == {**NEW, "notes.txt": b"mine", "new.kept-1.csv": b"mine too"}


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(
    ("step", "count"), [("write_whole", n) for n in range(5)] + [("_move", n) for n in range(6)]
)
def test_a_failure_at_any_step_leaves_the_earlier_results(
    tmp_path, tmp_path_factory, monkeypatch, failure, step, count
):
    publish(tmp_path, OLD)
    real, calls = getattr(folder, step), iter(range(100))

    def failing(*arguments):
        if next(calls) == count:
            raise failure
        real(*arguments)

    monkeypatch.setattr(folder, step, failing)
    monkeypatch.setattr(tempfile, "tempdir", str(spare := tmp_path_factory.mktemp("spare")))
    with pytest.raises(type(failure)):
        publish(tmp_path, NEW)
    assert contents(tmp_path) == OLD
    kept = [contents(place) for place in spare.iterdir()]
    assert kept == ([NEW] if isinstance(failure, OSError) else [])


@pytest.fixture
def open_in_excel(monkeypatch):
    """Files that cannot be renamed, as on Windows while Excel has them."""
    held = set()

    def guarded(real):
        def move(source, target):
            if held & {source, target}:
                raise PermissionError(13, "In use", str(source), None, str(target))
            return real(source, target)

        return move

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    return held


def test_an_open_file_is_found_before_the_fitting(
    run, write, stock, tmp_path, open_in_excel, monkeypatch
):
    publish(out := tmp_path / "out", OLD)
    open_in_excel.add(out / "old.csv")
    monkeypatch.setattr(fitting, "compare", None)
    code, _, err = run("stock-recruit", write(stock.to_csv()), "--out", out)
    assert code == 2 and f"{out / 'old.csv'}: open in another program" in err
    assert contents(out) == OLD


def test_a_file_opened_during_the_fitting_loses_nothing(
    run, write, six, stock, tmp_path, open_in_excel, monkeypatch
):
    publish(out := tmp_path / "out", OLD)
    monkeypatch.setattr(
        fitting, "compare", lambda *a, **k: open_in_excel.add(out / "old.csv") or six
    )
    code, answer, err = run("stock-recruit", write(stock.to_csv()), "--out", out)
    (aside,) = out.glob("new-results-*")
    assert code == 1 and f"{out / 'old.csv'}: open" in err and str(aside) in err
    assert "affects recruitment" in answer and OLD.items() <= contents(out).items()
    assert {"report.html", "comparison.csv", "fits/ricker-ar1.nc"} <= set(contents(aside))


def test_a_swap_that_the_release_left_unfinished_is_undone(tmp_path):
    state = tmp_path / ".bayesrecruit"
    for name, content in OLD.items():
        write_whole(state / "previous" / name, content)
    write_whole(tmp_path / "fits/a.nc", b"new")
    write_whole(state / "swap.json", json.dumps({"old": list(OLD), "new": list(NEW)}))
    with OutputFolder.open(tmp_path):
        assert contents(tmp_path) == OLD


def test_a_batch_keeps_its_own_paths_short_and_its_names_readable(
    six, stock, tmp_path, monkeypatch
):
    name, paths, real = "Søndeled " + "x" * 60, [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda *pair: paths.extend(pair) or real(*pair))
    for seed in (1, 2):
        result = br.batch([six.best.model], {name: stock}, out=tmp_path, seed=seed)
    inner = [str(path.relative_to(tmp_path)) for path in paths if ".bayesrecruit" in path.parts]
    assert any("previous" in path for path in inner) and max(map(len, inner)) <= 64
    plain = (tmp_path / "groups.csv").read_bytes()
    assert plain.startswith(b"group,") and name.encode() in plain
    assert (tmp_path / "excel/groups.csv").read_bytes() == codecs.BOM_UTF8 + plain
    assert "In Excel, open excel/" in result.notices[0]
    br.batch([six.best.model], {"plain": stock}, out=tmp_path, full=False)
    assert not (tmp_path / "excel").exists()


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_kill_leaves_no_report_and_the_next_run_restores_the_last(tmp_path):
    publish(tmp_path, OLD)
    code = f"""
import os
from bayesrecruit.report import folder
real, calls = folder._move, iter(range(9))
folder._move = lambda *a: os.kill(os.getpid(), 9) if next(calls) == 4 else real(*a)
with folder.OutputFolder.open({str(tmp_path)!r}) as opened:
    opened.publish({NEW!r})
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    assert "report.html" not in contents(tmp_path)
    with OutputFolder.open(tmp_path):
        assert contents(tmp_path) == OLD


def test_two_runs_do_not_share_a_folder(tmp_path):
    with OutputFolder.open(tmp_path), pytest.raises(br.InputError, match="Another run"):
        publish(tmp_path, NEW)


def test_the_report_is_self_contained_escaped_and_labelled(six, stock, tmp_path):
    name = r"<script>$\bad{$"
    data = br.read_stock_recruit(
        stock.frame.rename(columns={"spawners": name}), spawners=name
    ).replace(source=name, simulated=True)
    fit = br.StockRecruit().fit(data, seed=1)
    html = br.report(fit, tmp_path / "report.html").read_text("utf-8")
    assert (
        "<script" not in html
        and "&lt;script&gt;" in html
        and "http:" not in html
        and "https:" not in html
    )
    assert (
        html.count('src="') == html.count('src="data:image/svg+xml') >= 5
        and "These data are simulated" in html
    )
    assert "<script" not in fit._repr_html_() + data._repr_html_()


def test_the_reports_script_runs_it_again(six, stock, tmp_path, monkeypatch):
    from bayesrecruit.report.results import Results

    monkeypatch.chdir(tmp_path)
    scope = {"data": stock}
    two = br.Comparison(list(six.fits.values())[-2:], challenge=False)
    exec(Results(two, 0.95)._script(), scope)
    assert scope["comparison"].table.equals(two.table)


@pytest.mark.parametrize("kind", ["fit", "weights", "residuals", "survival"])
def test_a_plot_takes_axes_and_labels_them(six, kind):
    ax = Figure().subplots()
    assert (
        six.plot(kind, ax=ax) is ax
        and ax.get_xlabel()
        and "Simulated data" in [text.get_text() for text in ax.texts]
    )


@pytest.mark.parametrize(("kind", "count"), [("fit", 1), ("data", 2), ("regimes", 2)])
def test_the_simulated_label_covers_nothing_on_a_users_axes(six, kind, count):
    figure = Figure(layout="constrained")
    axes = list(np.ravel(figure.subplots(count)))
    six.plot(kind, ax=axes)
    figure.draw_without_rendering()
    (label,) = (text for text in axes[0].texts if text.get_text() == "Simulated data")
    box, others = label.get_window_extent(), [*axes, axes[0].title, axes[0].get_legend()]
    assert not box.count_overlaps([each.get_window_extent() for each in others if each])
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
