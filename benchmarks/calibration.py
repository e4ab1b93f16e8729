"""Simulation-based calibration (Talts et al. 2018) of every family.

Parameters are drawn from the prior, data from the model, and the model is fitted to those data. If
the likelihood, the simulator and the sampler agree, each true value's rank in its posterior is
uniform.

    python -m benchmarks.calibration [--replicates 200] [--first-seed 0] [--short] [CASE ...]
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayesrecruit as br
from bayesrecruit.datasets.simulated import HERRING_GROUPS
from bayesrecruit.modelling.draws import columns_of
from bayesrecruit.parallel import default_workers
from bayesrecruit.presentation import canvas
from benchmarks.cores import results
from benchmarks.worlds.scoring import SHORT

_RIVALS: dict[str, dict[str, Any]] = {
    "regimes": {"regimes": True, "capacity": True},
    "trend": {"changing_variance": True, "trend": True, "capacity": True},
    "depensatory": {"curve": "depensatory"},
}
# Under the default priors, many simulated rivers would die out or have no fish of some age.
_SALMON = {
    "log_alpha": "Normal(1.5, 0.3)",
    "beta": "LogNormal(-9.9, 0.3)",
    "phi": "Uniform(-0.3, 0.7)",
    "sigma_innovation": "LogNormal(-0.8, 0.25)",
    "log_first_broods": "Normal(10, 0.5)",
    "maturing": "Beta(8, 8)",
    "maturity_spread": "LogNormal(-1.7, 0.25)",
    "harvest_mean": "Beta(10, 15)",
    "harvest_spread": "LogNormal(-1.3, 0.25)",
    "log_q": "Normal(-1, 1)",
}


def _river() -> Any:
    """Thirty years with gaps in everything, of which the first ten have only an index."""
    table = br.datasets.simulated_river(years=30).frame
    table = table.assign(aerial=table["escapement"].head(20), aerial_cv=0.4, simulated=True)
    table.loc[:9, "escapement"] = table.loc[[3, 17], "harvest"] = np.nan
    table.loc[[0, 1, 12], table.filter(like="count_").columns] = 0
    return br.read_runs(table, indices=["aerial"])


def _returns() -> Any:
    """With spawners for every brood, since runs would otherwise stand in for them."""
    long = br.datasets.simulated_returns(years=36)
    spawners = long.predictors["spawners"].values.rename("spawners").rename_axis("year")
    table = long.frame.query("return_year >= 1992").assign(simulated=True)
    return br.read_returns(table, spawners_file=spawners.reset_index())


def cases() -> dict[str, tuple[Any, Any]]:
    """A model and a design for each family, and for the models that exist to challenge them.

    The priors are the defaults, but for those centred on the data, which must here stand still.
    """
    level = "Normal(3, 2)"
    return {
        "stock-recruit": (
            br.StockRecruit(errors="ar1", prior={"log_recruitment": level}),
            br.datasets.simulated_stock(),
        ),
        **{
            f"stock-recruit-{name}": (
                br.StockRecruit(errors="ar1", prior={"log_recruitment": level}, **options),
                br.datasets.simulated_stock(),
            )
            for name, options in _RIVALS.items()
        },
        "density-dependence": (
            br.DensityDependence(prior={"mean": level}),
            br.datasets.north_sea_cod(),
        ),
        "forecast": (
            br.YearClassStrength(prior={"r_0": level, "Q": level}),
            br.datasets.icelandic_cod(),
        ),
        "forecast-default": (
            br.YearClassForecast(prior={"r_0": level, "Q": level}),
            br.datasets.icelandic_cod(),
        ),
        "juvenile-survival": (
            br.JuvenileSurvival(
                delayed=True, error_variances=(0.3, 0.4), prior={"mean_0": level, "mean_1": level}
            ),
            br.datasets.simulated_fjords(areas=1),
        ),
        "mortality": (
            br.MortalityAtAge(levels="groups", groups=HERRING_GROUPS, prior={"log_level": level}),
            br.datasets.simulated_herring(),
        ),
        "salmon": (br.Salmon(prior=_SALMON), _river()),
        "salmon-drift": (br.Salmon(drift=True, prior=_SALMON), _river()),
        "run-forecast": (br.RunForecast(prior={"mean": "Normal(8, 1)"}), _returns()),
        **{
            f"joint-{curve}": (
                br.JointStockRecruit(curve=curve, prior={"average": "Normal(1.5, 0.5)"}),
                br.datasets.simulated_region(years=(30, 25, 20, 12, 8)),
            )
            for curve in ("ricker", "beverton-holt")
        },
        "density-dependence-rivals": (
            br.DensityDependence(random_survival=True, drift=True, prior={"mean": level}),
            br.datasets.north_sea_cod(),
        ),
        "forecast-rivals": (
            br.YearClassStrength(
                persistent=True, survey_drift=True, prior={"r_0": level, "Q": level}
            ),
            br.datasets.icelandic_cod(),
        ),
        "juvenile-survival-rivals": (
            br.JuvenileSurvival(
                year_effects=True,
                drift=True,
                error_variances=(0.3, 0.4),
                prior={"mean_0": level, "mean_1": level},
            ),
            br.datasets.simulated_fjords(areas=2, years=20),
        ),
        "mortality-misageing": (
            br.MortalityAtAge(levels="shared", misageing=True, prior={"log_level": level}),
            br.datasets.simulated_herring(),
        ),
        "mortality-rivals": (
            br.MortalityAtAge(
                levels="shared",
                heavy_tails=True,
                changing_variance=True,
                year_effects=True,
                prior={"log_level": level},
            ),
            br.datasets.simulated_herring(),
        ),
    }


def ranks(
    model: Any, design: Any, seeds: range, sampler: br.Sampler, fitted: Any = None
) -> pd.DataFrame:
    """Each true value's quantile in its posterior. ``fitted`` may be a wrong model."""
    rows = []
    for seed in seeds:
        data = model.simulate(design, seed=seed)
        density = (fitted or model).density(data)
        run = model.nuts(density, sampler).sample(np.random.SeedSequence([seed, 1]))
        draws = columns_of(run.found.values)
        rows.append(
            {name: (draws[name] < value).mean() for name, value in data.truth.items()}
            | {"converged": run.sound}
        )
    return pd.DataFrame(rows)


