"""The age-structured model, against Alaska's published fits and on simulated rivers.

python -m benchmarks.salmon published [--seeds 3]
python -m benchmarks.salmon rivers [--rivers 100] [--shift -0.7]
"""

import argparse
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bayesrecruit as br
from bayesrecruit.families.salmon.findings import productivity_ratio
from bayesrecruit.families.salmon.goals import Curve
from benchmarks.cores import results
from benchmarks.public import SALMON
from benchmarks.worlds.scoring import SHORT

# The published priors. A uniform one stands for a normal far wider than the posterior.
_SHARED = {
    "beta": "Uniform(0, 0.01)",
    "sigma_innovation": "GammaPrecision(0.001, 0.001)",
    "log_first_broods": "Normal(0, 1000)",
    "maturity_spread": "Uniform(0, 1)",
}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "speel_sockeye": (
        {},
        _SHARED
        | {
            "log_alpha": "HalfNormal(1000)",
            "phi": "Uniform(-1, 1)",
            "sigma_first_broods": "GammaPrecision(0.1, 0.1)",
            "harvest_mean": "Beta(0.1, 0.1)",
            "harvest_spread": "Uniform(0, 1)",
        },
    ),
    "chilkat_sockeye_2016": (
        {"escapement": "didson", "indices": ["mark_recapture", "weir"]},
        _SHARED
        | {
            "log_alpha": "Uniform(0, 3)",
            "phi": "Uniform(-0.98, 0.98)",
            "sigma_first_broods": "GammaPrecision(0.001, 0.001)",
            "harvest_mean": 0.5,  # these two make the harvest rates uniform
            "harvest_spread": 0.5**0.5,
            "log_q": "Normal(0, 100)",
        },
    ),
}


def beside_published(case: str, *, their_priors: bool, seed: int) -> dict[str, Any]:
    folder, (reading, priors) = SALMON / f"ss_{case}", CASES[case]
    data = br.read_runs(folder / "inputs.csv", **reading)
    fit: Any = br.Salmon(prior=priors if their_priors else {}).fit(data, seed=seed)
    medians = pd.read_csv(folder / "published_parameters.csv", index_col=0)["median"]
    theirs = pd.read_csv(folder / "published_profiles.csv", index_col=0).iloc[1:]
    ours = br.salmon.escapement_goal(fit, spawners=theirs.index).profiles
    gaps = {
        kind: max(
            np.abs(rows["probability"].to_numpy() - theirs[f"{kind}_{share * 100:.0f}"]).max()
            for share, rows in ours[ours["profile"] == kind].groupby("share")
        )
        for kind in ("yield", "overfishing")
    }
    states = pd.read_csv(folder / "published_states.csv").query("quantity == 'recruits'")
    recruits = br.salmon.brood_table(fit).set_index("brood_year")["recruits"]
    s_msy, checks = (
        br.salmon.reference_points(fit)["median"]["s_msy"],
        fit.checks.set_index("check"),
    )
    return {
        "case": case,
        "priors": "published" if their_priors else "default",
        "s_msy": s_msy,
        "s_msy_ratio": s_msy / medians["s_msy_lambert_corrected"],
        "log_alpha_gap": np.median(fit.draws["log_alpha"]) - medians["ln_alpha"],
        "yield_gap": gaps["yield"],
        "overfishing_gap": gaps["overfishing"],
        "recruits_gap": np.log(recruits / states.set_index("year")["median"]).abs().median(),
        **checks["value"][["divergences", "ess_bulk", "retries"]],
    }


def on_a_river(seed: int, shift: float) -> dict[str, Any]:
    """A count error of 0.3, with productivity, scatter and fishing drawn over a realistic range."""
    log_alpha, sigma, rate = np.random.default_rng([seed, 1]).uniform(
        [0.9, 0.35, 0.3], [2, 0.65, 0.55]
    )
    data = br.datasets.simulated_river(
        log_alpha=log_alpha, sigma=sigma, harvest_rate=rate, shift=shift, seed=seed
    )
    truth = data.truth["s_msy"]
    row = {"regression_ratio": br.salmon.ricker_regression(data)["s_msy"] / truth}
    for model in (br.Salmon(), br.Salmon(drift=True)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", br.ConvergenceWarning)  # the chains are short
            fit = model.fit(data, seed=seed, sampler=SHORT)
        lower, median, upper = np.quantile(
            np.nan_to_num(Curve(fit, True).points()["s_msy"]), [0.05, 0.5, 0.95]
        )
        row |= {
            f"{model.name}_covered": lower < truth < upper,
            f"{model.name}_ratio": median / truth,
        }
    return row | {"sure_of_a_fall": (productivity_ratio(fit) < 1).mean() > 0.9}


def main() -> None:
    parser = argparse.ArgumentParser(description="Check the age-structured salmon model.")
    parser.add_argument("study", choices=["published", "rivers"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--rivers", type=int, default=100)
    parser.add_argument("--shift", type=float, default=0.0)
    given = parser.parse_args()
    if given.study == "published":
        jobs = {
            f"{case} {theirs} {seed}": partial(
                beside_published, case, their_priors=theirs, seed=seed
            )
            for case in CASES
            for theirs in (False, True)
            for seed in range(given.seeds)
        }
        print(pd.DataFrame(results(jobs)).round(3).to_string())
        return
    rivers = {str(seed): partial(on_a_river, seed, given.shift) for seed in range(given.rivers)}
    table = pd.DataFrame(results(rivers))
    print("Simulated rivers", table.select_dtypes(bool).mean().round(2).to_string(), sep="\n")
    print(table.filter(like="ratio").quantile([0.1, 0.5, 0.9]).round(2))


if __name__ == "__main__":
    main()
