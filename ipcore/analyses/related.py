"""A list of related tests: the record of each one, and whether they agree.

Subgroups, the looks of a sequence, the choices of a robustness analysis and the training rules beside a
test are all such lists. `views/related.py` tabulates them.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from ipcore.analyses.batch import Outcome
from ipcore.evidence.odds import log_odds
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.intervals import Estimate, Interval

_EVEN = 0.005  # log odds this near 0 favour neither hypothesis, even where the error is 0


@dataclass(frozen=True, eq=False, kw_only=True)
class RelatedTest(Outcome):
    """One test in a list: the outcome of its run, what sets it apart, and its classical results.

    An analysis fills in the fields that differ between its tests, and leaves the rest at their defaults.
    """

    name: str = ""  # of a subgroup or a look
    link: str = ""
    training: str = ""
    same_as: tuple[str, ...] = ()  # training rules that give the same samples, and so share this run
    subjects: int = 0
    events: int = 0
    arms: tuple[tuple[int, int], ...] = ()  # the events and the subjects at each level of a tested factor
    estimates: tuple[Estimate, ...] = ()  # of the tested coefficients, on the scale of the link
    expected: tuple[Interval | None, ...] = ()  # the middle half of each one's prior, if it was drawn
    p_value_lrt: float | None = None
    testable: bool = True  # False if what is tested does not vary, or follows from the adjusted covariates
    narrower: bool = False  # fewer coefficients are tested than in the whole study

    @property
    def verdict(self) -> Verdict:
        """How far the Bayes factor can be trusted, or why there is none."""
        return super().verdict if self.testable else Verdict.UNTESTABLE


def favoured_side(evidence: Evidence, prior: float) -> int:
    """Return 1 if H1 is more probable than not, -1 if H0 is, and 0 if the computing error leaves it open.

    The log posterior odds, from the prior probability `prior`, must be over two standard errors from 0.
    """
    value, margin = log_odds(evidence.log_bayes_factor, prior), 2 * evidence.error + _EVEN
    return int(value > margin) - int(value < -margin)


def conclusion_holds(tests: Iterable[RelatedTest], prior: float) -> bool | None:
    """Return True if all the tests favour one hypothesis, False if two disagree, and otherwise None.

    A test favours neither hypothesis if it has no answer, if its error leaves the side open, or if its
    method is approximate, since the bias of such a method is not in its error.
    """
    trusted = (Verdict.RELIABLE, Verdict.ROUGH)
    sides = {favoured_side(t.evidence, prior) if t.evidence and t.verdict in trusted else 0 for t in tests}
    return False if {1, -1} <= sides else None if 0 in sides else True
