"""Abundance estimates laid out by cohort, and what the user should know about them."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from bayesrecruit.data.abundance import AbundanceData
from bayesrecruit.errors import InputError, listing
from bayesrecruit.modelling.draws import Array

_ONE_SURVEY = 0.1  # in years: how far apart two estimates of one survey may be
_LEAST_SHARED = 3  # surveys of several cohorts, for their common error to be estimated


class Estimates:
    """The data's rows are in order of cohort and age, so each cohort is one run of rows."""

    def __init__(self, data: AbundanceData) -> None:
        self._frame = frame = data.frame
        if not (frame["abundance"] > 0).any():
            raise InputError(f"{data.source} has no abundance above 0. Check the file.")
        cohort_of, cohorts = pd.factorize(frame["cohort"])
        self.cohorts = tuple(cohorts.tolist())
        self.youngest, self.oldest = float(frame["age"].min()), float(frame["age"].max())
        self.span = self.oldest - self.youngest
        self.weights = data["weight"] if "weight" in data else np.ones(len(data))
        counts = np.bincount(cohort_of)
        self.followed = cohorts[counts > 1]
        self.layout: dict[str, Array] = {
            "cohort_of": cohort_of,
            "ends": np.concatenate([[0], np.cumsum(counts)]),
            "share": self.weights / np.bincount(cohort_of, self.weights)[cohort_of],
            "spread": self.weights**-0.5,
        }
        self.limit = float(frame["abundance"][frame["abundance"] > 0].min())
        self.centres = np.bincount(cohort_of, self.logs("lognormal") * self.layout["share"])
        ages = frame["age"] - frame.groupby("cohort")["age"].transform("mean")
        self.growing = cohorts[np.bincount(cohort_of, ages * self.logs("lognormal")) > 1e-9]

    @cached_property
    def labels(self) -> Array:
        pairs = zip(self._frame["cohort"], self._frame["age"], strict=True)
        return np.array([f"{cohort} at {age:.6g}" for cohort, age in pairs])

    @cached_property
    def survey_of(self) -> Array:
        """Which survey each estimate comes from, in order of time, if cohorts are named by year.

        Otherwise each is taken to have its own.
        """
        times = (pd.to_numeric(self._frame["cohort"], errors="coerce") + self._frame["age"]).values
        if np.isnan(times).any():
            return np.arange(len(times))
        survey_of, survey, began, seen = np.zeros(len(times), int), -1, -np.inf, set[int]()
        for row in np.argsort(times, kind="stable"):
            cohort = self.layout["cohort_of"][row]
            if times[row] - began > _ONE_SURVEY or cohort in seen:
                survey, began, seen = survey + 1, times[row], set()
            survey_of[row] = survey
            seen.add(cohort)
        return survey_of

    @cached_property
    def neighbours(self) -> dict[str, Array]:
        """The rows of the next ``older`` and ``younger`` cohort in each survey, or else its own."""
        born = pd.to_numeric(self._frame["cohort"], errors="coerce")
        rows = {key: row for row, key in enumerate(zip(self.survey_of, born, strict=True))}
        return {
            side: np.array(
                [rows.get((survey, year + step), row) for (survey, year), row in rows.items()]
            )
            for side, step in (("older", -1), ("younger", 1))
        }

    @property
    def surveyed_together(self) -> bool:
        return bool((np.bincount(self.survey_of) > 1).sum() >= _LEAST_SHARED)

    def logs(self, errors: str) -> Array:
        """Equation 10's log(N + 1) for the paper's errors, or logs with 0 at its limit."""
        abundance = self._frame["abundance"].to_numpy()
        return (
            np.log1p(abundance) if errors == "paper" else np.log(np.maximum(abundance, self.limit))
        )

    def notices(self, errors: str) -> list[str]:
        frame, notices = self._frame, []
        if single := [cohort for cohort in self.cohorts if cohort not in self.followed]:
            notices.append(
                "One estimate says nothing of a cohort's survival. What is shown for "
                f"{listing(single)} comes from the other cohorts or the prior."
            )
        if len(self.growing):
            notices.append(
                f"Cohort {listing(self.growing)} seems to grow with age. Mortality cannot be "
                "negative, so that is taken as survey error; check whether young fish are fully "
                "seen."
            )
        if len(zeros := frame[frame["abundance"] == 0]):
            cells = listing(f"{at.cohort} at age {at.age:.3g}" for at in zeros.itertuples())
            rule = (
                "had 1 added, like all"
                if errors == "paper"
                else f"were taken to lie below {self.limit:g}"
            )
            notices.append(f"Zeros {rule}: {cells}.")
        return notices


estimates = lru_cache(maxsize=8)(Estimates)
