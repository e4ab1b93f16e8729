"""Families as users write them."""

from dataclasses import dataclass

import numpy as np
import pymc as pm

import bayesrecruit as br
from bayesrecruit.extend import CurveModel, Model, Observations, Parameter, StockRecruitData


@dataclass(frozen=True, kw_only=True)
class Cushing(Model):
    """A family of the second release, after the upgrade step in CHANGELOG.md."""

    data_type = StockRecruitData

    def parameters(self, data):
        typical = np.log(data["recruits"]).mean()
        return [
            Parameter("level", br.Prior("Normal", typical, 2), "log R at the average stock"),
            Parameter("power", br.Prior("Normal", 0.5, 0.5), "b"),
            Parameter("sigma", br.Prior("InverseGamma", 2, 1), "SD of log R", bounds=(0, np.inf)),
        ]

    def observations(self, data):
        years = data["year_class"]
        return Observations(
            name="recruits", values=data["recruits"], time=years, unit=years, positive=True
        )

    def build(self, data):
        log_stock = np.log(data["spawners"]) - np.log(data["spawners"]).mean()
        with pm.Model() as model:
            p = self.variables(data)
            log_median = p["level"] + p["power"] * log_stock
            pm.LogNormal("recruits", log_median, p["sigma"], **self.observed(data))
        return model


class OwnRicker(CurveModel):
    """The library's Ricker curve, with wide priors on its usual parameters."""

    def log_curve(self, p, spawners, data):
        return p["a"] + np.log(spawners) - p["b"] * spawners / data["spawners"].max()

    def build(self, data):
        with pm.Model() as model:
            p = {"a": pm.Normal("a", 0, 10), "b": pm.HalfNormal("b", 3)}
            sigma = pm.InverseGamma("sigma", 2, 1)
            self.observe(self.log_curve(p, data["spawners"], data), sigma, data)
        return model
