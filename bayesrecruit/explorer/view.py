"""What the explorer shows, as HTML. All text is escaped."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from bayesrecruit.explorer.choices import Outcome
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.brief import STOP
from bayesrecruit.presentation.doubts import failed_checks, very_short
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.presentation.posteriors import MOST_PANELS
from bayesrecruit.presentation.verdicts import before
from bayesrecruit.report.figures import png
from bayesrecruit.results.comparison import Comparison

_UNCHALLENGED = (
    "These are the chosen models alone. A large weight is not yet a finding: tick 'Challenge the "
    "answer' to see whether something else explains the data as well."
)
_WEIGHTS = (
    "They compare how well the models predict these data. They cannot say which lag, or which "
    "years, to use."
)
_ALONE = "One model has all the weight because it has no rival. Tick more to compare them."


def message(text: str, colour: str = canvas.BLUE) -> str:
    return (
        f'<div role="status" style="border-left:4px solid {colour};padding:.2em .7em;'
        f'line-height:1.4;margin-bottom:.4em">{escape(text)}</div>'
    )


def answer(found: Outcome) -> str:
    """What stays in view above the controls."""
    comparison = found.comparison
    if comparison.alternatives.rivals:
        lines = comparison.brief()
    else:
        stops = [*comparison.cautions(), *unanswerable(comparison), *very_short(comparison.data)]
        lines = [f"{STOP} {line}" for line in stops]
        lines += [_UNCHALLENGED] * (len(comparison.fits) > 1 and not comparison.challenge)
    warnings = [*(line for line in lines if line.startswith(STOP)), *found.notices]
    words = [line for line in lines if line not in warnings]
    told = [message(" ".join(warnings), canvas.ORANGE)] * bool(warnings)
    return _as_text([*told, *[message(" ".join(words))] * bool(words)])


def results(found: Outcome) -> str:
    comparison = found.comparison
    parts = [
        _picture(comparison, "fit", "The fit, averaged over the models"),
        _weights(comparison),
        _picture(comparison, "posteriors", f"Each model's posteriors (up to {MOST_PANELS})"),
        _folded("What the parameters mean", _meanings(comparison)),
        _folded("What the checks found", failed_checks(comparison)),
        _folded("How the data were read and used", comparison.notices),
        f"<details><summary>The code for this</summary><pre>{escape(found.code)}</pre></details>",
    ]
    return _as_text(parts)


def _as_text(parts: Sequence[str]) -> str:
    # These classes keep Jupyter from reading a name such as $x^2$ as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.4">{"".join(parts)}</div>'
    )


def _picture(comparison: Comparison[Any], kind: str, title: str) -> str:
    image = png(lambda figure: comparison.plot(kind, ax=figure))
    return (
        f'<b>{escape(title)}</b><img alt="{escape(title)}" src="data:image/png;base64,{image}" '
        'style="display:block;width:100%;max-width:40em">'
    )


def _weights(comparison: Comparison[Any]) -> str:
    rows = "".join(
        f'<tr><td style="padding-right:1em">{escape(name)}</td><td style="width:12em">'
        f'<div style="background:{canvas.BLUE};height:.8em;width:{share:.1%}"></div></td>'
        f'<td style="text-align:right">{percent(share)}</td></tr>'
        for name, share in comparison.weights().items()
    )
    about = f'<p style="margin:.3em 0 .8em">{_WEIGHTS if len(comparison.fits) > 1 else _ALONE}</p>'
    return f"<b>LOO weights{before(comparison)}</b><table>{rows}</table>{about}"


def _meanings(comparison: Comparison[Any]) -> list[str]:
    parameters = (
        p
        for fit in comparison.fits.values()
        for p in fit.parameters
        if not p.latent and p.fixed is None
    )
    return list(dict.fromkeys(f"{p.name}: {p.meaning}" for p in parameters))


def _folded(title: str, lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    summary = f"<summary>{title} ({len(lines)})</summary>"
    return f"<details>{summary}<ul>{items}</ul></details>" if lines else ""
