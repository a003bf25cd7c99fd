"""P(H1) across links and training rules, and against the prior probability."""

import numpy as np

from ipcore.analyses.robustness import Robustness
from ipcore.evidence.odds import posterior_probability
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREY, PINK, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.training_rules import RULES
from ipcore.views import terms
from ipcore.views.frame import BARS

_EVEN = Rule("y", 0.5, "dot", color=GREY)


def robustness_chart(record: Robustness) -> Chart | None:
    """None unless some choice has an answer."""
    if not record.found:
        return None
    effect = terms.effect(record.settings.design)
    y = Axis(f"Probability of an {effect}", range=(-0.02, 1.02))
    panels = [
        Panel(_choices(record), Axis("Link", categories=tuple(LINKS)), y, "By link and training samples"),
        Panel(_priors(record), Axis("Prior probability", range=(0, 1)), y, "By prior probability"),
    ]
    caption = f"Above the dotted line an {effect} is more probable than not. {BARS}"
    return Chart("The answer under each choice", panels, 2, caption, 340)


def _choices(record: Robustness) -> list[Mark]:
    prior = record.settings.prior_probability
    rules = list(dict.fromkeys(cell.training for cell in record.distinct))
    marks: list[Mark] = [_EVEN]
    for position, rule in enumerate(rules):
        found = [(at, e) for at, link in enumerate(LINKS) if (e := record.cell(link, rule).evidence)]
        low, middle, high = (
            [posterior_probability(e.log_bayes_factor + z * e.error, prior) for _, e in found]
            for z in (-2, 0, 2)
        )
        x = [at + 0.22 * (position - (len(rules) - 1) / 2) for at, _ in found]
        marks.append(Points(x, middle, y_interval=(low, high), name=RULES[rule].label, color=position))
    if intrinsic := record.intrinsic_evidence:
        height = posterior_probability(intrinsic.log_bayes_factor, prior)
        marks.append(Rule("y", height, name="intrinsic priors", color=PINK))
    return marks


def _priors(record: Robustness) -> list[Mark]:
    priors = np.linspace(0.002, 0.998, 250)

    def curve(log_bayes_factor: float) -> list[float]:
        return [posterior_probability(log_bayes_factor, prior) for prior in priors]

    low, high = record.reach
    marks: list[Mark] = [_EVEN, Band(priors, curve(low), curve(high), name="all choices", color=GREY)]
    if own := record.cell(record.settings.link, record.settings.training).evidence:
        marks.append(Line(priors, curve(own.log_bayes_factor), name="main analysis", color=GREY))
    return marks
