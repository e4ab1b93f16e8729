"""A model's unknowns and their priors."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit import compat
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.modelling.draws import Array, Draws

REAL = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
FRACTION = (0.0, 1.0)
CORRELATION = (-1.0, 1.0)
LOG_SCALE = 100.0  # a softness for a parameter that keeps a long right tail, and stays away from 0


_REACH, _TAIL = 10, 1e-12


class _Kind(NamedTuple):
    """A distribution's arguments in PyMC, its SciPy name, and SciPy's (shapes, loc, scale)."""

    arguments: str
    scipy: str
    convert: Callable[..., tuple[Any, ...]] = lambda *same: same
    support: tuple[float, float] = REAL


_CATALOGUE = {
    "Fixed": _Kind("value", ""),
    "Normal": _Kind("mu sigma", "norm"),
    "StudentT": _Kind("nu mu sigma", "t"),
    "Cauchy": _Kind("alpha beta", "cauchy"),
    "Laplace": _Kind("mu b", "laplace"),
    "Logistic": _Kind("mu s", "logistic"),
    "HalfNormal": _Kind("sigma", "halfnorm", lambda sigma: (0, sigma), POSITIVE),
    "HalfCauchy": _Kind("beta", "halfcauchy", lambda beta: (0, beta), POSITIVE),
    "LogNormal": _Kind("mu sigma", "lognorm", lambda mu, sd: (sd, 0, np.exp(mu)), POSITIVE),
    "Exponential": _Kind("lam", "expon", lambda lam: (0, 1 / lam), POSITIVE),
    "Gamma": _Kind("alpha beta", "gamma", lambda alpha, beta: (alpha, 0, 1 / beta), POSITIVE),
    "InverseGamma": _Kind("alpha beta", "invgamma", lambda alpha, beta: (alpha, 0, beta), POSITIVE),
    "GammaPrecision": _Kind(
        "alpha beta", "gengamma", lambda alpha, beta: (alpha, -2, 0, np.sqrt(beta)), POSITIVE
    ),
    "Weibull": _Kind("alpha beta", "weibull_min", lambda alpha, beta: (alpha, 0, beta), POSITIVE),
    "Beta": _Kind("alpha beta", "beta", support=FRACTION),
    "Uniform": _Kind("lower upper", "uniform", lambda lower, upper: (lower, upper - lower)),
    "TruncatedNormal": _Kind(
        "mu sigma lower upper",
        "truncnorm",
        lambda mu, sd, lower, upper: ((lower - mu) / sd, (upper - mu) / sd, mu, sd),
    ),
}


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior distribution, with PyMC's names and arguments.

    Wherever a ``Prior`` is taken, so are its text and PyMC's own form, such as
    ``pm.Gamma.dist(mu=1, sigma=0.5)``. A prior that reaches beyond the range of its parameter is
    truncated to that range. A plain number holds the parameter at that value.

    Parameters
    ----------
    distribution
        Normal, StudentT, Cauchy, Laplace, Logistic, HalfNormal, HalfCauchy, LogNormal,
        Exponential, Gamma, InverseGamma, Weibull, Beta, Uniform or TruncatedNormal. For an SD there
        is also GammaPrecision, under which 1 / SD^2 is Gamma, as in JAGS scripts.
    *ordered, **named
        Its arguments, as numbers. A Normal also takes one for each element of its parameter.

    Examples
    --------
    >>> Prior("Normal", mu=0.7, sigma=0.1) == Prior.parse("Normal(0.7, 0.1)")
    True
    """

    distribution: str
    values: tuple[Any, ...]

    def __init__(self, distribution: str, *ordered: Any, **named: Any) -> None:
        require_choice("prior distribution", distribution, _CATALOGUE)
        names = _CATALOGUE[distribution].arguments.split()
        given = dict(zip(names, ordered, strict=False)) | named
        usage = f"Write {distribution}({', '.join(names)})"
        if len(ordered) + len(named) != len(names) or set(given) != set(names):
            raise InputError(f"The prior {distribution} has the wrong arguments. {usage}.")
        try:
            arrays = {name: np.asarray(given[name], dtype=float) for name in names}
        except (TypeError, ValueError):
            raise InputError(f"A prior's arguments must be numbers. {usage}.") from None
        for name, array in arrays.items():
            limit = name in ("lower", "upper")
            signed = limit or name in ("mu", "value") or (distribution, name) == ("Cauchy", "alpha")
            open_end = limit and distribution == "TruncatedNormal" and np.isinf(array).all()
            if not (np.isfinite(array).all() or open_end) or not (signed or (array > 0).all()):
                needed = "finite" if signed else "above 0"
                raise InputError(f"In the prior {distribution}, {name} must be {needed}.")
            if array.ndim > (distribution == "Normal"):
                raise InputError(f"In the prior {distribution}, {name} must be one number.")
        if "lower" in arrays and arrays["lower"] >= arrays["upper"]:
            raise InputError(f"In the prior {distribution}, lower must be below upper.")
        values = tuple(tuple(a.tolist()) if a.ndim else float(a) for a in arrays.values())
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "values", values)

    @classmethod
    def parse(cls, prior: Any) -> Prior:
        """Read text such as ``"Beta(4, 2)"``, or a PyMC distribution. Nothing in a text is run."""
        if isinstance(prior, Prior):
            return prior
        if getattr(prior, "owner", None):
            return cls._from_pymc(prior)
        with suppress(TypeError, ValueError):
            return cls("Fixed", float(prior))
        try:
            # Python reads a number too large to hold as infinity, and has no other literal for it.
            node: Any = ast.parse(re.sub(r"\binf\b", "1e999", prior.strip()), mode="eval").body
            name = node.func.id
            ordered = [ast.literal_eval(value) for value in node.args]
            named = {str(item.arg): ast.literal_eval(item.value) for item in node.keywords}
        except (SyntaxError, ValueError, AttributeError):
            raise InputError(
                f"Cannot read the prior {prior!r}. Write it like 'Normal(0.7, 0.1)'."
            ) from None
        return cls(name, *ordered, **named)

    @classmethod
    def _from_pymc(cls, variable: Any) -> Prior:
        import pymc as pm
        import pytensor

        op = variable.owner.op
        known = [name for name in _CATALOGUE if hasattr(pm, name)]
        name = next((name for name in known if type(op) is getattr(pm, name).rv_type), None)
        if name is None:
            raise InputError(
                f"A prior must be one of PyMC's {listing(known, 20)}. For any other, write "
                "it in a model of your own."
            )
        arguments = list(op.dist_params(variable.owner))
        if pm.pytensorf.rvs_in_graph(arguments):
            raise InputError(
                "A prior's arguments must be numbers. For a hyperprior, write a model of your own."
            )
        found = pytensor.function([], arguments, mode=compat.uncompiled())()
        values = [np.ravel(a)[0] if len(np.unique(a)) == 1 else np.squeeze(a) for a in found]
        if name in ("Exponential", "Gamma"):  # PyMC keeps the scale, and takes the rate
            values[-1] = np.round(1 / np.float64(values[-1]), 12)
        return cls(name, *values[-len(_CATALOGUE[name].arguments.split()) :])

    @property
    def arguments(self) -> dict[str, Any]:
        """The values by PyMC's argument names."""
        return dict(zip(_CATALOGUE[self.distribution].arguments.split(), self.values, strict=True))

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values."""
        if "lower" in self.arguments:
            return self.arguments["lower"], self.arguments["upper"]
        return _CATALOGUE[self.distribution].support

    def evaluate(self, method: str, at: Any) -> Array:
        """SciPy's ``cdf``, ``ppf`` or ``logpdf`` of this distribution."""
        from scipy import stats

        kind = _CATALOGUE[self.distribution]
        arguments = kind.convert(*map(np.asarray, self.values))
        return getattr(getattr(stats, kind.scipy), method)(at, *arguments)

    def __repr__(self) -> str:
        inside = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return f"{self.distribution}({inside})"

    def __str__(self) -> str:
        def short(value: Any) -> str:
            if isinstance(value, tuple):
                return short(value[0]) if len(value) == 1 else f"{min(value):.4g}..{max(value):.4g}"
            return f"{value:.4g}"

        inside = ", ".join(f"{name}={short(value)}" for name, value in self.arguments.items())
        return f"{self.distribution}({inside})"


