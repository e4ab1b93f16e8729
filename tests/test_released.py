"""What a release offered stays: its names, arguments, flags and saved fits.

The files in tests/data were written by the release, and are never written again. The columns of
its CSV files are held by the tests that run the commands.
"""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from tests.interface import DATA, RELEASED, flags, python_names

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Defaults that have changed on purpose. CHANGELOG.md gives each one's upgrade step.
NEW_DEFAULTS = {"drop_zero_years": "None", "mean": "None"}


def takes_all_of(now, then):
    """Whether every call that the old arguments allowed means the same under the new ones."""
    old, new = ([a for a in arguments if a[1] in POSITIONAL] for arguments in (then, now))
    added = [a for a in now if a not in then]
    optional = all(default is not None or "VAR" in kind for _, kind, default in added)
    return new[: len(old)] == old and all(a in now for a in then) and optional


def test_the_comparison_of_arguments_can_fail():
    a, b = (["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"])
    assert takes_all_of([a, b], [a])
    for changed in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert not takes_all_of(changed, [a, b])


def test_every_name_and_argument_is_kept():
    now = python_names()
    assert not set(RELEASED["python"]) - set(now)
    released = {
        name: then and [[a, kind, NEW_DEFAULTS.get(a, default)] for a, kind, default in then]
        for name, then in RELEASED["python"].items()
    }
    changed = [
        name
        for name, then in released.items()
        if then is not None and not takes_all_of(now[name] or [], then)
    ]
    assert not changed


def test_every_flag_is_kept():
    now = flags()
    for flag, (*meaning, choices) in RELEASED["flags"].items():
        assert now[flag][:-1] == meaning and set(choices) <= set(now[flag][-1]), flag


@pytest.mark.parametrize("path", sorted(DATA.glob("format-1-*.nc")), ids=lambda p: p.stem)
def test_format_1_always_opens(path):
    fit, expected = br.load(path), pd.read_csv(path.with_suffix(".csv"), index_col=0)
    np.testing.assert_allclose(fit.summary()[expected.columns], expected)
    assert len(fit.checks) and np.isfinite(fit.predict()["median"]).all()


@pytest.mark.parametrize("options", ["drift", "heavy-tails", "odd-years"])
def test_format_1_forecasts_what_it_did(options):
    """Each has gaps. The first two have a covariate, and the second uncertain spawners."""
    fit = br.load(DATA / f"format-1-stock-recruit-{options}.nc")
    expected = pd.read_csv(DATA / f"format-1-stock-recruit-{options}-forecast.csv")
    found = fit.predict(
        year_class=expected["year_class"].to_numpy(),
        spawners=expected["spawners"].to_numpy(),
        covariates=dict.fromkeys(fit.model.covariates, 9.0),
    )
    np.testing.assert_allclose(found[expected.columns], expected)
