"""Our advice against the published results of EqSim, AGEPRO and an Alaskan escapement goal.

    python -m benchmarks.advice

Each tool's own assumptions are put to our simulator, so that only the simulators are compared. It
needs the public data.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrecruit as br
from bayesrecruit.advice import long_run, start
from bayesrecruit.advice.biology import shares_in_mean
from bayesrecruit.advice.dynamics import Recruitment, Stock
from bayesrecruit.advice.fishing import Catch, ControlRule, Fishing, FishingMortality
from bayesrecruit.advice.futures import interpolated_draws
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit.errors import accumulate
from bayesrecruit.goals.profiles import Yields
from benchmarks.public import PUBLIC

SAITHE = {"fbar": range(3, 7), "blim": 106_000, "error_cv": 0.24, "error_phi": 0.42}
_BOOTSTRAPS, _PROJECTIONS = 1000, 20_000
_POINTS = {"fmsy": "Fmsy", "fmsy_lower": "Fmsy_lower", "fmsy_upper": "Fmsy_upper", "fp05": "Fp05"}


def saithe(public: Path = PUBLIC) -> tuple[StockRecruitData, LifeHistory]:
    folder = public / "advice" / "eqsim_saithe"
    life = br.stock_recruit.read_life_history(folder / "stock_at_age.csv")
    return br.read_stock_recruit(folder / "stock_recruit.csv"), life.resampling(range(2004, 2014))


def _curve(
    log_spawners: np.ndarray, height: np.ndarray, fall: np.ndarray, kink: np.ndarray
) -> np.ndarray:
    """Ricker's curve has no kink, and a hockey stick no fall."""
    return height + np.minimum(log_spawners, kink) - fall * np.exp(log_spawners)


def _better_fit(spawners: np.ndarray, recruits: np.ndarray) -> tuple[float, float, float, float]:
    """The likelier of Ricker's curve and a hockey stick, and its SD, by least squares in logs."""
    logs, y = np.log(spawners), np.log(recruits)
    slope, height = np.polyfit(spawners, y - logs, 1)
    ricker = (height, -slope, np.inf, np.std(y - logs - slope * spawners))
    kinks = np.linspace(logs.min(), logs.max(), 400)
    left = y - np.minimum(logs, kinks[:, None])
    best = left.std(axis=1).argmin()
    stick = (left[best].mean(), 0.0, kinks[best], left[best].std())
    return min(ricker, stick, key=lambda fit: fit[-1])


def eqsim(public: Path = PUBLIC) -> pd.DataFrame:
    """EqSim bootstraps the pairs, and keeps the likelier curve each time.

    Each curve's errors have the autocorrelation of its residuals on the real series.
    """
    (data, life), rng = saithe(public), np.random.default_rng(0)
    spawners, recruits = data["spawners"], data["recruits"]
    rows = rng.integers(len(data), size=(_BOOTSTRAPS, len(data)))
    *shape, sd = np.array([_better_fit(spawners[each], recruits[each]) for each in rows]).T
    residuals = np.log(recruits)[:, None] - _curve(np.log(spawners)[:, None], *shape)
    rho = np.array([np.corrcoef(each[1:], each[:-1])[0, 1] for each in residuals.T])
    shocks = sd[:, None] * rng.standard_normal((_BOOTSTRAPS, long_run.YEARS))
    errors = accumulate(shocks, np.broadcast_to(rho[:, None], shocks.shape))
    recruitment = Recruitment(lambda logs: _curve(logs, *shape), long_run.trimmed(errors.T))
    in_mean, seed = shares_in_mean(life, range(3, 7)), np.random.SeedSequence(1)
    stock = long_run.unfished(life, in_mean, recruitment, float(np.median(recruits)), seed)
    rule = ControlRule(0.0, 0.0, 0.24, 0.42)
    run = long_run.LongRun.of(stock, long_run.f_values(stock, 106_000, rule), rule)
    theirs = pd.read_csv(public / "advice/eqsim_saithe/published.csv", index_col=0)["value"]
    ours = [*run.msy(), run.f_at_risk(106_000, 0.05), np.isinf(shape[2]).mean()]
    published = theirs[[*_POINTS.values(), "ricker_share"]].to_numpy()
    return pd.DataFrame({"published": published, "ours": ours}, [*_POINTS, "ricker_share"])


def posterior(public: Path = PUBLIC) -> pd.DataFrame:
    """The same points from our own fits, with one more source of doubt in each column."""
    data, life = saithe(public)
    two = [br.StockRecruit(curve=curve, errors="ar1") for curve in ("ricker", "hockey-stick")]
    cases = {
        "EqSim's two curves": (two, False),
        "the six candidates": (br.StockRecruit.candidates(), False),
        "with the challenges": (br.StockRecruit.candidates(), True),
    }
    columns = {}
    for name, (models, challenge) in cases.items():
        fits = br.compare(models, data, seed=1, challenge=challenge, leave_future_out=False)
        points = br.stock_recruit.ices_points(fits, life, **SAITHE)  # type: ignore[arg-type]
        columns[name] = points.table["value"].filter(regex="uncapped|fp05|flim")
        print(name, *points.answer(), points.sensitivity.round(3), sep="\n", end="\n\n")
    return pd.DataFrame(columns)