class Priors(Mapping[str, Prior]):
    """The user's priors by parameter name, immutable so that a model can be a dictionary key."""

    def __init__(self, priors: Mapping[str, Any]) -> None:
        self._priors = {name: Prior.parse(priors[name]) for name in sorted(priors)}

    def __getitem__(self, name: str) -> Prior:
        return self._priors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._priors)

    def __len__(self) -> int:
        return len(self._priors)

    def __hash__(self) -> int:
        return hash(tuple(self._priors.items()))

    def __repr__(self) -> str:
        return repr({name: repr(prior) for name, prior in self._priors.items()})


@dataclass(frozen=True)
class Parameter:
    """One unknown of a model: a row in a family's table of default priors.

    Parameters
    ----------
    name, prior, meaning
        What ``model.priors`` shows. Where a prior is read from a PyMC model and is not one that
        ``Prior`` knows, such as a hyperprior's, it is PyMC's words for it.
    bounds
        The values that make sense, whatever the prior.
    dim, labels
        For a vector: the name of its axis, and a label for each element.
    fixed
        A value to hold it at, in a model that leaves this term out.
    latent
        A random effect: left out of summaries. A model with one has no maximum likelihood fit.
    start
        Where to begin searching, if not at the prior's median.
    softness
        With one bound, the sampler moves on a log scale within about this distance of it, and on a
        plain scale beyond. A pure log scale squeezes the far tail of a small standard deviation
        into a wall, at which it diverges.
    informative
        Whether the prior is meant to do much of the work, so that no check warns when it does.
    from_data
        Whether the prior's arguments follow the data. They then stay out of the compiled code,
        which can serve other data too.
    """

    name: str
    prior: Prior | str
    meaning: str = ""
    bounds: tuple[float, float] = REAL
    dim: str | None = None
    labels: tuple[Any, ...] = ()
    fixed: float | None = None
    latent: bool = False
    start: Any = None
    softness: float = 0.05
    informative: bool = False
    from_data: bool = False

    @property
    def known(self) -> bool:
        """Whether the prior's density and quantiles can be worked out."""
        return isinstance(self.prior, Prior)

    @property
    def _whole(self) -> Prior:
        """The prior before it is cut to the bounds."""
        return Prior.parse(self.prior)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.labels),) if self.dim else ()

    @property
    def coords(self) -> dict[str, tuple[Any, ...]]:
        return {self.dim: self.labels} if self.dim else {}

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def support(self) -> tuple[float, float]:
        """Where the bounds and the prior overlap."""
        lower, upper = self._whole.support
        return max(lower, self.bounds[0]), min(upper, self.bounds[1])

    @property
    def truncated(self) -> bool:
        return self.support != self._whole.support

    def _kept(self) -> tuple[Any, Any]:
        """The prior's probability below the support, and inside it."""
        if not self.truncated:
            return 0.0, 1.0
        below, through = (self._whole.evaluate("cdf", edge) for edge in self.support)
        return below, through - below

    def quantile(self, probability: Any) -> Array:
        below, inside = self._kept()
        return self._whole.evaluate("ppf", below + inside * np.asarray(probability))

    def cdf(self, value: Array) -> Array:
        below, inside = self._kept()
        return (self._whole.evaluate("cdf", value) - below) / inside

    def log_density(self, value: Array) -> Array:
        return self._whole.evaluate("logpdf", value) - np.log(self._kept()[1])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Values from the prior, or the fixed value repeated."""
        if self.fixed is not None:
            return np.full((count, *self.shape), float(self.fixed))
        return self.quantile(rng.uniform(size=(count, *self.shape)))

    def describe(self) -> str:
        if self.fixed is not None:
            return f"fixed at {self.fixed:g}"
        cut = self.known and self.truncated
        return f"{self.prior}{' between {:g} and {:g}'.format(*self.support) if cut else ''}"

    def with_prior(self, prior: Prior) -> Parameter:
        """The same unknown under a user's prior."""
        if prior.distribution == "Fixed":
            if not self.bounds[0] < prior.values[0] < self.bounds[1]:
                raise InputError(
                    "{} must be above {:g} and below {:g}.".format(self.name, *self.bounds)
                )
            return replace(self, fixed=prior.values[0], from_data=True)
        changed = replace(self, prior=prior, from_data=True)
        if any(np.shape(value) not in ((), self.shape) for value in prior.values):
            raise InputError(
                f"The prior for {self.name} needs one number for each argument, or "
                f"{self.size} where the parameter has that many elements."
            )
        if not np.all(changed._kept()[1] > 1e-9):
            raise InputError(
                f"The prior {prior} lies outside the range of {self.name}, "
                "which is {:g} to {:g}. Give one inside it.".format(*self.bounds)
            )
        return changed

    def require_plausible(self, prior: Prior) -> None:
        """Refuse a prior that is all ten times as far out as this one's 98% interval reaches."""
        if not self.known or self.fixed is not None:
            return
        low, middle, high = (self.quantile(q) for q in (0.01, 0.5, 0.99))
        with np.errstate(all="ignore"):
            theirs = self.with_prior(prior)
            ends = (theirs.quantile(q) for q in (_TAIL, 1 - _TAIL))
            least, most = ends if theirs.fixed is None else np.full(2, theirs.fixed)
        most = np.nan_to_num(most, nan=np.inf)
        lowest, highest = middle - _REACH * (middle - low), middle + _REACH * (high - middle)
        if not np.all((least < highest) & (most > lowest)):
            meaning = f" Its meaning: {self.meaning}." if self.meaning else ""
            raise InputError(
                f"The prior {prior} on {self.name} is absurd for these data. The default "
                f"puts it between {np.min(low):.3g} and {np.max(high):.3g}. Check its units, and "
                f"whether it is on a log scale.{meaning}"
            )


def with_fixed(parameters: Sequence[Parameter], draws: Draws) -> Draws:
    """Draws of the free parameters, joined by the fixed ones."""
    count = len(next(iter(draws.values())))
    fixed = [p for p in parameters if p.fixed is not None]
    return draws | {p.name: np.full((count, *p.shape), p.fixed, float) for p in fixed}
