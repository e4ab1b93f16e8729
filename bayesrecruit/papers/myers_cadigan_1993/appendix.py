"""Table A2.1: the bias of the paper's method, on simulated data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.families.density_dependence import robustness
from bayesrecruit.papers.ledger import SIMULATION, Ledger, published
from bayesrecruit.presentation.section import Section


def table_a2_1(ledger: Ledger, replicates: int, seed: int) -> None:
    ours = robustness(replicates=replicates, seed=seed)
    for (design, name), value in published("myers_cadigan_1993_tableA2.1").stack().dropna().items():
        run, is_bias = ours.loc[design], name.startswith("bias")
        column = f"clipped_{name}" if is_bias else name
        note = f"{replicates} simulated data sets."
        wild = run[column] != run[name]
        if wild:
            note += f" Wild fits are pulled in; the plain mean is {run[name]:.3g}."
        ledger.add(
            "Table A2.1",
            f"design {design}: {name}",
            SIMULATION,
            printed=value,
            ml=run[column],
            # Three standard errors of the difference between our simulation and the paper's.
            tolerance=3 * run[f"{column}_se"] * np.sqrt(1 + replicates / 1000) + 0.0005,
            wrong=0 if is_bias else 100,
            note=note,
            reason=_reason(run, wild=wild),
        )
    text = (
        "The bias of the paper's method on simulated data with no density dependence "
        f"({replicates} replicates). Lambda is a ratio, so one wild fit can swamp a mean. Ours are "
        "means after pulling each fit in to ten robust SDs of the median."
    )
    headings = {
        "n": "Years",
        "abundance": "Abundance",
        "errors": "Errors",
        "theta": "Theta",
        "first": "Times that at the youngest age",
        **{f"clipped_bias_{name}": f"Bias of {name}" for name in ("lambda", "theta", "phi")},
        "percent_converged": "Percent converged",
    }
    shown = ours[list(headings)].rename(columns=headings).reset_index(names="Design")
    ledger.sections.append(Section("Appendix 2", text, shown, folded=True))


def _reason(run: pd.Series, *, wild: bool) -> str:
    if run["abundance"] == "gamma" or run["errors"].endswith("skewed"):
        return "The paper's description of this distribution is ambiguous, and ours may differ."
    if wild:
        return "The paper's figure is a plain mean, which its own wild fits may have swamped."
    return "The reason is not known, though both figures are Monte Carlo estimates."