def verdict(table: pd.DataFrame) -> dict[str, float]:
    """Interval coverage, and the least p-value of uniformity after Bonferroni's correction."""
    quantiles = table.drop(columns="converged")
    least = min(stats.cramervonmises(column, "uniform").pvalue for _, column in quantiles.items())
    distance = (quantiles - 0.5).abs().to_numpy()
    return {
        "replicates": len(table),
        "quantities": quantiles.shape[1],
        "converged": table["converged"].mean(),
        "cover_50": (distance < 0.25).mean(),
        "cover_95": (distance < 0.475).mean(),
        "worst_cover_95": (distance < 0.475).mean(axis=0).min(),
        "p_uniform": min(1.0, least * quantiles.shape[1]),
    }


def plot(tables: dict[str, pd.DataFrame], path: str) -> None:
    """Rank plots, as each quantity's cumulative ranks less the uniform's."""
    from matplotlib.figure import Figure

    figure, grid = Figure(), np.linspace(0, 1, 101)
    for ax, (name, table) in zip(
        canvas.panels(figure, len(tables), height=2.2), tables.items(), strict=True
    ):
        limit = stats.kstwo.ppf(0.99, len(table))
        canvas.band(ax, grid, -limit, limit, colour=canvas.GREY)
        for _, column in table.drop(columns="converged").items():
            ax.plot(
                grid,
                (column.to_numpy()[:, None] <= grid).mean(axis=0) - grid,
                color=canvas.BLUE,
                linewidth=0.6,
            )
        ax.set(
            title=f"{name} (simulated)",
            xlabel="Rank of the true value",
            ylabel="Excess share below",
        )
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--plot")
    parser.add_argument("--short", action="store_true", help="a fifth of the default's iterations")
    parser.add_argument("families", nargs="*", default=list(cases()))
    arguments = parser.parse_args()
    sampler, workers = SHORT if arguments.short else br.Sampler(cores=1), default_workers()
    tables = {}
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.replicates)
    for name in arguments.families:
        jobs = {
            str(i): partial(ranks, *cases()[name], seeds[i::workers], sampler)
            for i in range(workers)
        }
        tables[name] = pd.concat(results(jobs))
        print(name, pd.Series(verdict(tables[name])).round(3).to_string(), sep="\n", flush=True)
    if arguments.plot:
        plot(tables, arguments.plot)


if __name__ == "__main__":
    main()
