"""What a model family outside this package is made from. See docs/adding-a-model.md."""

from bayesrecruit.data.base import Data
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.families.base import Model
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section

__all__ = [
    "CurveModel",
    "Data",
    "Model",
    "Observations",
    "Parameter",
    "Presenter",
    "Section",
    "StockRecruitData",
    "SurveyData",
]
