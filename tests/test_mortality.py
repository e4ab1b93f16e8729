import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import integrate, stats

import bayesrecruit as br
from bayesrecruit.datasets.simulated import HERRING_GROUPS
from bayesrecruit.families.mortality.likelihood import integral
from models import de_barros_toresen_1998
from tests.helpers import assert_gradient, library, log_terms, pymc_density

HERRING = br.datasets.simulated_herring()
GROUPS = br.MortalityAtAge(levels="groups", groups=HERRING_GROUPS)
SHARED, MIXTURE = br.MortalityAtAge(levels="shared"), br.MortalityAtAge(levels="mixture")
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def comparison():
    constant = br.MortalityAtAge(mortality="constant", levels="shared")
    return br.compare([constant, SHARED, MIXTURE], HERRING, seed=1, challenge=False)


@pytest.mark.parametrize("alpha", [0.3, 1 - 1e-9, 1.0, 1 + 1e-5, 2.7])
def test_the_curve_is_the_integral_of_equation_3(alpha):
    exact = integrate.quad(lambda t: (t / 0.4) ** -alpha, 0.4, 3)[0]
    assert 0.4 * integral(np.log(3 / 0.4), alpha, np) == pytest.approx(exact, rel=1e-9)


def test_the_simulation_has_the_papers_design():
    assert (len(HERRING), len(set(HERRING["cohort"])), (HERRING["weight"] == 0.5).sum()) == (
        50,
        9,
        16,
    )


def test_least_squares_and_its_f_test_match_a_linear_model():
    shared, separate = (
        br.MortalityAtAge(mortality="constant", levels=levels) for levels in ("shared", "separate")
    )
    small, large = (
        smf.wls(
            f"np.log(abundance) ~ C(cohort) {sign} age", HERRING.frame, weights=HERRING["weight"]
        ).fit()
        for sign in "+*"
    )
    assert br.mortality.least_squares(shared, HERRING)["M[all]"] == pytest.approx(
        -small.params["age"]
    )
    assert br.mortality.f_test(shared, separate, HERRING, replicates=9).f_ratio == pytest.approx(
        large.compare_f_test(small)[0]
    )


@pytest.mark.parametrize("errors", ["lognormal", "paper"])
def test_the_bootstrap_rejects_only_the_wrong_models(errors):
    two, one, full = (
        br.MortalityAtAge(errors=errors, levels=k, groups=HERRING_GROUPS if k == "groups" else ())
        for k in ("groups", "shared", "separate")
    )
    assert br.mortality.f_test(one, full, HERRING, replicates=199).p_value < 0.02
    assert br.mortality.f_test(two, full, HERRING, replicates=199).p_value > 0.05
    bands = br.mortality.bootstrap_survival(two, HERRING, replicates=199)
    assert (
        bands.loc["low", "upper"].item()
        < bands.loc["high", "lower"].item()
        < 0.156
        < bands.loc["high", "upper"].item()
    )
    with pytest.raises(br.InputError, match="contain it"):
        br.mortality.f_test(full, one, HERRING)


def test_age_0_and_stray_groups_are_refused():
    with pytest.raises(br.InputError, match="--age-offset"):
        SHARED.fit(br.read_abundance(HERRING.frame.assign(age=HERRING["age"] - 0.4)))
    with pytest.raises(br.InputError, match="exactly one group"):
        br.MortalityAtAge(levels="groups", groups={"a": [1983]}).fit(HERRING)


@slow
def test_density_equals_the_plain_model():
    values, ours = library(GROUPS, HERRING)
    frame = HERRING.frame.assign(
        group=np.where(np.isin(HERRING["cohort"], HERRING_GROUPS["high"]), "high", "low")
    )
    assert ours == pytest.approx(
        pymc_density(de_barros_toresen_1998.build(frame), values), abs=1e-5
    )
    assert GROUPS.fit_ml(HERRING).estimates["M_t0[low]"] == pytest.approx(
        br.mortality.least_squares(GROUPS, HERRING)["M_t0[low]"], rel=1e-3
    )


