"""Work that is shared among threads or processes gives what it would give in a row."""

import os
import signal
import sys
import threading
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import bayesrecruit as br
from bayesrecruit import waiting
from bayesrecruit.engine import turns
from bayesrecruit.engine.selection import density_of
from bayesrecruit.parallel import one_blas_thread
from bayesrecruit.modelling.problem import Problem
from bayesrecruit.report import sharing


def test_python_takes_turns_and_the_rest_runs_together():
    inside, most, meeting = [], [], threading.Barrier(2, timeout=30)

    def job(number):
        inside.append(number)
        time.sleep(0.01)
        most.append(len(inside))
        inside.remove(number)
        with turns.stepping_aside():
            meeting.wait()  # which one at a time could never pass
        return number

    def pair(first):
        return turns.side_by_side([partial(job, first), partial(job, first + 1)], 2)

    assert turns.side_by_side([partial(pair, 0), partial(pair, 2)], 2) == [[0, 1], [2, 3]]
    assert set(most) == {1}


def test_the_first_error_in_order_is_raised():
    def fail(message, seconds):
        with turns.stepping_aside():
            time.sleep(seconds)
        raise br.InputError(message)

    with pytest.raises(br.InputError, match="first"):
        turns.side_by_side([partial(fail, "first", 0.2), partial(fail, "second", 0)], 2)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_every_fit_of_a_comparison(six, stock):
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        br.compare(br.StockRecruit.candidates(), stock, sampler=br.Sampler(tune=50_000_000))
    assert br.StockRecruit().fit(stock, seed=1).converged


def test_a_comparison_does_not_depend_on_the_cores(six, stock):
    alone = br.compare(br.StockRecruit.candidates(), stock, seed=1, sampler=br.Sampler(cores=1))
    pd.testing.assert_frame_equal(alone.table, six.table, check_exact=True)
    pd.testing.assert_frame_equal(alone.challenges, six.challenges, check_exact=True)
    assert list(alone.rivals) == list(six.rivals) and alone.answer() == six.answer()


@pytest.mark.skipif(sys.platform != "linux", reason="a copy is made only on Linux")
@pytest.mark.parametrize("copy", ["works", "fails", "hangs"])
def test_files_are_whole_whatever_becomes_of_the_copy(copy, monkeypatch):
    monkeypatch.setattr(sharing._allowed, "is_set", lambda: True)
    parent = os.getpid()

    def job(number):
        if os.getpid() == parent:
            time.sleep(3 * (number == 0 and copy == "works"))
            return b"%d here" % number
        time.sleep(600 * (copy == "hangs"))
        assert copy == "works"
        return b"%d there" % number

    made = sharing.made([partial(job, number) for number in range(3)])
    assert [each.split()[0] for each in made] == [b"0", b"1", b"2"]
    assert made[-1].endswith(b"there" if copy == "works" else b"here")


def test_progress_says_what_runs_and_how_long_is_left(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(waiting.time, "monotonic", lambda: now[0])
    with waiting.plan(4, show=True):
        for number in range(5):
            waiting.expect(2 * (number == 3))
            with waiting.working(f"Fitting {number}"):
                now[0] += 10
    assert capsys.readouterr().err.splitlines() == [
        "[1/4] Fitting 0",
        "[2/4] Fitting 1",
        "[3/4] Fitting 2 (about 15 s left)",
        "[4/6] Fitting 3 (about 25 s left)",
        "[5/6] Fitting 4 (about 15 s left)",
    ]


def test_blas_is_found_and_held_to_one_thread():
    with one_blas_thread():
        threads = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    assert set(threads) == {1} or sys.platform == "darwin"  # Apple's own BLAS has no such setting


def test_an_ml_fit_keeps_its_turn(stock, monkeypatch):
    """On Python 3.11 it holds a lock that every other fit's ML needs."""
    density = density_of(Problem.of(br.StockRecruit(), stock))
    monkeypatch.setattr(turns, "stepping_aside", None)
    assert br.StockRecruit().fit_ml(stock).converged
    values = density.constrain(density.starts(2000, np.random.default_rng(0)))
    assert np.isfinite(density.evaluate(values)[0]).all()
