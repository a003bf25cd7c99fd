"""The clause that must go with evidence for no effect: what the data still allow, and what H1 expected.

A Bayes factor favours H0 over the effects that the prior of H1 expected. If those are large, it can do so
while the confidence interval still holds effects that matter.
"""

from collections.abc import Sequence

from ipcore.analyses.question import Question
from ipcore.analyses.subsets import tested_columns
from ipcore.design.study import Study
from ipcore.glm.intervals import Estimate, Interval
from ipcore.glm.links import LINKS
from ipcore.views import terms, wording
from ipcore.views.names import measure
from ipcore.views.numbers import NumberFormat

_MOST_LISTED = 3  # with more contrasts than this, a sentence gives only the range of their intervals


def tested_labels(study: Study) -> list[str]:
    """Return what each tested coefficient compares, such as `stage: 3 vs 1` or `age, per 10`."""
    labels = terms.coefficient_labels(study)
    return [labels[at] for at in tested_columns(study)]


def still_allowed(
    question: Question,
    estimates: Sequence[Estimate],
    expected: Sequence[Interval | None],
    prior: str = "the prior",
    source: str = "",
    labels: Sequence[str] = (),
) -> str:
    """Return the clause on the tested coefficients' confidence intervals and the middle half of their priors.

    `expected` is empty if the prior was not drawn. `prior` names it, and `source` says where it came from.
    `labels` name the estimates, if they are not the tested coefficients.
    """
    study, link = question.study, question.settings.link
    ratio, labels = bool(LINKS[link].ratio), labels or tested_labels(study)
    measures = f"{measure(question)}s"
    if all(len(term) == 2 for term in study.test):
        measures = f"ratios of {measures}" if ratio else f"differences between {measures}"
    elif any(len(term) > 1 for term in study.test):
        measures = "ratios" if ratio else "coefficients"

    def span(intervals: Sequence[Interval]) -> str:
        ends = min(low for low, _ in intervals), max(high for _, high in intervals)
        return NumberFormat.fitting([ends], ratio).interval(ends)

    found = {at: e.confidence_interval for at, e in enumerate(estimates) if e.confidence_interval}
    if not found:
        text = "there is no confidence interval to limit the size of an effect"
    elif len(labels) <= _MOST_LISTED:
        each = [f"from {span([ends])} (95% CI for {labels[at]})" for at, ends in found.items()]
        text = f"the data still allow {measures} {wording.listing(each)}"
    else:
        text = (
            f"the data still allow {measures} from {span(list(found.values()))} (the outer limits of the 95%"
            f" CIs of {wording.count(len(found), 'contrast')})"
        )
    if found and (absent := len(labels) - len(found)):
        text += f", with no interval for {wording.count(absent, 'other contrast')}"
    if halves := [ends for ends in expected if ends]:
        widest = max(halves, key=lambda ends: ends[1] - ends[0])
        low, high = (wording.exponential(end, 2) if ratio else wording.number(end, 2) for end in widest)
        if ratio and widest[1] - widest[0] < 0.2:  # two digits would show a ratio per unit as 1.0 to 1.0
            low, high = map(NumberFormat.fitting([widest], ratio).value, widest)
        text += (
            f", and {prior} for an effect{source} put half its weight outside {low} to {high}"
            f"{' (for the contrast where it is widest)' if halves[1:] else ''}"
        )
    return text