@slow
def test_the_mixture_sums_over_levels_with_zeros_censored():
    frame = HERRING.frame
    frame.loc[frame["abundance"].nsmallest(2).index, "abundance"] = 0
    data = br.read_abundance(frame)
    values = library(MIXTURE, data)[0]
    y, zero, levels = (
        np.log(frame["abundance"].clip(lower=frame["abundance"][frame["abundance"] > 0].min())),
        frame["abundance"] == 0,
        [],
    )
    for loss in (values["least_loss"], values["least_loss"] + values["extra_loss"]):
        power = 1 - values["alpha"]
        lost = values["M_R"] * frame["age"] + loss * ((frame["age"] / 0.4) ** power - 1) / (
            7.5**power - 1
        )
        centre = (lost * frame["weight"]).groupby(frame["cohort"]).transform("sum") / frame.groupby(
            "cohort"
        )["weight"].transform("sum")
        normal = stats.norm(
            values["log_level"][pd.factorize(frame["cohort"])[0]] + centre - lost,
            values["sigma"] / np.sqrt(frame["weight"]),
        )
        levels.append(
            pd.Series(np.where(zero, normal.logcdf(y), normal.logpdf(y)))
            .groupby(frame["cohort"])
            .sum()
        )
    exact = np.logaddexp(
        np.log(values["share_high"]) + levels[0], np.log1p(-values["share_high"]) + levels[1]
    ).sum()
    assert log_terms(MIXTURE, data, values).sum() == pytest.approx(exact)
    assert_gradient(MIXTURE, data)


@slow
def test_the_mixture_finds_the_groups(comparison):
    chance = br.mortality.groups(comparison)
    assert comparison.converged and comparison.best.model == MIXTURE
    assert tuple(chance.index[chance > 0.5]) == HERRING_GROUPS["high"]
    table = comparison.predict(to_age=[0.4, 3.0])
    assert table["share_of_deaths"].tolist() == [0, 1] * 9 and (table["median"][::2] == 1).all()


@slow
def test_one_level_is_not_split():
    one = br.compare(
        [SHARED, MIXTURE], br.datasets.simulated_herring(levels=1), seed=1, challenge=False
    )
    assert br.mortality.groups(one) is None and "Cohorts differ" not in " ".join(one.answer())
    assert one.among(lambda model: model == SHARED).answer()[-1].endswith("for every cohort.")


@slow
def test_units_change_no_survival(comparison):
    scaled = SHARED.fit(br.read_abundance(HERRING.frame * [1, 1, 1000, 1]), seed=1)
    fit = comparison.fits[SHARED.name]
    assert scaled.predict()["median"][0] == pytest.approx(fit.predict()["median"][0], rel=0.04)
    assert scaled.ml.estimates["loss[all]"] == pytest.approx(
        fit.ml.estimates["loss[all]"], rel=1e-4
    )


@slow
def test_odd_cohorts_get_a_notice_and_a_finite_answer():
    odd = pd.DataFrame(
        {
            "cohort": [1994, 1994, 1995],
            "age": [0.4, 1.2, 0.4],
            "abundance": [9e3, 2e4, 5e4],
            "weight": 1.0,
        }
    )
    fit = MIXTURE.fit(br.read_abundance(pd.concat([HERRING.frame, odd])), seed=1)
    assert "1994 seems to grow" in " ".join(
        fit.notices
    ) and "What is shown for 1995 comes" in " ".join(fit.notices)
    assert fit.predict()[["median", "lower", "upper"]].stack().between(0, 1).all()


@slow
def test_a_survey_that_misses_the_young_gets_no_answer():
    data = br.read_abundance(
        HERRING.frame.assign(abundance=HERRING["abundance"] * HERRING["age"] ** 2)
    )
    assert "cannot say" in br.compare([SHARED], data, seed=1).answer()[0]
