from itertools import pairwise

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from bayesrecruit.presentation import canvas


@pytest.mark.parametrize(
    "ends",
    [(12e3, 19e3), (21e3, 54e3), (9e3, 6e5), (1e3, 1e7), (1.1e6, 9e6), (0.0021, 0.08), (2, 9)],
)
def test_labels_on_a_narrow_log_axis_stay_apart(ends):
    figure = Figure(figsize=(2.6, 2.4), layout="constrained")
    ax = figure.add_subplot()
    ax.plot(ends, [0, 1])
    canvas.log_axis(ax, "x")
    FigureCanvasAgg(figure).draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
