"""The paper's question, put to all its stocks in one model."""

from __future__ import annotations

from collections.abc import Mapping

from bayesrecruit.data.region import read_region
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.families.joint import JointStockRecruit
from bayesrecruit.families.joint.plots import year_effects
from bayesrecruit.families.stock_recruit.model import PAPER_CURVES
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.papers.brodziak_2001.series import Source
from bayesrecruit.papers.ledger import Ledger, not_converged
from bayesrecruit.papers.study import weigh
from bayesrecruit.presentation.section import Section


def in_thousands(stocks: Mapping[str, StockRecruitData]) -> dict[str, StockRecruitData]:
    """Stock SMART has witch flounder's recruits in millions, and the others' in thousands."""
    return {
        name: data.replace(frame=data.frame.assign(recruits=1000 * data["recruits"]))
        if name == "gom-witch-flounder"
        else data
        for name, data in stocks.items()
    }


def enter(
    ledger: Ledger, source: Source, stocks: Mapping[str, StockRecruitData], seed: int
) -> None:
    models = JointStockRecruit.candidates(curves=PAPER_CURVES)
    try:
        comparison = weigh(models, read_region(in_thousands(stocks)), seed, sampler=Sampler())
    except (InputError, SamplingError) as error:
        ledger.missing.append(f"The stocks of {source.title} together. {error}")
        return
    ledger.unconverged += not_converged(comparison)
    for name, weight in comparison.weights().items():
        note = "The paper has no such model."
        ledger.add(
            f"Together, {source.key}",
            f"weight of {name}",
            source.basis,
            loo_weight=weight,
            note=note,
        )
    sharing, _, spawners = comparison.presenter.findings(comparison, 0.95)
    ledger.findings.append(
        f"In {source.title}, one model has {len(stocks)} stocks. {spawners.lines[0]}"
    )
    ledger.sections.append(
        Section(
            f"{source.title}: all the stocks in one model",
            f"{spawners.lines[0]} {sharing.lines[-1]} Each stock has its own AR(1) errors. Their "
            "spawners per recruit are not published with these series, so recruits per tonne are "
            "pooled, which differ much between species. The regimes and trends that challenge a "
            "single stock are not tried.",
            comparison.table[["elpd_diff", "elpd_diff_se", "loo_weight"]].reset_index(),
            plot=lambda figure: year_effects(comparison, figure, 0.95),
        )
    )
