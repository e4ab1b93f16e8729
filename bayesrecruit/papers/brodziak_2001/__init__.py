"""Brodziak, Overholtz and Rago (2001), recomputed."""

from __future__ import annotations

from bayesrecruit.errors import SamplingError
from bayesrecruit.families.stock_recruit import StockRecruit
from bayesrecruit.inference.verdicts import YES
from bayesrecruit.papers.brodziak_2001 import printed, series, stocks, together
from bayesrecruit.papers.brodziak_2001.printed import CORRELATED, CURVE
from bayesrecruit.papers.brodziak_2001.series import (
    MYERS,
    NOAA,
    NOAA_NOW,
    NOAA_THEN,
    SIMULATED,
    Source,
)
from bayesrecruit.papers.brodziak_2001.stocks import Stock
from bayesrecruit.papers.ledger import IMPOSSIBLE, Conclusion, Ledger, Settings
from bayesrecruit.papers.pictures import Picture

DATASETS = ("myers", "stock-smart")
_CLAIM = "It claimed that spawners affect recruitment in 8 of 11 New England groundfish stocks"

Fitted = dict[Source, dict[str, Stock]]


def recompute(settings: Settings) -> Ledger:
    ledger = Ledger("Brodziak, Overholtz and Rago 2001", StockRecruit.presenter.source)
    fitted: Fitted = {}
    public = list(series.public(ledger, settings))
    for source, name, data in public:
        try:
            stock = stocks.fit(data, settings.seed)
        except SamplingError as error:
            ledger.missing.append(str(error))
        else:
            fitted.setdefault(source, {})[name] = stock
    if not fitted:
        simulated = series.simulated(settings.seed)
        fitted[SIMULATED] = {name: stocks.fit(data, settings.seed) for _, name, data in simulated}
    for source, found in fitted.items():
        stocks.enter(ledger, source, found, settings.seed)
        if source in (NOAA_THEN, NOAA):  # the others mix units, or say nothing of real stocks
            own = {name: data for whose, name, data in public if whose is source}
            together.enter(ledger, source, own, settings.seed)
    printed.check(ledger)
    note = "The paper does not print them, nor the stocks' areas."
    ledger.add("Tables 1-3", "the eleven series", IMPOSSIBLE, note=note)

    nearest = _nearest(fitted)
    ledger.headline = _headline(ledger, nearest)
    then = {name: fitted[source][name] for name, source in nearest.items()}
    ledger.conclusion = _simulated() if SIMULATED in fitted else _conclusion(then, fitted)
    every = [stock.study.weights.dropna() for found in fitted.values() for stock in found.values()]
    every = [weights for weights in every if len(weights)]
    alike = sum(weights.idxmax().nunique() == 1 for weights in every)
    kind = "simulated series" if SIMULATED in fitted else "series"
    ledger.findings.append(
        f"AICc and LOO rank the same model first in {alike} of {len(every)} {kind}."
    )
    return ledger


def _nearest(fitted: Fitted) -> dict[str, Source]:
    """For each stock, the source at hand that is nearest to the paper's series."""
    nearest = {}
    for name in printed.paper_weights().index:
        having = [s for s in (MYERS, NOAA_THEN, SIMULATED) if name in fitted.get(s, ())]
        if having:
            nearest[name] = having[0]
    return nearest


def _headline(ledger: Ledger, nearest: dict[str, Source]) -> Picture:
    rows = ledger.table.set_index(["table", "quantity"]).loc[
        [(f"Figure 6, {s.key}", f"{name}: odds of {CURVE}") for name, s in nearest.items()]
    ]
    odds = rows[["published", "ml"]]
    rows[["published", "ml"]] = 100 - 100 / (1 + odds)
    marks = {MYERS: "Myers", NOAA_THEN: "NOAA", SIMULATED: "simulated"}
    simulated = SIMULATED in nearest.values()
    return Picture(
        rows.reset_index(),
        "Weight of the curves (%)",
        title="Brodziak et al. 2001" + ("\nours: simulated stocks" if simulated else ""),
        names=[
            f"{name.removesuffix('-flounder')} ({marks[source]})"
            for name, source in nearest.items()
        ],
        nothing=200 / 3,
    )


def _simulated() -> Conclusion:
    return Conclusion(
        f"{_CLAIM}, which cannot be judged without the public data: our fits are to simulated "
        "stocks.",
        "The challenges need the public data.",
        "The later years need the public data.",
    )


def _conclusion(then: dict[str, Stock], fitted: Fitted) -> Conclusion:
    even, found, survived = _counts(then)
    holds = "most" if 2 * even > len(then) else "only some"
    correlated = sum(stock.odds("loo")[CORRELATED] > 1 for stock in then.values())
    theirs = printed.paper_weights().apply(printed.both_odds, axis=1)[CURVE] > 1
    same = sum(theirs[name] and stock.odds("loo")[CURVE] > 1 for name, stock in then.items())
    by_aicc = sum(stock.odds("aicc")[CURVE] > 1 for stock in then.values())
    since = "The later years need NOAA's whole file."
    if now := fitted.get(NOAA_NOW):
        even_now, _, survived_now = _counts(now)
        since = (
            f"In NOAA's newest assessments, {even_now} of {len(now)} stocks have better than even "
            f"odds of a curve, and the challenges leave a yes for {survived_now}."
        )
    return Conclusion(
        f"{_CLAIM}, and on the nearest public series {holds} pass its test of better than even "
        f"odds by LOO ({even} of {len(then)}, {same} of them the paper's; {by_aicc} by AICc), "
        "while the challenges "
        f"leave a yes for {survived}.",
        "Four of the six models are curves, so their odds are 2 to 1 before any data. Our yes "
        f"takes 3 to 1 from an even start. The candidates give it to {found} of {len(then)} "
        f"stocks, and the challenges leave {survived}. Errors are more likely correlated than not "
        f"in {correlated}, where the paper has 5 of 11.",
        since,
    )


def _counts(found: dict[str, Stock]) -> tuple[int, int, int]:
    """The stocks with even odds of a curve, with a yes, and with a yes after the challenges."""
    return (
        sum(stock.odds("loo")[CURVE] > 1 for stock in found.values()),
        sum(stock.study.own == YES for stock in found.values()),
        sum(stock.study.answer == YES for stock in found.values()),
    )
