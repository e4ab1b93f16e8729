"""What a model family outside this package is made from. See docs/adding-a-model.md."""

from bayesrecruit.data.base import Data
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.inference.model import Model
from bayesrecruit.inference.observations import Observations
from bayesrecruit.inference.presentation import Presenter, Section
from bayesrecruit.inference.priors import Parameter

__all__ = [
    "Data",
    "Model",
    "Observations",
    "Parameter",
    "Presenter",
    "Section",
    "StockRecruitData",
    "SurveyData",
]
