"""The age-structured state-space model of a salmon river (Fleischman and others 2013)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.limits import LEAST_YEARS
from bayesrecruit.data.salmon import RunData
from bayesrecruit.errors import InputError
from bayesrecruit.families.base import Model
from bayesrecruit.families.salmon import priors
from bayesrecruit.families.salmon.challenges import PLAN
from bayesrecruit.families.salmon.design import AGES, HARVEST, INDEX, Design, design_of
from bayesrecruit.families.salmon.sections import PRESENTER
from bayesrecruit.families.stock_recruit.productivity import drift_blocks
from bayesrecruit.goals.choosing import Aim
from bayesrecruit.inference.checks import Check
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Quantity, Tensors, array_module
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter

_MOST_ERROR = 1.5  # of a series, as a multiple of what its CVs state


@dataclass(frozen=True, kw_only=True)
class Salmon(Model[RunData]):
    """What escapement does a salmon river need, and has it had it?

    The brood of year y has S spawners and R recruits, of which the share p returns at age a::

        log R[y] = log S[y] + log_alpha - beta * S[y] + w[y]
        w[y] = phi * w[y - 1] + Normal(0, sigma_innovation)
        p[y] ~ Dirichlet(D * maturity)
        N[t, a] = R[t - a] * p[t - a, a]                        the run of year t
        H[t] = U[t] * sum(N[t]),  S[t] = sum(N[t]) - H[t]       with U ~ Beta

    Escapement, harvest and indices are lognormal about S, H and q * S, with the data's CVs. Each
    year's ages are a multinomial sample of N. The model is that of Fleischman, Catalano, Clark and
    Bernard (2013). ``predict`` gives a new brood's recruits, and takes ``spawners``.

    Parameters
    ----------
    drift
        Whether log productivity follows a random walk. ``log_alpha`` and the reference points are
        then those of the last brood.
    median_recruits
        Whether the answer and the report use the median curve, as Canada does, and not mean
        recruitment, as Alaska does.
    goal_share, goal_chance, proposed_goal
        The report's ``share``, ``chance`` and ``proposed`` range, as in ``escapement_goal``.
    prior
        Priors by name.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> Salmon().priors(br.datasets.simulated_river())["parameter"].tolist()[:4]
    ['log_alpha', 'beta', 'phi', 'sigma_innovation']
    """

    drift: bool = False
    median_recruits: bool = False
    goal_share: float = 0.8
    goal_chance: float = 0.8
    proposed_goal: Sequence[float] | None = None

    data_type = RunData
    presenter = PRESENTER
    plan = PLAN
    weighed = False  # each year has states of its own, so LOO would need a refit for every one
    named_states = ("escapement", "harvest", "run", "returns", "recruits")

    @property
    def name(self) -> str:
        return self._named("salmon", drift=self.drift)

    def generative(self, data: RunData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        design = design_of(data)
        with pm.Model(coords=_coords(design)) as model:
            p, columns = self._parameters(data), np.arange(len(design.ages))
            shares, rates = pt.ones(design.unseen.shape), pt.zeros(len(design.years))
            if "maturity" in p:
                shares = pm.Dirichlet("shares", p["D"] * p["maturity"], dims=("brood_year", "age"))
            if len(design.fished):
                caught = pm.Beta("harvest_rate", *_harvest_shapes(p), dims="fished_year")
                rates = rates[design.fished].set(caught)
            shocks = pm.Normal("recruit_shock", dims="brood_year")

            walk = pt.zeros(len(design.spawned))
            if self.drift:  # measured from the last brood
                steps = pm.Normal("drift_shock", dims="spawned_brood") * np.sqrt(design.step)
                walk = p["sigma_drift"] * (steps.cumsum() - steps.sum())

            first = p["log_first_broods"] + p["sigma_first_broods"] * shocks[: design.first]
            recruits, runs, error = [pt.exp(first[i]) for i in range(design.first)], [], None
            for year, broods in enumerate(design.brood_of):
                runs.append(pt.stack([recruits[i] for i in broods]) * shares[broods, columns])
                if len(recruits) < len(design.broods):
                    spawners, shock = runs[-1].sum() * (1 - rates[year]), shocks[len(recruits)]
                    new = p["sigma_innovation"] * shock
                    error = p["sigma"] * shock if error is None else p["phi"] * error + new
                    log_rate = p["log_alpha"] + walk[year] - p["beta"] * spawners + error
                    recruits.append(spawners * pt.exp(log_rate))

            fish = pt.stack(runs)
            run, unseen = fish.sum(axis=1), (pt.stack(recruits)[:, None] * shares)[design.unseen]
            escapement = pt.log(run * (1 - rates))
            pm.Deterministic("log_measured", escapement + _log_units(design, p))
            harvest = pm.Deterministic("log_harvest", pt.log((run * rates)[design.fished]))
            pm.Deterministic("age_contrasts", pt.log(fish) @ priors.contrasts(len(columns)).T)
            pm.Deterministic("log_unseen", pt.log(unseen))
            _observe(design, p, escapement, harvest, fish / run[:, None])
        return model

    def build(self, data: RunData) -> Any:
        """The same model, in the states that the data measure: escapement, harvest and ages.

        A precise count ties three broods and a harvest rate to each other, which is slow to sample.
        Here it ties down one state, and the broods are added up from the runs. Each prior is then a
        density of logs, for which the Dirichlet's gains the factor p and the Beta's U * (1 - U).
        """
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.statespace.distributions import log_densities

        design = design_of(data)
        with pm.Model(coords=_coords(design)) as model:
            p = self._parameters(data)
            log_escapement = _state("log_measured", "year") - _log_units(design, p)
            log_harvest = _state("log_harvest", "fished_year")
            contrasts = _state("age_contrasts", "year", "age_contrast")
            log_unseen = _state("log_unseen", "unseen_part")

            # From each year's run to each brood's recruits.
            fished = pm.Data("fished", design.fished)
            escapement = pm.Deterministic("escapement", pt.exp(log_escapement), dims="year")
            harvest = pt.zeros_like(escapement)[fished].set(pt.exp(log_harvest))
            run = pm.Deterministic("run", escapement + harvest, dims="year")
            basis = pm.Data("basis", priors.contrasts(len(design.ages)))
            at_age = pt.exp((contrasts[..., None] * basis).sum(axis=1))
            at_age /= at_age.sum(axis=1, keepdims=True)
            fish = pt.concatenate([(run[:, None] * at_age).ravel(), pt.exp(log_unseen)])
            returns = fish[pm.Data("place", design.place)]
            recruits = pm.Deterministic("recruits", returns.sum(axis=1), dims="brood_year")
            pm.Deterministic("harvest", harvest, dims="year")
            pm.Deterministic("returns", returns, dims=("brood_year", "age"))

            early, later = (pt.log(recruits[pm.Data(*rows)]) for rows in design.eras.items())
            first = pm.Normal.dist(p["log_first_broods"], p["sigma_first_broods"])
            pm.Potential("first_broods", pm.logp(first, early))
            parents = log_escapement[: later.size]
            errors = later - (parents + p["log_alpha"] - p["beta"] * pt.exp(parents))
            # A filter gives the density of AR(1) errors, with any random walk integrated out.
            blocks = drift_blocks(-errors, pt.ones_like(errors), p).values()
            nothing = pm.Data("nothing", np.zeros(len(design.spawned)))
            pm.Potential("ricker", log_densities(design.errors, blocks, nothing))
            if "maturity" in p:
                shares, usual = returns / recruits[:, None], p["D"] * p["maturity"]
                density = pm.logp(pm.Dirichlet.dist(usual), shares)
                pm.Potential("maturities", density + pt.log(shares).sum(axis=1))
            if len(design.fished):
                rates = pt.exp(log_harvest) / run[fished]
                density = pm.logp(pm.Beta.dist(*_harvest_shapes(p)), rates)
                pm.Potential("harvest_rates", density + pt.log(rates * (1 - rates)))
            _observe(design, p, log_escapement, log_harvest, at_age)
        return model

    def _parameters(self, data: RunData) -> Tensors:
        """Inside a model: the parameters, and what follows from them alone."""
        import pymc as pm
        import pytensor.tensor as pt

        p = self.variables(data)
        p["sigma"] = pm.Deterministic("sigma", p["sigma_innovation"] / pt.sqrt(1 - p["phi"] ** 2))
        if "maturing" in p:
            left = pt.concatenate([np.ones(1), pt.exp(pt.log1p(-p["maturing"]).cumsum())])
            maturity = left * pt.concatenate([p["maturing"], np.ones(1)])
            p["maturity"] = pm.Deterministic("maturity", maturity, dims="age")
            p["D"] = pm.Deterministic("D", p["maturity_spread"] ** -2)
        return p

    def parameters(self, data: RunData) -> list[Parameter]:
        design = design_of(data)
        return [
            *priors.of_recruitment(design),
            *priors.of_first_broods(design),
            *priors.of_maturity(design),
            *priors.of_fishing(design),
            priors.DRIFT if self.drift else replace(priors.DRIFT, fixed=0),
            *priors.states(design),
        ]

    def observations(self, data: RunData) -> Observations:
        design = design_of(data)
        counts, samples = design.counts, design.samples[design.aged]
        rows = np.append(counts["row"], np.repeat(design.aged, len(design.ages)))
        series = np.array([*counts["variable"], *[AGES] * samples.size])
        return Observations(
            name="fish",
            values=np.append(counts["value"], samples),
            time=design.years[rows],
            series=series,
            unit=design.years[rows],
            unit_name="observed_year",
            positive=True,
            cross_validate=False,
            time_series=False,
            variables=list(dict.fromkeys(series.tolist())),
        )

    @property
    def target_accept(self) -> float:
        return 0.9

    def validate(self, data: RunData) -> None:
        design = design_of(data)
        measured = design.counts["row"][design.counts["variable"] != HARVEST].unique()
        known = int((measured < len(design.broods) - design.first).sum())
        if known < LEAST_YEARS:
            raise InputError(
                f"{data.source} has too few years: {known} with a count or index of the spawners "
                f"and time for their young to return, where at least {LEAST_YEARS} are needed."
            )
        if not (len(design.aged) or len(design.ages) == 1):
            raise InputError(f"{data.source} has no aged fish in these years. Keep some that have.")
        for name in ("escapement", "harvest", *data.indices):
            if design.table[name].isna().all():
                raise InputError(
                    f"{data.source} has no {name} in these years. Keep some that have."
                )
        Aim(self.goal_share, self.goal_chance, self.proposed_goal).ends(design.rough_escapement)

    def notices(self, data: RunData) -> list[str]:
        table = design_of(data).table
        direct = table["escapement"].notna()
        linked = table[data.indices][direct].notna().any()
        bridged = direct | table[linked.index[linked]].notna().any(axis=1)
        return [
            f"The index {name} has no year in common with the escapement, or with an index that "
            "has. So its catchability is poorly known."
            for name in data.indices
            if table[name][bridged].isna().all()
        ]

    def latent(self, draws: Draws, data: RunData, rng: np.random.Generator) -> dict[str, Quantity]:
        design = design_of(data)
        spawners, axis = (
            draws["escapement"][:, : len(design.spawned)],
            {"spawned_brood": design.spawned.tolist()},
        )
        curve = self.log_curve(draws, np.log(spawners).T, mean=False).T
        errors = np.log(draws["recruits"][:, design.first :]) - curve
        found = {"departure": Quantity(errors, axis)}
        if self.drift:
            thetas = design.errors.pack(drift_blocks(-errors, np.ones_like(errors), draws))
            walk = design.errors.smooth(thetas, 0 * errors[0], axis["spawned_brood"], rng)
            found["productivity"] = Quantity(walk, axis)
        return found

    def replicate(self, draws: Draws, data: RunData, rng: np.random.Generator) -> Array:
        design, parts = design_of(data), []
        harvest = draws.get("log_harvest", np.zeros((1, 0)))
        escapement = draws["log_measured"] - draws.get("log_q", np.zeros(0)) @ design.units.T
        for name, centre in _centres(design, draws, escapement, harvest).items():
            parts.append(
                rng.lognormal(centre, design.counts["sd"][design.counts["variable"] == name])
            )
        if len(design.aged):
            at_age = np.exp(
                draws["age_contrasts"][:, design.aged] @ priors.contrasts(len(design.ages))
            )
            sizes = design.samples[design.aged].sum(axis=1)
            aged = rng.multinomial(sizes, at_age / at_age.sum(axis=-1, keepdims=True))
            parts.append(aged.reshape(len(aged), -1))
        return np.hstack(parts)

    def data_checks(self, draws: Draws, data: RunData) -> list[Check]:
        """Where two series measure one year, they can show that their CVs are too small."""
        design = design_of(data)
        harvest = draws.get("log_harvest", np.zeros((1, 0)))
        centres = _centres(design, draws, np.log(draws["escapement"]), harvest).values()
        counts = design.counts
        errors = (np.log(counts["value"].to_numpy()) - np.hstack(list(centres))) / counts[
            "sd"
        ].to_numpy()
        sizes = np.sqrt(pd.Series((errors**2).mean(axis=0)).groupby(counts["column"]).mean())
        advice = (
            f"The values of {sizes.idxmax()} miss by {sizes.max():.1f} times what their CVs allow, "
            "so the intervals may be too narrow. Give larger CVs, or split an index whose method "
            "changed."
        )
        return [Check("stated_cvs", sizes.max(), _MOST_ERROR, sizes.max() <= _MOST_ERROR, advice)]

    def with_observed(self, data: RunData, values: Array) -> RunData:
        design, table = design_of(data), design_of(data).table.copy()
        for column, own in design.counts.groupby("column"):
            table.loc[design.years[own["row"]], column] = values[own.index]
        if len(design.aged):
            samples = design.samples.copy()
            samples[design.aged] = values[len(design.counts) :].reshape(len(design.aged), -1)
            table[[f"count_age{age}" for age in design.ages]] = samples
        return data.replace(frame=table.loc[data["year"]].reset_index())

    def log_curve(self, draws: Draws, log_spawners: Array, *, mean: bool) -> Array:
        """Log recruits at present productivity. Draws run along the last axis."""
        height = draws["log_alpha"] + mean * draws["sigma"] ** 2 / 2
        return log_spawners + height - draws["beta"] * np.exp(log_spawners)

    def predictive(
        self, draws: Draws, data: RunData, rng: np.random.Generator, *, spawners: Any = None
    ) -> Prediction:
        """A brood of any future year, with the median ``curve`` and the ``mean`` behind it."""
        if spawners is None:
            spawners = np.linspace(0, design_of(data).rough_escapement.max(), 101)[1:]
        sizes = np.atleast_1d(np.asarray(spawners, float))
        if not (np.isfinite(sizes) & (sizes > 0)).all():
            raise InputError("Spawners must be above 0, and no value may be missing.")
        curve, mean = (
            np.exp(self.log_curve(draws, np.log(sizes)[:, None], mean=m).T) for m in (False, True)
        )
        recruits = curve * rng.lognormal(0, draws["sigma"])[:, None]
        return Prediction(
            pd.DataFrame({"spawners": sizes}), recruits, {"curve": curve, "mean": mean}
        )


def _coords(design: Design) -> dict[str, Any]:
    return {
        "year": design.years,
        "fished_year": design.years[design.fished],
        "brood_year": design.broods,
        "spawned_brood": design.spawned,
        "age": design.ages,
        "age_contrast": np.arange(len(design.ages) - 1),
        "unseen_part": np.arange(design.unseen.sum()),
    }


def _state(name: str, *dims: str) -> Any:
    """An unknown whose prior comes later. Some have no elements, as with one age or no fishing."""
    import pymc as pm
    import pytensor.tensor as pt

    shape = [len(pm.modelcontext(None).coords[dim]) for dim in dims]
    return pm.Flat(name, dims=dims) if all(shape) else pt.zeros(shape)


def _log_units(design: Design, p: Tensors) -> Any:
    """Each year's log catchability, where only an index measures its escapement."""
    import pymc as pm

    return (pm.Data("units", design.units) * p["log_q"]).sum(axis=1) if "log_q" in p else 0.0


