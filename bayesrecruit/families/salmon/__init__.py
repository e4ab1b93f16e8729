"""What escapement does a salmon river need, and has it had it?"""

from bayesrecruit.families.salmon.classical import ricker_regression
from bayesrecruit.families.salmon.findings import brood_table, runs
from bayesrecruit.families.salmon.goals import escapement_goal, reference_points, status
from bayesrecruit.families.salmon.model import Salmon

__all__ = [
    "Salmon",
    "brood_table",
    "escapement_goal",
    "reference_points",
    "ricker_regression",
    "runs",
    "status",
]
