"""Prior distributions, and the parameters that carry them."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.errors import InputError, require_choice

Array = np.ndarray[Any, Any]
Draws = dict[str, Array]  # parameter values, with the draws along the first axis

REAL = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
FRACTION = (0.0, 1.0)
CORRELATION = (-1.0, 1.0)

# PyMC's name and arguments, then SciPy's name and its (shapes..., loc, scale).
_CATALOGUE: dict[str, tuple[tuple[str, ...], str, Callable[..., tuple[Any, ...]]]] = {
    "Normal": (("mu", "sigma"), "norm", lambda mu, sigma: (mu, sigma)),
    "StudentT": (("nu", "mu", "sigma"), "t", lambda nu, mu, sigma: (nu, mu, sigma)),
    "HalfNormal": (("sigma",), "halfnorm", lambda sigma: (0, sigma)),
    "LogNormal": (("mu", "sigma"), "lognorm", lambda mu, sigma: (sigma, 0, np.exp(mu))),
    "Exponential": (("lam",), "expon", lambda lam: (0, 1 / lam)),
    "Gamma": (("alpha", "beta"), "gamma", lambda alpha, beta: (alpha, 0, 1 / beta)),
    "InverseGamma": (("alpha", "beta"), "invgamma", lambda alpha, beta: (alpha, 0, beta)),
    "Beta": (("alpha", "beta"), "beta", lambda alpha, beta: (alpha, beta)),
    "Uniform": (("lower", "upper"), "uniform", lambda lower, upper: (lower, upper - lower)),
}


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior distribution, with PyMC's names and arguments.

    Wherever a ``Prior`` is taken, so is its text. A prior that reaches beyond the range of its
    parameter is truncated to that range.

    Parameters
    ----------
    distribution
        Normal, StudentT, HalfNormal, LogNormal, Exponential, Gamma, InverseGamma, Beta or Uniform.

    Examples
    --------
    >>> Prior("Normal", mu=0.7, sigma=0.1) == Prior.parse("Normal(0.7, 0.1)")
    True
    """

    distribution: str
    values: tuple[Any, ...]

    def __init__(self, distribution: str, *ordered: Any, **named: Any) -> None:
        require_choice("prior distribution", distribution, _CATALOGUE)
        names = _CATALOGUE[distribution][0]
        given = dict(zip(names, ordered, strict=False)) | named
        usage = f"Write {distribution}({', '.join(names)})"
        if len(ordered) + len(named) != len(names) or set(given) != set(names):
            raise InputError(f"The prior {distribution} has the wrong arguments. {usage}.")
        try:
            arrays = {name: np.asarray(given[name], dtype=float) for name in names}
        except (TypeError, ValueError):
            raise InputError(f"A prior's arguments must be numbers. {usage}.") from None
        for name, array in arrays.items():
            signed = name in ("mu", "lower", "upper")
            if not np.isfinite(array).all() or not (signed or (array > 0).all()):
                needed = "finite" if signed else "above 0"
                raise InputError(f"In the prior {distribution}, {name} must be {needed}.")
            if array.ndim > (distribution == "Normal"):
                raise InputError(f"In the prior {distribution}, {name} must be one number.")
        if distribution == "Uniform" and arrays["lower"] >= arrays["upper"]:
            raise InputError("In the prior Uniform, lower must be below upper.")
        values = tuple(tuple(a.tolist()) if a.ndim else float(a) for a in arrays.values())
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "values", values)

    @classmethod
    def parse(cls, text: Prior | str) -> Prior:
        """Read text such as ``"Beta(4, 2)"``. Nothing in it is run."""
        if isinstance(text, Prior):
            return text
        try:
            node: Any = ast.parse(text.strip(), mode="eval").body
            name = node.func.id
            ordered = [ast.literal_eval(value) for value in node.args]
            named = {str(item.arg): ast.literal_eval(item.value) for item in node.keywords}
        except (SyntaxError, ValueError, AttributeError):
            raise InputError(
                f"Cannot read the prior {text!r}. Write it like 'Normal(0.7, 0.1)'."
            ) from None
        return cls(name, *ordered, **named)

    @property
    def arguments(self) -> dict[str, Any]:
        """The values by PyMC's argument names."""
        return dict(zip(_CATALOGUE[self.distribution][0], self.values, strict=True))

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values."""
        if self.distribution == "Uniform":
            return self.values[0], self.values[1]
        return {"Normal": REAL, "StudentT": REAL, "Beta": FRACTION}.get(self.distribution, POSITIVE)

    def evaluate(self, method: str, at: Any) -> Array:
        """SciPy's ``cdf``, ``ppf`` or ``logpdf`` of the untruncated distribution."""
        from scipy import stats

        _, name, convert = _CATALOGUE[self.distribution]
        return getattr(getattr(stats, name), method)(at, *convert(*map(np.asarray, self.values)))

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

    def __init__(self, priors: Mapping[str, Prior | str]) -> None:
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
    """One unknown of a model.

    Parameters
    ----------
    name, prior, meaning
        What ``model.priors`` shows.
    bounds
        The values that make sense, whatever the prior.
    dim, labels
        For a vector: the name of its axis, and a label for each element.
    fixed
        A value to hold it at. Models that differ only in what they fix share one compilation.
    latent
        A random effect: left out of summaries, and ruling out maximum likelihood.
    start
        Where to begin searching, if not at the prior's median.
    softness
        With one bound, the sampler moves on a log scale within about this distance of it, and on a
        plain scale beyond. A pure log scale squeezes the far tail of a small standard deviation
        into a wall, at which it diverges.
    """

    name: str
    prior: Prior
    meaning: str = ""
    bounds: tuple[float, float] = REAL
    dim: str | None = None
    labels: tuple[Any, ...] = ()
    fixed: float | None = None
    latent: bool = False
    start: Any = None
    softness: float = 0.05

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.labels),) if self.dim else ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def support(self) -> tuple[float, float]:
        """Where the bounds and the prior overlap."""
        lower, upper = self.prior.support
        return max(lower, self.bounds[0]), min(upper, self.bounds[1])

    @property
    def truncated(self) -> bool:
        return self.support != self.prior.support

    def _kept(self) -> tuple[Any, Any]:
        """The prior's probability below the support, and inside it."""
        if not self.truncated:
            return 0.0, 1.0
        below, through = (self.prior.evaluate("cdf", edge) for edge in self.support)
        return below, through - below

    @property
    def possible(self) -> bool:
        """Whether the prior gives the allowed range any probability."""
        return bool(np.all(self._kept()[1] > 1e-9))

    def quantile(self, probability: Any) -> Array:
        below, inside = self._kept()
        return self.prior.evaluate("ppf", below + inside * np.asarray(probability))

    def cdf(self, value: Array) -> Array:
        below, inside = self._kept()
        return (self.prior.evaluate("cdf", value) - below) / inside

    def log_density(self, value: Array) -> Array:
        return self.prior.evaluate("logpdf", value) - np.log(self._kept()[1])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Values from the prior, or the fixed value repeated."""
        if self.fixed is not None:
            return np.full((count, *self.shape), float(self.fixed))
        return self.quantile(rng.uniform(size=(count, *self.shape)))

    def describe(self) -> str:
        limits = " between {:g} and {:g}".format(*self.support) if self.truncated else ""
        return f"{self.prior}{limits}"
