"""The paper's own check: ML estimates under other error variances."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError


def error_sensitivity(model: Any, data: Any) -> pd.DataFrame:
    """ML estimates with the 0-group's error variance as it is, 50% lower and 50% higher.

    These are the paper's Tables 1 to 3. For posteriors, fit models with those ``error_scale``.

    Parameters
    ----------
    model, data
        A model whose error variances are known, and its data.
    """
    if not hasattr(model, "error_scale"):
        raise InputError("This model estimates its error variances, so there are none to vary.")
    parts = {}
    for factor in (0.5, 1.0, 1.5):
        varied = replace(model, error_scale=factor * model.error_scale)
        fit, areas = varied.fit_ml(data), model.areas(data).index
        estimates = fit.estimates if fit.converged else fit.estimates * np.nan
        columns = {
            n: [estimates.get(f"{n}[{a}]", 0.0) for a in areas] for n in ("alpha", "phi", "psi")
        }
        parts[factor] = pd.DataFrame(columns, areas)
    return pd.concat(parts, names=["error_scale"]).swaplevel().sort_index()