def _blocks(path: Path) -> dict[str, list[np.ndarray]]:
    """The rows of numbers under each heading of an AGEPRO input."""
    blocks = {}
    for block in path.read_text().split("[")[1:]:
        name, _, body = block.partition("]")
        lines = [line.split() for line in body.splitlines() if line.strip()]
        blocks[name] = [np.array(line, float) for line in lines if not line[0][0].isalpha()]
    return blocks


def agepro(example: int, public: Path = PUBLIC) -> pd.DataFrame:
    """SSB's 5%, 50% and 95% points by year, in thousands of tonnes.

    Example 1 has two fleets, which here are one with their later mix of selectivities. Example 2
    stops before the year whose catch AGEPRO solves for a chance of overfishing.
    """
    folder, rng = public / "advice" / "agepro", np.random.default_rng(0)
    given = _blocks(folder / f"Example{example}.INP")
    sources = {
        "weight": "CATCH_WEIGHT" if example == 1 else "MEAN_WEIGHT",
        "spawning_weight": "STOCK_WEIGHT",
        "maturity": "MATURITY",
        "natural_mortality": "NATMORT",
        "selectivity": "FISHERY",
    }
    table = pd.DataFrame({name: given[block][1] for name, block in sources.items()})
    table = table.assign(**{f"{name}_cv": given[block][-1] for name, block in sources.items()})
    table["age"], table["numbers"] = table.index + 1, 1.0
    table["spawning_time"] = given["BIOLOGICAL"][1][0]
    plan: list[Fishing] = [Catch(500), *[FishingMortality(0.2)] * 3]
    if example == 1:
        table["selectivity"] = (given["FISHERY"][1] + 2 * given["FISHERY"][7]) / 3
        plan = [FishingMortality(2 * 0.00239), Catch(2 * 350), *[FishingMortality(0.03)] * 4]
    # In thousands of fish and kg, so that weights are in tonnes.
    numbers = np.loadtxt(folder / f"Example{example}.BSN") * given["BOOTSTRAP"][0][1] / 1000
    life = br.stock_recruit.read_life_history(table).with_numbers(numbers)
    recruits = given["RECRUIT"][-1] * given["RECRUIT"][0][0] / 1000
    luck = np.log(interpolated_draws(recruits, (len(plan), _PROJECTIONS), rng))
    stock = Stock(
        life,
        shares_in_mean(life, None),
        start.drawn(life, _PROJECTIONS, rng).numbers,
        Recruitment(np.zeros_like, luck),
        np.random.SeedSequence(1),
    )
    ours = np.quantile(stock.run(plan).spawners[:, 0], [0.05, 0.5, 0.95], axis=1).T / 1000
    theirs = pd.read_csv(folder / "published.csv", index_col="year")
    theirs = theirs[(theirs["example"] == example) & (theirs["quantity"] == "ssb_1000t")]
    theirs = theirs[["p05", "p50", "p95"]].head(len(plan))
    return pd.concat({"published": theirs, "ours": 0 * theirs + ours}, axis=1)


def speel(public: Path = PUBLIC) -> pd.DataFrame:
    """The largest gap in each published profile, from the published posterior draws.

    The published recruitment profiles hold mean recruits against the top of the median curve. Ours
    use the mean for both. So the gaps are given for our definition and for theirs.
    """
    folder = public / "advice" / "speel_sockeye"
    draws, theirs = pd.read_csv(folder / "draws.csv"), pd.read_csv(folder / "profiles.csv")
    height, fall = draws["lnalpha.c"].to_numpy(), draws["beta"].to_numpy()
    spawners = theirs["Escapement"].to_numpy(float)
    yields = Yields.of(lambda logs: height + logs - fall * np.exp(logs), len(draws), 20_000)
    median_top = yields.most_recruits * np.exp(draws["lnalpha"].to_numpy() - height)
    prefixes = {"yield": "oy", "recruits": "or", "overfishing": "of"}

    def gaps(found: Yields) -> dict[str, float]:
        ours = {
            f"{prefixes[name]}_{share}": rows["probability"].to_numpy()
            for (name, share), rows in found.profiles(spawners).groupby(["profile", "share"])
        }
        return {column: np.abs(values - theirs[column]).max() for column, values in ours.items()}

    as_published = replace(yields, most_recruits=median_top)
    return pd.DataFrame({"ours": gaps(yields), "theirs": gaps(as_published)})


if __name__ == "__main__":
    print("EqSim's saithe", eqsim().round(3), "", sep="\n")
    for number in (1, 2):
        both = agepro(number)
        gaps = (both["ours"] / both["published"] - 1).abs().max()
        print(f"AGEPRO's example {number}", both.round(2), "Largest gaps:", gaps.round(4), sep="\n")
    print("Speel Lake's profiles", speel().round(5), "", sep="\n")
    print(posterior().round(3))
