"""What the models conclude over repeated simulations whose truth is known.

python -m benchmarks.recovery [--replicates 20]
"""

import argparse
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayesrecruit as br
from bayesrecruit.datasets.simulated import HERRING_GROUPS
from benchmarks.cores import results

_ONE_CORE = br.Sampler(cores=1)


def _compare(models: list[Any], data: Any, seed: int) -> br.Comparison:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.ConvergenceWarning)  # counted in the results
        return br.compare(
            models, data, seed=seed, sampler=_ONE_CORE, leave_future_out=False, challenge=False
        )


def herring(seed: int, levels: int) -> dict[str, float]:
    data = br.datasets.simulated_herring(seed=seed, levels=levels)
    comparison = _compare(br.MortalityAtAge.candidates(), data, seed)
    table, best, chance = (
        comparison.predict(),
        comparison.best.model,
        br.mortality.groups(comparison),
    )
    truth = np.array([data.truth[f"survival[{cohort}]"] for cohort in table["cohort"]])
    mixed = comparison.fits["declining-mixture"].draws["p_high_survival"].mean(axis=0)
    return {
        "95% intervals cover survival": (
            (table["lower"] <= truth) & (truth <= table["upper"])
        ).mean(),
        "best model declines and differs": best.declining and best.levels != "shared",
        "two groups are reported": chance is not None,
        "cohorts in their true group": (
            (mixed > 0.5) == table["cohort"].isin(HERRING_GROUPS["high"])
        ).mean()
        if levels == 2
        else np.nan,
        "all fits converged": comparison.converged,
    }


def noisy_surveys(seed: int) -> tuple[Any, float]:
    """Surveys with lambda 1 and as much error as signal, and plain regression's p-value."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(5, 1, (40, 1)) + rng.normal(0, [1, 0.5, 0.5, 0.5], (40, 4))
    table = pd.DataFrame(
        np.exp(logs), pd.RangeIndex(1980, 2020, name="year_class"), ["A_0", "A_1", "B_1", "B_2"]
    )
    naive = stats.linregress(logs[:, 0], logs[:, 3] - logs[:, 0], alternative="less")
    return br.read_surveys(table.assign(stock_2=np.exp(logs[:, 1:].mean(axis=1)))), naive.pvalue


def false_density_dependence(seed: int) -> dict[str, float]:
    """How often each method finds density dependence that is not there, at the 2.5% level."""
    surveys, naive = noisy_surveys(seed)
    model = br.DensityDependence(autocorrelated=False, year_effects=False)
    lambdas = _compare([model], surveys, seed).best.draws["lambda"]
    truth = {
        "phi_1": 1,
        "gamma": 0,
        "sigma_epsilon1": 0.8,
        "sigma_epsilon": 0.3,
        "sigma_kappa": 0.1,
        "sigma_delta1": 0.8,
        "sigma_delta": 0.1,
        "sigma_n": 0.1,
    }
    gamma = br.YearClassStrength(form="gamma")
    gammas = _compare(
        [gamma], gamma.simulate(br.datasets.icelandic_cod(), truth, seed=seed), seed
    ).best.draws["gamma"]
    fjord = br.datasets.simulated_fjords(areas=1, years=72, stations=4, alpha=0.0, seed=seed)
    means = (
        br.JuvenileSurvival()
        .log_means(fjord)
        .pivot(index="year", columns="group", values="log_mean")
        .to_numpy()
    )
    alphas = _compare([br.JuvenileSurvival()], fjord, seed).best.draws["alpha"]
    papers = _compare([br.JuvenileSurvival(error_rule="paper")], fjord, seed).best.draws["alpha"]
    return {
        "surveys: regression": naive < 0.025,
        "surveys: DensityDependence": (lambdas[:, -1] < 1).mean() > 0.975,
        "surveys: YearClassStrength": (gammas < 0).mean() > 0.975,
        "stations: regression": stats.linregress(
            means[:-1, 0], means[1:, 1] - means[:-1, 0], alternative="less"
        ).pvalue
        < 0.025,
        "stations: JuvenileSurvival": (alphas < 0).mean() > 0.975,
        "stations: with the paper's error rule": (papers < 0).mean() > 0.975,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=20)
    count = parser.parse_args().replicates
    studies: dict[str, tuple[Any, int]] = {
        "No density dependence": (false_density_dependence, 2 * count),
        "Herring, two levels": (partial(herring, levels=2), count),
        "Herring, one level": (partial(herring, levels=1), count),
    }
    for name, (study, replicates) in studies.items():
        jobs = {str(seed): partial(study, seed) for seed in range(1, replicates + 1)}
        table = pd.DataFrame(results(jobs)).astype(float)
        print(
            f"{name}, {len(table)} simulations\n{table.mean().round(3).to_string()}\n", flush=True
        )


if __name__ == "__main__":
    main()
