"""Icelandic cod's model in Stan, with the same priors and its states integrated out by a filter.

It needs CmdStan, in the folder that the environment variable CMDSTAN names.
"""

import json
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from loky import cpu_count

from bayesrecruit.files import cache_folder

# States 1 to 4 are the year classes now alive, which keep their places, and 5 is the year effect.
_MODEL = """
data {
  int years; int n; array[years + 1] int first;
  array[n] int age; array[n] int is_stock; vector[n] y; vector[n] late;
  real typical; vector[4] means;
}
parameters {
  real<lower=0> phi_1; real theta; real r_0; vector[4] Q;
  real<lower=0> sigma_epsilon1; real<lower=0> sigma_epsilon; real<lower=0> sigma_kappa;
  real<lower=0> sigma_delta1; real<lower=0> sigma_delta; real<lower=0> sigma_n;
}
model {
  phi_1 ~ lognormal(0, 0.7); theta ~ normal(0, 0.3); r_0 ~ normal(typical, 2); Q ~ normal(means, 2);
  sigma_epsilon1 ~ normal(0, 1); sigma_epsilon ~ normal(0, 0.5); sigma_kappa ~ normal(0, 0.5);
  sigma_delta1 ~ normal(0, 1); sigma_delta ~ normal(0, 0.3); sigma_n ~ normal(0, 0.3);
  vector[5] mean_x = rep_vector(0, 5);
  matrix[5, 5] P = rep_matrix(0, 5, 5);
  vector[n] errors; vector[n] variances;
  vector[4] phi = phi_1 + theta * [0, 1, 2, 3]';
  real wander = square(sigma_delta);
  for (t in 1:years) {
    int newest = (t + 3) % 4 + 1;
    for (k in {newest, 5}) {
      mean_x[k] = 0; P[k] = rep_row_vector(0, 5); P[, k] = rep_vector(0, 5);
    }
    for (k in 1:4) P[k, k] += k == newest ? square(sigma_delta1) : wander;
    P[5, 5] = square(sigma_kappa);
    for (i in first[t]:(first[t + 1] - 1)) {
      int k = (t + 4 - age[i]) % 4 + 1;
      real power = phi[age[i]];
      vector[5] gain;
      if (is_stock[i]) {
        gain = P[, k];
        errors[i] = y[i] - r_0 - mean_x[k];
        variances[i] = gain[k] + square((1 - late[i]) * sigma_n + late[i] * 0.17);
      } else if (age[i] == 1) {
        gain = power * P[, k];
        errors[i] = y[i] - Q[1] - power * mean_x[k];
        variances[i] = power * gain[k] + square(sigma_epsilon1);
      } else {
        gain = power * P[, k] + P[, 5];
        errors[i] = y[i] - Q[age[i]] - power * mean_x[k] - mean_x[5];
        variances[i] = power * gain[k] + gain[5] + square(sigma_epsilon);
      }
      vector[5] share = gain / variances[i];
      mean_x += share * errors[i];
      P -= share * gain';
    }
  }
  errors ~ normal(0, sqrt(variances));
}
"""


def available() -> bool:
    return bool(os.environ.get("CMDSTAN"))


def _program() -> Path:
    source = cache_folder() / "stan" / "icelandic.stan"
    source.parent.mkdir(parents=True, exist_ok=True)
    if not source.exists() or source.read_text() != _MODEL:
        source.write_text(_MODEL)
    program = source.with_suffix("")
    fastest = ["STANCFLAGS=--O1", "STAN_NO_RANGE_CHECKS=true"]
    subprocess.run(
        ["make", *fastest, str(program)], cwd=os.environ["CMDSTAN"], check=True, capture_output=True
    )
    return program


def _data(table: pd.DataFrame) -> dict[str, Any]:
    table = table.sort_values("year", kind="stable")
    y, stock, year = np.log(table["index"]), table["survey"] == "stock", table["year"]
    years = np.arange(year.min() - 3, year.max() + 2)  # from the oldest year class's first
    return {
        "years": len(years) - 1,
        "n": len(y),
        "first": (1 + np.searchsorted(year, years)).tolist(),
        "age": table["age"].astype(int).tolist(),
        "is_stock": stock.astype(int).tolist(),
        "y": y.tolist(),
        "late": np.clip(1 - (year[stock].max() - year) / 4, 0, 1).tolist(),
        "typical": y[stock].mean(),
        "means": y[~stock].groupby(table["age"]).mean().tolist(),
    }


def icelandic(table: pd.DataFrame, metric: str, seed: int) -> tuple[dict[str, Any], float, int]:
    """Draws by (chain, draw, ...) for each name, the seconds that Stan ran, and its divergences."""
    program = _program()
    (program.parent / "data.json").write_text(json.dumps(_data(table)))

    def chain(number: int) -> None:
        words = f"sample num_warmup=500 algorithm=hmc metric={metric} id={number} data "
        words += f"file=data.json random seed={seed} output file={number}.csv"
        subprocess.run(
            [program, *words.split()], cwd=program.parent, check=True, capture_output=True
        )

    start = time.perf_counter()
    with ThreadPoolExecutor(cpu_count()) as pool:
        list(pool.map(chain, range(1, 5)))
    seconds = time.perf_counter() - start
    chains = [pd.read_csv(program.parent / f"{n}.csv", comment="#") for n in range(1, 5)]
    draws = {name: np.array([each[name] for each in chains]) for name in chains[0]}
    draws["Q"] = np.stack([draws.pop(f"Q.{age}") for age in range(1, 5)], axis=-1)
    return draws, seconds, int(draws["divergent__"].sum())
