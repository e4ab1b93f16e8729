"""The same models and priors in JAGS, run through its command line on one core."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_BEVERTON_HOLT = """model {
  log_recruitment ~ dnorm(typical, 1 / 4)
  steepness ~ dunif(0.2, 1)
  inverse ~ dgamma(2, 1)
  sigma <- 1 / inverse
  phi ~ dnorm(0, 4) T(-1, 1)
  for (i in 1:n) {
    mu[i] <- log_recruitment + log(x[i] / (1 - steepness + x[i] * (5 * steepness - 1))) -
      log(average / (1 - steepness + average * (5 * steepness - 1)))
  }
  y[1] ~ dnorm(mu[1], pow(sigma, -2))
  for (i in 2:n) {
    y[i] ~ dnorm(mu[i] + phi * (y[i - 1] - mu[i - 1]), pow(sigma, -2) / (1 - phi^2))
  }
}"""
_ICELANDIC = """model {
  phi_1 ~ dlnorm(0, 1 / 0.49)
  theta ~ dnorm(0, 1 / 0.09)
  sigma_epsilon1 ~ dnorm(0, 1) T(0, )
  sigma_epsilon ~ dnorm(0, 4) T(0, )
  sigma_kappa ~ dnorm(0, 4) T(0, )
  sigma_delta1 ~ dnorm(0, 1) T(0, )
  sigma_delta ~ dnorm(0, 1 / 0.09) T(0, )
  sigma_n ~ dnorm(0, 1 / 0.09) T(0, )
  r_0 ~ dnorm(typical, 1 / 4)
  for (a in 1:4) { Q[a] ~ dnorm(means[a], 1 / 4) }
  for (t in 1:years) { kappa[t] ~ dnorm(0, pow(sigma_kappa, -2)) }
  for (c in 1:classes) {
    r[c, 1] ~ dnorm(0, pow(sigma_delta1, -2))
    for (a in 2:4) { r[c, a] ~ dnorm(r[c, a - 1], pow(sigma_delta, -2)) }
  }
  for (i in 1:n) {
    y[i] ~ dnorm(Q[age[i]] + (phi_1 + theta * (age[i] - 1)) * r[born[i], age[i]] +
      older[i] * kappa[year[i]],
      pow(older[i] * sigma_epsilon + (1 - older[i]) * sigma_epsilon1, -2))
  }
  for (i in 1:m) { z[i] ~ dnorm(r_0 + r[i, 4], pow((1 - late[i]) * sigma_n + late[i] * 0.17, -2)) }
}"""


def _run(
    model: str, data: dict[str, Any], names: list[str], draws: int
) -> tuple[dict[str, Any], float]:
    """Draws by (chain, draw) for each name, and the seconds that JAGS ran."""
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        (folder / "model").write_text(model)
        vectors = {
            name: ", ".join(map(repr, np.ravel(value).astype(float).tolist()))
            for name, value in data.items()
        }
        (folder / "data").write_text(
            "\n".join(f"{name} <- c({text})" for name, text in vectors.items())
        )
        seeds = []
        for chain in range(1, 5):
            (folder / f"seed{chain}").write_text(
                f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}'
            )
            seeds.append(f'parameters in "seed{chain}", chain({chain})')
        monitors = [f"monitor {name}" for name in names]
        script = [
            "load glm",
            'model in "model"',
            'data in "data"',
            "compile, nchains(4)",
            *seeds,
            "initialize",
            "update 500",
            *monitors,
            f"update {draws}",
            "coda *",
            "exit",
        ]
        (folder / "script").write_text("\n".join(script) + "\n")
        start = time.perf_counter()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        chains = np.array(
            [np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in range(1, 5)]
        )
        index = map(str.split, (folder / "CODAindex.txt").read_text().splitlines())
        return {name: chains[:, int(first) - 1 : int(last)] for name, first, last in index}, seconds


def stock_recruit(table: pd.DataFrame) -> tuple[dict[str, Any], float]:
    x, y = table["spawners"] / table["spawners"].max(), np.log(table["recruits"])
    data = {"n": len(x), "x": x, "y": y, "typical": y.mean(), "average": np.exp(np.log(x).mean())}
    return _run(_BEVERTON_HOLT, data, ["log_recruitment", "steepness", "sigma", "phi"], 1000)


def icelandic(table: pd.DataFrame) -> tuple[dict[str, Any], float]:
    stock, survey = table[table["survey"] == "stock"], table[table["survey"] != "stock"]
    born, y, z = survey["year"] - survey["age"], np.log(survey["index"]), np.log(stock["index"])
    data = {
        "n": len(y), "m": len(z), "y": y, "z": z, "age": survey["age"], "older": survey["age"] > 1,
        "born": born - born.min() + 1, "classes": born.nunique(),
        "year": survey["year"] - survey["year"].min() + 1, "years": survey["year"].nunique(),
        "typical": z.mean(), "means": y.groupby(survey["age"]).mean(),
        "late": np.clip(1 - (stock["year"].max() - stock["year"]) / 4, 0, 1),
    }  # fmt: skip
    sds = [f"sigma_{name}" for name in ("epsilon1", "epsilon", "kappa", "delta1", "delta", "n")]
    # It mixes slowly here, and needs a long run for its ESS to be measured at all.
    return _run(_ICELANDIC, data, ["phi_1", "theta", "r_0", "Q", *sds], 20_000)
