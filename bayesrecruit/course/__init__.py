"""The course's notebooks, and the few helpers that they share."""

from bayesrecruit.course.assessments import assessment
from bayesrecruit.course.compiling import compile_models
from bayesrecruit.course.copying import copy_lessons
from bayesrecruit.course.graph import graph
from bayesrecruit.course.look import arviz, panels, say, show, start
from bayesrecruit.course.sampling import compare, sample
from bayesrecruit.course.stocks import download_stocks, stock

__all__ = [
    "arviz",
    "assessment",
    "compare",
    "compile_models",
    "copy_lessons",
    "download_stocks",
    "graph",
    "panels",
    "sample",
    "say",
    "show",
    "start",
    "stock",
]
