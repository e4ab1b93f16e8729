"""How uncertain the assessment's last numbers and F are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.precision import log_sd
from bayesrecruit.modelling.draws import Array

TYPICAL_CV = 0.2  # ICES's default for the spawning stock of an assessment's last year


class Start(NamedTuple):
    """The numbers by (age, draw), and each draw's F over the assessed one."""

    numbers: Array
    f_factor: Array


def drawn(life: LifeHistory, count: int, rng: np.random.Generator) -> Start:
    """Where the file does not say how F errs, it is what takes the same catch from those fish."""
    from scipy.special import ndtri

    last = last_year(life)
    if life.drawn_numbers is not None:
        numbers = life.drawn_numbers[evenly(len(life.drawn_numbers), count, rng)].T.copy()
    elif life.covariance is not None:
        errors = rng.multivariate_normal(np.zeros(len(life.covariance)), life.covariance, count).T
        factors, f_factor = np.exp(errors[:-1]), np.exp(errors[-1] - np.median(errors[-1]))
        # A sum of lognormals would have a higher median than the assessment's own figure.
        spawning = factors * np.exp(np.outer(_fished_first(last), 1 - f_factor))
        factors /= np.median(_spawning_shares(last) @ spawning)
        return Start(life.numbers[:, None] * factors, f_factor)
    else:
        shocks = rng.permutation(ndtri((np.arange(count) + 0.5) / count))
        numbers = life.numbers[:, None] * np.exp(log_sd(_cvs(life))[:, None] * shocks)
    exposed = last.weight * (
        last.selectivity if last.fishing_mortality is None else last.fishing_mortality
    )
    fished = exposed @ numbers
    return Start(
        numbers, np.divide(exposed @ last.numbers, fished, np.ones(count), where=fished > 0)
    )


def spawners_sd(life: LifeHistory) -> float:
    """The SD of the log of the last spawning stock. As at ICES, a CV stands for that."""
    last = last_year(life)
    shares = _spawning_shares(last)
    if life.drawn_numbers is not None:
        return float(np.log(life.drawn_numbers @ last.spawning()).std())
    if life.covariance is None:
        return float(shares @ _cvs(life) * (1 + shares @ _fished_first(last)))
    slopes = np.append(shares, -shares @ _fished_first(last))
    return float(np.sqrt(slopes @ life.covariance @ slopes))


def in_words(life: LifeHistory) -> str:
    return f"The starting numbers {_about_errors(life)}."


def _about_errors(life: LifeHistory) -> str:
    if life.drawn_numbers is not None:
        return f"are {len(life.drawn_numbers):,} given draws"
    if life.covariance is not None:
        return f"have the assessment's own errors, a CV of {spawners_sd(life):.2f} for the spawners"
    if "numbers" not in life.cvs:
        return (
            f"come with no errors, so the spawners get a typical CV of {TYPICAL_CV} (--numbers-cv)"
        )
    if not life.cvs["numbers"].any():
        return "are taken as known, so the risks are too small"
    ends = dict.fromkeys(f"{end(life.cvs['numbers']):.2g}" for end in (min, max))
    return f"have a CV of {' to '.join(ends)}"


def evenly(available: int, count: int, rng: np.random.Generator) -> Array:
    """Rows in a random order, each used about equally often."""
    return rng.permutation(np.linspace(0, available, count, endpoint=False).astype(int))


def _cvs(life: LifeHistory) -> Array:
    """Fewer fish mean a higher F before they spawn, so the spawners err more than numbers do."""
    last = last_year(life)
    typical = TYPICAL_CV / (1 + _spawning_shares(last) @ _fished_first(last))
    return life.cvs.get("numbers", np.full(len(life.age), typical))


def last_year(life: LifeHistory) -> LifeHistory:
    """With that year's own values, and not the average of recent ones."""
    return life.in_year(life.years[-1]) if life.years else life


def _fished_first(life: LifeHistory) -> Array:
    """The F at each age that comes before spawning."""
    fishing = 0 * life.numbers if life.fishing_mortality is None else life.fishing_mortality
    return fishing * life.f_spwn


def _spawning_shares(life: LifeHistory) -> Array:
    spawners = life.numbers * life.spawning() * np.exp(-_fished_first(life))
    return spawners / spawners.sum() if spawners.any() else np.ones(len(spawners)) / len(spawners)
