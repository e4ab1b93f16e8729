"""How many salmon will come back next year?"""

from bayesrecruit.families.run_forecast.classical import baselines
from bayesrecruit.families.run_forecast.findings import contributions
from bayesrecruit.families.run_forecast.hindcast import Hindcasting, hindcast
from bayesrecruit.families.run_forecast.model import RunForecast

__all__ = ["Hindcasting", "RunForecast", "baselines", "contributions", "hindcast"]
