"""The answer under each choice, and what they say together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ipcore.analyses.batch import Outcome
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence
from ipcore.views import sections, wording

_EVEN = 0.005  # log odds this near 0 favour neither hypothesis, even where the error is 0
_SIDES = {1: "more probable than not", -1: "less probable than not"}


@dataclass(frozen=True, eq=False)
class Cell:
    link: str
    training: str
    outcome: Outcome
    same_as: str | None  # the rule that gives the same training samples, and whose run this shares

    @property
    def evidence(self) -> Evidence | None:
        """None where the run failed, or failed its checks."""
        return self.outcome.usable

    @property
    def name(self) -> str:
        return f"{self.link} with {self.training}"

    def to_dict(self, prior: float) -> dict[str, Any]:
        keys = sections.evidence_keys(self.evidence or Evidence(math.nan, math.nan, "", "unreliable"), prior)
        numbers = ("posterior_probability", "log_bayes_factor")
        return {
            "link": self.link,
            "training": self.training,
            **{
                name + end: keys[name + end] if self.evidence else None
                for name in numbers
                for end in ("", "_error")
            },
            "method": self.outcome.evidence and self.outcome.evidence.method,
            "verdict": self.outcome.verdict,
            "same_as": self.same_as,
        }


def reach(found: Sequence[Evidence]) -> tuple[float, float]:
    """The least and the greatest log Bayes factor, allowing two errors either side."""
    return (
        min(evidence.log_bayes_factor - 2 * evidence.error for evidence in found),
        max(evidence.log_bayes_factor + 2 * evidence.error for evidence in found),
    )


def side(evidence: Evidence, prior: float) -> int:
    """1 where an effect is surely more probable than not, -1 where surely less, and else 0."""
    value = odds.log_odds(evidence.log_bayes_factor, prior)
    return 0 if abs(value) <= 2 * evidence.error + _EVEN else int(math.copysign(1, value))


def holds(cells: Sequence[Cell], prior: float) -> bool | None:
    """Whether every choice favours the same hypothesis; None where the runs cannot tell."""
    found = [cell.evidence for cell in cells]
    sides = {side(e, prior) if e and e.verdict != "approximate" else 0 for e in found}
    return False if {1, -1} <= sides else None if 0 in sides else True


def conclusion(cells: Sequence[Cell], prior: float) -> str:
    known = sorted(((c.evidence, c) for c in cells if c.evidence), key=lambda pair: pair[0].log_bayes_factor)
    if not known:
        return "No run passed its checks, so nothing can be said about whether the conclusion holds."
    found = [evidence for evidence, _ in known]
    ends = [
        f"{wording.probability(evidence.log_bayes_factor, evidence.error, prior)} ({cell.name})"
        for evidence, cell in (known[0], max(known, key=lambda pair: pair[0].log_bayes_factor))
    ]
    span = "P(H1 | data) runs from {} to {}".format(*ends)
    shown = {wording.probability(e.log_bayes_factor, e.error, prior) for e in found}
    span = f"P(H1 | data) is {shown.pop()} in each" if len(shown) == 1 else span
    return f"{_opening(found, len(cells), prior)} {span}{_strengths(found)}. {_priors(found)}"


def _opening(found: Sequence[Evidence], choices: int, prior: float) -> str:
    sides = [side(evidence, prior) for evidence in found]
    approximate = any(evidence.verdict == "approximate" for evidence in found)
    lead = "By an approximate method, the" if approximate else "The"
    if {1, -1} <= set(sides):
        return (
            f"{lead} conclusion depends on the choice: an effect is {_SIDES[1]} under {sides.count(1)} "
            f"of the {choices} choices, and less so under {sides.count(-1)}."
        )
    if 0 in sides:
        return (
            f"{lead} conclusion is not clear throughout: under {sides.count(0)} of the {choices} choices, "
            "P(H1 | data) cannot be told from one half."
        )
    if len(found) < choices:
        return (
            f"{lead} conclusion holds where it could be checked: an effect is {_SIDES[sides[0]]} under "
            f"{len(found)} of the {choices} choices, and the others gave no answer."
        )
    return f"{lead} conclusion holds under all {choices} choices: an effect is {_SIDES[sides[0]]}."


def _strengths(found: Sequence[Evidence]) -> str:
    low, high = reach(found)
    if low * high <= 0:
        return ", and the evidence is weak throughout" * (wording.strength(max(-low, high)) == "weak")
    grades = dict.fromkeys(wording.strength(end) for end in sorted((low, high), key=abs))
    return f", which is {' to '.join(grades)} evidence for {'an' if low > 0 else 'no'} effect"


def turning_points(found: Sequence[Evidence]) -> tuple[float, float]:
    """The prior probabilities below which every choice favours H0, and above which every one favours H1."""
    low, high = reach(found)
    return odds.posterior_probability(-high), odds.posterior_probability(-low)


def _priors(found: Sequence[Evidence]) -> str:
    # Each end is rounded outward, so that what is said stays true.
    below, above = turning_points(found)
    below, above = math.floor(100 * below), math.ceil(100 * above)
    parts = [f"an effect if its prior probability is above {above}%"] * (above < 100)
    parts += [f"no effect if {'it' if parts else 'the prior probability'} is below {below}%"] * (below > 0)
    return (
        f"They all favour {', and '.join(parts)}." if parts else "They agree at no usual prior probability."
    )
