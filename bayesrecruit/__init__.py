"""Bayesian analysis of fish recruitment. Importing it loads no PyMC."""

from bayesrecruit import datasets, extend, stock_recruit
from bayesrecruit._version import __version__
from bayesrecruit.batches import batch
from bayesrecruit.contrasts import Contrast, contrast
from bayesrecruit.data.abundance import read_abundance
from bayesrecruit.data.groups import read_groups
from bayesrecruit.data.region import read_region
from bayesrecruit.data.returns import read_returns
from bayesrecruit.data.salmon import read_runs
from bayesrecruit.data.stations import read_stations
from bayesrecruit.data.stock_recruit import read_stock_recruit
from bayesrecruit.data.surveys import read_surveys
from bayesrecruit.errors import ConvergenceWarning, InputError, SamplingError
from bayesrecruit.explorer import Explorer, explore
from bayesrecruit.families import (
    density_dependence,
    forecast,
    joint,
    juvenile_survival,
    mortality,
    run_forecast,
    salmon,
)
from bayesrecruit.families.comparing import compare
from bayesrecruit.families.density_dependence import DensityDependence
from bayesrecruit.families.forecast import YearClassForecast, YearClassStrength
from bayesrecruit.families.imported import from_pymc
from bayesrecruit.families.joint import JointStockRecruit
from bayesrecruit.families.juvenile_survival import JuvenileSurvival
from bayesrecruit.families.mortality import MortalityAtAge
from bayesrecruit.families.run_forecast import RunForecast
from bayesrecruit.families.salmon import Salmon
from bayesrecruit.families.stock_recruit import StockRecruit
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.priors import Prior
from bayesrecruit.report import load_comparison, report
from bayesrecruit.report.saved import load
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

__all__ = [
    "Comparison",
    "Contrast",
    "ConvergenceWarning",
    "DensityDependence",
    "Explorer",
    "Fit",
    "InputError",
    "JointStockRecruit",
    "JuvenileSurvival",
    "MortalityAtAge",
    "Prior",
    "RunForecast",
    "Salmon",
    "Sampler",
    "SamplingError",
    "StockRecruit",
    "YearClassForecast",
    "YearClassStrength",
    "__version__",
    "batch",
    "compare",
    "contrast",
    "datasets",
    "density_dependence",
    "explore",
    "extend",
    "forecast",
    "from_pymc",
    "joint",
    "juvenile_survival",
    "load",
    "load_comparison",
    "mortality",
    "read_abundance",
    "read_groups",
    "read_region",
    "read_returns",
    "read_runs",
    "read_stations",
    "read_stock_recruit",
    "read_surveys",
    "report",
    "run_forecast",
    "salmon",
    "stock_recruit",
]
