"""The mortality parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.mortality.answer import answers
from bayesrecruit.families.mortality.classical import bootstrap_survival, f_test
from bayesrecruit.families.mortality.comparable import comparable
from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.families.mortality.findings import against_abundance, effects, groups
from bayesrecruit.families.mortality.fitted_equation import equation
from bayesrecruit.families.mortality.methods import methods
from bayesrecruit.families.mortality.plots import plot_abundance, plot_data, plot_fit, plot_survival
from bayesrecruit.parallel import one_blas_thread
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

_MOST_FOR_LEAST_SQUARES = 15  # cohorts; each bootstrap step is cubic in them
_TEST_HEADINGS = {
    "hypothesis": "Hypothesis",
    "parameters": "Parameters",
    "extra_df": "Extra degrees of freedom",
    "extra_ss": "Extra sum of squares",
    "full_df": "Full model's degrees of freedom",
    "full_ss": "Full model's sum of squares",
    "f_ratio": "F ratio",
}


def _paper_method(comparison: Comparison[MortalityAtAge], level: float) -> list[Section]:
    title, data, seed = "The paper's own method", comparison.data, comparison.seed
    if len(estimates(data).cohorts) > _MOST_FOR_LEAST_SQUARES:
        return [
            Section(
                title,
                f"Left out above {_MOST_FOR_LEAST_SQUARES} cohorts, where it is slow. In Python, "
                "use f_test.",
            )
        ]
    base = max(
        (fit.model for fit in comparison.fits.values()), key=lambda m: (m.declining, bool(m.groups))
    )
    base = replace(
        base,
        heavy_tails=False,
        changing_variance=False,
        year_effects=False,
        misageing=False,
        prior={},
    )
    full, shared = (replace(base, levels=levels, groups=()) for levels in ("separate", "shared"))
    chosen = base if base.groups else full
    tests: dict[str, tuple[MortalityAtAge, MortalityAtAge | None]]
    tests = {"one level, against one for each cohort": (shared, full)}
    if base.groups:
        tests["the named groups, against one level for each cohort"] = (base, full)
    if base.declining:
        tests["constant mortality, against Equation 5"] = (
            replace(chosen, mortality="constant"),
            None,
        )
    try:
        # Their steps are so many and so small that threads only hold each other up.
        with one_blas_thread():
            found = [f_test(*pair, data, seed=seed) for pair in tests.values()]
            bands = bootstrap_survival(chosen, data, level=level, seed=seed)
    except InputError as error:
        return [Section(title, f"It cannot be used on these data. {error}")]
    rows = [{"hypothesis": name, **asdict(test)} for name, test in zip(tests, found, strict=True)]
    about = (
        "Weighted least squares, with p-values from 999 bootstrap refits. A small one rejects "
        "the hypothesis."
    )
    caution = (
        "Resampling within cohorts of few estimates makes these bands too narrow, and nothing "
        "keeps survival below 1."
    )
    return [
        Section(title, about, pd.DataFrame(rows), "f_tests.csv", headings=_TEST_HEADINGS),
        Section(
            "Survival by least squares",
            caution,
            bands.reset_index(),
            "bootstrap_survival.csv",
            folded=True,
            headings={"level": "Cohort or group", "estimate": "Fraction surviving"},
            level=level,
        ),
    ]


def sections(comparison: Comparison[MortalityAtAge], level: float) -> list[Section]:
    table, chance = against_abundance(comparison, level=level), groups(comparison)
    if chance is not None:
        table["p_high_survival"] = chance.to_numpy()
    return [
        Section(
            "Survival of each cohort",
            "The fraction surviving from the youngest age in the data, averaged over the models by "
            "LOO weight. The best and worst cohorts have bands, and any others are grey. At "
            "fished ages the mortality includes fishing.",
            table,
            "survival.csv",
            "survival",
            headings={
                "median": "Fraction surviving",
                "age": "To age (years)",
                "start": "Starting abundance (the data's units)",
                "p_high_survival": "Chance of being in the high-survival group",
            },
            level=level,
            leads=True,
        ),
        Section(
            "The data through time",
            "Each line follows one cohort. The scale is logarithmic, so a steeper fall is a higher "
            "mortality. A triangle on the axis is a zero.",
            plot="data",
        ),
        Section(
            "The cohorts and their estimates",
            "The band is for true abundance, not for a new estimate.",
            plot="fit",
        ),
        Section(
            "Survival against starting abundance",
            "An estimate that is too high at the start also makes survival look low, so a weak "
            "downward trend is no evidence of density dependence.",
            plot="abundance",
        ),
        *(replace(part, appendix=True) for part in _paper_method(comparison, level)),
    ]


PRESENTER = Presenter(
    "How does mortality change with age and cohort?",
    "de Barros and Toresen (1998), Variable natural mortality rate of juvenile Norwegian "
    "spring-spawning herring in the Barents Sea. ICES Journal of Marine Science 55: 430-442",
    answers=answers,
    effects=effects,
    sections=sections,
    comparable=comparable,
    plots={
        "fit": plot_fit,
        "survival": plot_survival,
        "abundance": plot_abundance,
        "data": plot_data,
    },
    methods=methods,
    derived={
        "M": "mortality a year, where it is constant",
        "M_t0": "mortality a year at the youngest age",
    },
    equation=equation,
    main_parameters=("M_R", "alpha", "M_t0"),
)
