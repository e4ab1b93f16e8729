"""The models that challenge the other four families, against their densities written in full."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrecruit as br
from bayesrecruit.families.mortality.estimates import estimates
from tests.helpers import assert_gradient, derived, log_terms, plausible

COD = br.read_surveys(br.datasets.north_sea_cod(), exclude=[1984])
HERRING = br.datasets.simulated_herring()


def one_draw(model, data):
    """Values from the middle of the priors, as draws and as plain numbers."""
    draws = plausible(model, data, between=(0.3, 0.8))
    return draws, {name: values[0] for name, values in draws.items()}


def assert_normal(model, data, draws, mean, covariance):
    expected = stats.multivariate_normal(mean, covariance).logpdf(model.observations(data).values)
    assert model.terms(draws, data).sum() == pytest.approx(expected, abs=1e-7)


def same(values):
    return np.equal.outer(np.asarray(values), np.asarray(values))


def apart(values):
    return np.abs(np.subtract.outer(np.asarray(values), np.asarray(values)))


def earlier(values):
    return np.minimum.outer(np.asarray(values), np.asarray(values))


def test_random_survival_and_drifting_catchability():
    model = br.DensityDependence(random_survival=True, drift=True, year_effects=False)
    (draws, p), rows = one_draw(model, COD), model.series(COD).rows
    number, loading = rows["number"].to_numpy(), p["loading"][rows["number"]]
    luck = np.append(0, np.cumsum(p["relative_survival_sd"] ** 2))[earlier(rows["age"])]
    strength = p["beta"] ** apart(rows["year_class"]) + same(rows["year_class"]) * luck
    walked = 1 + earlier(rows["year"] - rows.groupby("series")["year"].transform("min"))
    covariance = np.outer(loading, loading) * strength + np.diag(p["error_sd"][number] ** 2)
    covariance += same(number) * walked * p["drift_sd"][number] ** 2
    assert_normal(model, COD, draws, p["mean"][number], covariance)


def test_lambdas_bounds_give_the_same_covariances():
    model = br.DensityDependence(random_survival=True, tied=[["IYFS_1", "EGFS_1"]])
    draws, p = one_draw(model, COD)
    phi, theta, slope = p["loading"][0] ** 2, p["error_sd"][0] ** 2, model.lambdas(draws, COD)[0, 1]
    across, psi = slope * phi, derived(model, COD, draws)["psi"][0, 0]
    least, most = (bound[0, 1] for bound in model.lambda_bounds(draws, COD))
    assert least == pytest.approx(across / (phi + theta))  # the first series has no error
    assert most == pytest.approx((slope**2 * phi + psi) / across)  # survival has no chance in it
    twin = COD.frame.query("survey == 'EGFS' and age == 0").assign(survey="Other")
    assert not model.only_bounded(br.read_surveys(pd.concat([COD.frame, twin])))


def test_a_survey_that_replaces_the_youngest_is_no_check_on_it():
    rows = COD.frame
    later = (rows["survey"] == "EGFS") & (rows["age"] == 0) & (rows["year"] > 1983)
    data = br.read_surveys(rows.assign(survey=rows["survey"].mask(later, "New")))
    model = br.DensityDependence(reference=["EGFS_0", "New_0"])
    assert model.only_bounded(data)
    draws, p = one_draw(model, data)
    phi, least_theta = p["loading"][0] ** 2, p["error_sd"][:2].min() ** 2
    expected = model.lambdas(draws, data)[0, -1] * phi / (phi + least_theta)
    assert model.lambda_bounds(draws, data)[0][0, -1] == pytest.approx(expected)


@pytest.mark.slow
def test_drifting_catchability_samples_on_a_short_series_with_no_retry():
    data = br.datasets.north_sea_cod(year_classes="1977-1988")
    sampler = br.Sampler(retry=False, target_accept=0.95)
    assert br.DensityDependence(drift=True).fit(data, seed=1, sampler=sampler).converged


def test_the_papers_methods_refuse_what_they_would_ignore():
    with pytest.raises(br.InputError, match="no random survival"):
        br.density_dependence.covariance_fit(br.DensityDependence(drift=True), COD)
    with pytest.raises(br.InputError, match="no heavy tails"):
        br.mortality.least_squares(br.MortalityAtAge(levels="shared", heavy_tails=True), HERRING)


@pytest.mark.parametrize(
    ("year_effects", "drift"), list(itertools.product([False, True], repeat=2))
)
def test_shared_years_and_trends_in_juvenile_survival(year_effects, drift):
    frame = br.datasets.simulated_fjords(areas=3, years=14).frame
    first = frame["year"].min()
    gone = (frame["area"] == "Fjord 2") & frame["year"].isin([first, first + 1, first + 7])
    data = br.read_stations(frame[~gone])
    model = br.JuvenileSurvival(year_effects=year_effects, drift=drift, error_variances=(0.2, 0.3))
    (draws, p), rows = one_draw(model, data), model.log_means(data)
    area, old = pd.factorize(rows["area"])[0], rows["group"].to_numpy() == 1
    born, slope = rows["year"] - old, np.where(old, 1 + p["alpha"][area], 1)
    walked = same(area) * earlier(born - rows.groupby("area")["year"].transform("min") + 1)
    young = same(born) * (same(area) * p["sigma_0group"][area] ** 2 + p["shared_0group"] ** 2)
    lived = same(born) * (same(area) * p["sigma_survival"][area] ** 2 + p["shared_survival"] ** 2)
    covariance = np.outer(slope, slope) * (young + walked * p["drift_0group"] ** 2)
    covariance += np.outer(old, old) * (lived + walked * p["drift_survival"] ** 2)
    covariance += same(rows["year"]) * p["shared_catchability"] ** 2 + np.diag(0.2 + 0.1 * old)
    mean = np.where(old, p["mean_1"][area], p["mean_0"][area])
    assert_normal(model, data, draws, mean, covariance)


def test_persistence_and_a_drifting_survey_add_their_covariances():
    data, options = br.datasets.icelandic_cod(), {"year_effects": False, "last_stock_sd": None}
    model = br.YearClassStrength(form="constant-phi", persistent=True, survey_drift=True, **options)
    (draws, p), rows = one_draw(model, data), model.design(data).series.rows
    survey, age = (rows["survey"] != data.stock).to_numpy(), rows["age"].to_numpy()
    power, born = np.where(survey, p["phi_1"], 1), rows["year_class"]
    strength = same(born) * (p["sigma_delta1"] ** 2 + earlier(age - 1) * p["sigma_delta"] ** 2)
    strength += p["sigma_level"] ** 2 * p["persistence"] ** apart(born)
    errors = np.select([~survey, age == 1], [p["sigma_n"], p["sigma_epsilon1"]], p["sigma_epsilon"])
    walked = np.outer(survey, survey) * earlier(rows["year"] - rows["year"].min())
    covariance = np.outer(power, power) * strength + np.diag(errors**2)
    covariance += walked * p["sigma_survey_drift"] ** 2
    mean = np.where(survey, p["Q"][age - 1], p["r_0"])
    assert_normal(model, data, draws, mean, covariance)


@pytest.mark.slow
def test_wild_estimates_changing_error_and_survey_years():
    frame = HERRING.frame
    frame.loc[frame["abundance"].idxmin(), "abundance"] = 0
    data, age = br.read_abundance(frame), frame["age"]
    options = dict.fromkeys(["heavy_tails", "changing_variance", "year_effects"], True)
    model = br.MortalityAtAge(mortality="constant", levels="shared", **options)
    p = one_draw(model, data)[1]
    share = (age - age.min()) / np.ptp(age)
    shocks = p["sigma_survey"] * p["survey_shock"]
    shared = [shocks[k] + p["lasting_share"] * shocks[:k].sum() for k in estimates(data).survey_of]
    shape = np.array(shared) - p["loss"] * share
    middle = (shape * frame["weight"]).groupby(frame["cohort"]).transform("sum")
    middle /= frame.groupby("cohort")["weight"].transform("sum")
    mean = p["log_level"][pd.factorize(frame["cohort"])[0]] + shape - middle
    bend = (2 * share - 1) ** 2
    log_scale = p["sigma_change"] * (share - 0.5) + p["sigma_bend"] * (bend - bend.mean())
    sd = p["sigma"] * np.exp(log_scale) / np.sqrt(frame["weight"])
    errors, y = stats.t(4, mean, sd), model.observations(data).values
    expected = np.where(frame["abundance"] == 0, errors.logcdf(y), errors.logpdf(y))
    np.testing.assert_allclose(log_terms(model, data, p), expected)
    assert_gradient(model, data)


def test_estimates_are_sorted_into_surveys():
    rows = [(2000, 0.4), (2000, 1.42), (2000, 1.46), (2001, 0.4), (2001, 1.2), (2002, 0.21)]
    frame = pd.DataFrame(rows, columns=["cohort", "age"]).assign(abundance=9.0)
    assert estimates(br.read_abundance(frame)).survey_of.tolist() == [0, 1, 2, 1, 3, 3]
    named = HERRING.frame.assign(cohort=lambda table: "tank " + table["cohort"].astype(str))
    with pytest.raises(br.InputError, match="by its year of hatching"):
        br.MortalityAtAge(year_effects=True).priors(br.read_abundance(named))
