"""How alike are these stocks, and what do they share?"""

from bayesrecruit.families.joint.classical import separate_fits
from bayesrecruit.families.joint.findings import in_common, productivity, year_effects
from bayesrecruit.families.joint.model import JointStockRecruit
from bayesrecruit.families.joint.one_stock import stock

__all__ = [
    "JointStockRecruit",
    "in_common",
    "productivity",
    "separate_fits",
    "stock",
    "year_effects",
]
