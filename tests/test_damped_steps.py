"""The sparse Levenberg-Marquardt step, against a dense solution."""

import numpy as np
import pytest

from bayesrecruit.families.mortality.damped_steps import DampedSteps


@pytest.mark.parametrize("levels", [1, 2, 4])
def test_it_solves_the_damped_normal_equations(levels):
    rng, cohort = np.random.default_rng(0), np.repeat(np.arange(4), 6)
    columns = [cohort, 4 + cohort % levels, np.full(24, 4 + levels)]
    slopes, errors = list(rng.normal(size=(3, 2, 24))), rng.normal(size=(2, 24))
    weights, damping = rng.uniform(1, 2, (2, 24)), np.array([1e-3, 2.0])
    found = DampedSteps(columns)(slopes, weights, errors, damping)
    for i in range(2):
        design = np.zeros((24, 5 + levels))
        for column, slope in zip(columns, slopes, strict=True):
            design[np.arange(24), column] = slope[i]
        normal = design.T * weights[i] @ design
        normal += damping[i] * np.diag(normal.diagonal())
        assert found[i] == pytest.approx(np.linalg.solve(normal, design.T * weights[i] @ errors[i]))
