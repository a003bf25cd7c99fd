"""P(H1) across links and training rules, and against the prior probability."""

from typing import TYPE_CHECKING

import numpy as np

from ipcore.analyses.robustness.cells import reach
from ipcore.evidence.odds import posterior_probability
from ipcore.options import LINKS, TRAINING_RULES
from ipcore.render.chart import GREY, Axis, Band, Chart, Line, Mark, Panel, Points, Rule

if TYPE_CHECKING:
    from ipcore.analyses.robustness.result import Robustness

_PROBABILITY = Axis("P(H1 | data)", range=(-0.02, 1.02))
_EVEN = Rule("y", 0.5, "dot", color=GREY)


def robustness_chart(result: "Robustness") -> Chart | None:
    """None unless some choice has an answer."""
    if not any(cell.evidence for cell in result.cells):
        return None
    caption = (
        "Bars and the band allow two errors either side. Above the dotted line an effect is more probable "
        "than not."
    )
    return Chart("The answer under each choice", [_choices(result), _priors(result)], 2, caption, 340)


def _choices(result: "Robustness") -> Panel:
    prior = result.settings.prior_probability
    marks: list[Mark] = [_EVEN]
    for position, rule in enumerate(TRAINING_RULES):
        found = [(at, e) for at, link in enumerate(LINKS) if (e := result.cell(link, rule).evidence)]
        low, middle, high = (
            [posterior_probability(e.log_bayes_factor + z * e.error, prior) for _, e in found]
            for z in (-2, 0, 2)
        )
        x = [at + 0.22 * (position - 1) for at, _ in found]
        marks.append(Points(x, middle, y_interval=(low, high), name=rule, color=position))
    return Panel(marks, Axis("Link", categories=LINKS), _PROBABILITY, "By link and training rule")


def _priors(result: "Robustness") -> Panel:
    priors = np.linspace(0.002, 0.998, 250)

    def curve(log_bayes_factor: float) -> list[float]:
        return [posterior_probability(log_bayes_factor, prior) for prior in priors]

    low, high = reach([cell.evidence for cell in result.cells if cell.evidence])
    marks: list[Mark] = [_EVEN, Band(priors, curve(low), curve(high), name="all choices", color=GREY)]
    own = result.cell(result.settings.link, result.settings.training)
    if own.evidence:
        color = TRAINING_RULES.index(own.training)
        marks.append(Line(priors, curve(own.evidence.log_bayes_factor), name=own.name, color=color))
    return Panel(marks, Axis("Prior probability of H1", range=(0, 1)), _PROBABILITY, "By prior probability")
