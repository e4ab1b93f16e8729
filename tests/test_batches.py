import os
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
import pytest

import bayesrecruit as br
from bayesrecruit import parallel
from bayesrecruit.batches.job import Job
from tests.helpers import assert_released_columns
from tests.pages import assert_headings_are_words

MODELS = br.StockRecruit.candidates(curves=["ricker"])
STOCKS = {
    name: br.datasets.simulated_stock(years=20, seed=i)
    for i, name in enumerate(["../a", "=1+1", "<script>", "d"])
}


@pytest.fixture(scope="module")
def serial():
    return br.batch(MODELS, STOCKS, workers=1, challenge=False)


def test_a_group_is_what_compare_gives_alone(serial):
    alone = br.compare(MODELS, STOCKS["d"], seed=0, leave_future_out=False, challenge=False).table
    assert (
        serial.tables["comparison"].query("group == 'd'")["elpd_loo"].tolist()
        == alone["elpd_loo"].tolist()
    )


@pytest.mark.slow
def test_the_command_line_with_workers_and_a_bad_group(run, write, serial, tmp_path):
    frames = {name: data.frame for name, data in reversed(STOCKS.items())} | {
        "short": STOCKS["d"].frame[:3]
    }
    file = write(pd.concat(frames, names=["stock"]).droplevel(1).to_csv())
    code, _, err = run(
        "stock-recruit",
        file,
        "--by",
        "stock",
        "--curves",
        "ricker",
        "--no-challenge",
        "--workers",
        2,
        "--out",
        tmp_path / "out",
    )
    table = pd.read_csv(tmp_path / "out/comparison.csv", converters={"elpd_loo": float})
    assert_released_columns(tmp_path / "out", "batch")
    assert code == 3 and "short failed" in err and "'=1+1" in set(table["group"])
    assert table["elpd_loo"].tolist() == serial.tables["comparison"]["elpd_loo"].tolist()
    assert (
        len(list((tmp_path / "out/groups").glob("*/report.html"))) == 4
        and not (tmp_path / "out/a").exists()
    )
    assert (tmp_path / "out/report.html").read_text("utf-8").count(
        "<script>"
    ) == 1  # our own, which sorts
    assert_headings_are_words((tmp_path / "out/report.html").read_text("utf-8"))


def test_a_stopped_run_resumes_and_never_reuses_a_stale_result(serial, tmp_path, monkeypatch):
    batch, real = (
        partial(br.batch, out=tmp_path, workers=1, full=False, challenge=False),
        Job.__call__,
    )

    def stop_at_d(job):
        if job.data is STOCKS["d"]:
            raise KeyboardInterrupt
        return real(job)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "__call__", stop_at_d)
        batch(MODELS, STOCKS)
    assert not (tmp_path / "report.html").exists()
    resumed = batch(MODELS, STOCKS)
    assert len(resumed.reused) == 3
    pd.testing.assert_frame_equal(resumed.tables["summary"], serial.tables["summary"])
    next(tmp_path.glob(".bayesrecruit/finished/*/record")).write_text("damaged")
    assert len(batch(MODELS, STOCKS).reused) == 3
    assert batch(
        MODELS, {"d": STOCKS["d"], "../a": br.datasets.simulated_stock(seed=9)}
    ).reused == ("d",)
    assert batch(MODELS, {"d": STOCKS["d"]}, seed=1).reused == ()
    assert (
        batch(
            [m.with_priors(compensation="Normal(1, 1)") for m in MODELS], {"d": STOCKS["d"]}, seed=1
        ).reused
        == ()
    )


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)  # Dask's sockets
def test_dask_with_a_worker_killed_midway(serial):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(600):
                if busy := [address for address, tasks in client.processing().items() if tasks]:
                    psutil.Process(pids[busy[0]]).kill()
                    return killed.append(busy[0])
                time.sleep(0.1)

        (killer := threading.Thread(target=kill_a_busy_worker)).start()
        result = br.batch(MODELS, STOCKS, client=client, challenge=False)
        killer.join()
    assert killed and result.ok
    pd.testing.assert_frame_equal(result.tables["comparison"], serial.tables["comparison"])


def test_a_full_disk_loses_no_group(serial, tmp_path, monkeypatch):
    real = Path.write_bytes

    def full(path, content):
        if path.is_relative_to(tmp_path / "out"):
            raise OSError(28, "No space left on device")
        return real(path, content)

    monkeypatch.setattr(Path, "write_bytes", full)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(OSError, match=r"No space left.*new-results") as caught:
        br.batch(MODELS, STOCKS, out=tmp_path / "out", workers=1, full=False, challenge=False)
    assert caught.value.result.tables["summary"].equals(serial.tables["summary"])
    assert len(pd.read_csv(next(tmp_path.glob("new-results-*/groups.csv")))) == len(STOCKS)


def test_a_path_that_would_be_too_long_is_refused_before_the_fitting(tmp_path, monkeypatch):
    real, most = Path.touch, len(str(tmp_path)) + 80

    def as_on_windows(path):
        if len(str(path)) > most:
            raise FileNotFoundError(2, "No such file or directory")
        real(path)

    monkeypatch.setattr(Path, "touch", as_on_windows)
    monkeypatch.setattr(parallel, "outcomes", None)
    with pytest.raises(br.InputError, match="shorter --out"):
        br.batch(MODELS, {"A very long name " * 5: STOCKS["d"]}, out=tmp_path)
