"""Whether the conclusion holds, in a few sentences."""

import math

from ipcore.analyses.robustness import Cell, Robustness
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.training_rules import RULES
from ipcore.views import terms, wording
from ipcore.views.evidence import WITHHELD

_SIDES = {1: "more probable than not", -1: "less probable than not"}


def choice_words(link: str | None, rule: str) -> str:
    samples = f"{RULES[rule].label} training samples"
    return f"the {LINKS[link].label} link with {samples}" if link else samples


def probability(evidence: Evidence | None, prior: float) -> str:
    return wording.probability(evidence.log_bayes_factor, evidence.error, prior) if evidence else WITHHELD


def conclusion(record: Robustness) -> str:
    if not record.found:
        return "No run passed its checks, so nothing can be said about whether the conclusion holds."
    effect = terms.effect(record.settings.design)
    sentences = _agreement(record, effect), f"{_range(record)}{_strengths(record, effect)}."
    return " ".join([*sentences, *_intrinsic(record)])


def _agreement(record: Robustness, effect: str) -> str:
    sides, choices = [record.side(evidence) for evidence in record.found], len(record.distinct)
    approximate = any(evidence.verdict is Verdict.APPROXIMATE for evidence in record.found)
    start = "By an approximate method, the conclusion" if approximate else "The conclusion"
    what = "training rules" if record.links_alike else "choices of link and training rule"
    if {1, -1} <= set(sides):
        return (
            f"{start} depends on the choice: an {effect} is {_SIDES[1]} under {sides.count(1)} of the "
            f"{choices} {what}, and less so under {sides.count(-1)}."
        )
    if 0 in sides:
        return (
            f"{start} is not clear throughout: under {sides.count(0)} of the {choices} {what}, the "
            f"probability of an {effect} cannot be told from one half."
        )
    if len(sides) < choices:
        return (
            f"{start} holds where it could be checked: an {effect} is {_SIDES[sides[0]]} under "
            f"{len(sides)} of the {choices} {what}, and the others gave no answer."
        )
    every = {1: "every choice, as all give one answer", 2: f"both {what}"}.get(
        choices, f"all {choices} {what}"
    )
    return f"{start} holds under {every}: an {effect} is {_SIDES[sides[0]]}."


def _range(record: Robustness) -> str:
    def named(evidence: Evidence) -> str:
        cell: Cell = next(cell for cell in record.distinct if cell.evidence is evidence)
        return choice_words(None if record.links_alike else cell.link, cell.training)

    found = record.found
    shown = [probability(evidence, record.settings.prior_probability) for evidence in found]
    if len(set(shown)) == 1:
        return f"Its probability is {shown[0]} in each"
    return f"Its probability runs from {shown[0]} ({named(found[0])}) to {shown[-1]} ({named(found[-1])})"


def _strengths(record: Robustness, effect: str) -> str:
    low, high = record.reach
    if low * high <= 0:
        return ", and the evidence is weak throughout" if wording.strength(max(-low, high)) == "weak" else ""
    grades = dict.fromkeys(wording.strength(end) for end in sorted((low, high), key=abs))
    return f", which is {' to '.join(grades)} evidence for {'an' if low > 0 else 'no'} {effect}"


def _intrinsic(record: Robustness) -> list[str]:
    if not (evidence := record.intrinsic_evidence):
        return []
    shown = probability(evidence, record.settings.prior_probability)
    return [f"Under another kind of default prior, the intrinsic priors for the probit link, it is {shown}."]


def turning_words(record: Robustness) -> str:
    """Each end is rounded outward, so that what is said stays true."""
    below, above = record.turning_points
    below, above, effect = (
        math.floor(100 * below),
        math.ceil(100 * above),
        terms.effect(record.settings.design),
    )
    parts = [f"an {effect} from a prior probability above {above}%"] if above < 100 else []
    parts += [f"no {effect} from a prior probability below {below}%"] if below > 0 else []
    if not parts:
        return "The choices agree at no usual prior probability."
    return f"Every choice favours {', and '.join(parts)}."