def _harvest_shapes(p: Tensors) -> tuple[Any, Any]:
    total = p["harvest_spread"] ** -2
    return total * p["harvest_mean"], total * (1 - p["harvest_mean"])


def _centres(design: Design, p: Tensors, log_escapement: Any, log_harvest: Any) -> Tensors:
    """The log of what each count measures, by observed variable, for draws or inside a model."""

    def at(name: str, positions: Array) -> Any:
        if array_module(p) is np:
            return positions
        import pymc as pm

        return pm.Data(f"{name}_position", positions)

    found = {}
    for name, own in design.counts.groupby("variable", sort=False):
        rows = own["row"].to_numpy()
        if name == HARVEST:
            found[name] = log_harvest[..., at(name, np.searchsorted(design.fished, rows))]
        else:
            found[name] = log_escapement[..., at(name, rows)]
        if name == INDEX:
            which = pd.Index(design.data.indices).get_indexer(own["column"])
            found[name] = found[name] + p["log_q"][..., at("log_q", which)]
    return found


def _observe(
    design: Design, p: Tensors, log_escapement: Any, log_harvest: Any, at_age: Any
) -> None:
    import pymc as pm

    for name, centre in _centres(design, p, log_escapement, log_harvest).items():
        own = design.counts[design.counts["variable"] == name]
        sds, values = (pm.Data(f"{name}_{c}", own[c].to_numpy()) for c in ("sd", "value"))
        pm.LogNormal(name, centre, sds, observed=values)
    if len(design.aged):
        samples = pm.Data("samples", design.samples[design.aged])
        pm.Multinomial(
            AGES, samples.sum(axis=1), at_age[pm.Data("aged", design.aged)], observed=samples
        )
