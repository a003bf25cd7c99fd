"""What two groups of given sizes may yield: sums over their outcomes, weighted by binomial probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ipcore.analyses.plan.proposal import Proposal
from ipcore.analyses.two_groups import FINE_STEP, TwoGroups, pearson_significant
from ipcore.arrays import Floats, Ints, Mask
from ipcore.evidence.odds import log_odds

RULED_OUT = 0.05  # an effect beyond the threshold is ruled out when its probability is below this
_NEGLIGIBLE = 1e-10  # outcomes that are less probable are left out
_MAX_TABLES = 4_000_000  # all the outcomes of 100,000 a group, whatever the risks
_SKETCH_TABLES = 200_000  # enough for a curve


@dataclass(frozen=True)
class Chances:
    """The chance of each conclusion, at given true risks."""

    evidence_for_effect: float  # a Bayes factor of at least the one wanted
    evidence_for_none: float  # one of at most its inverse
    ruling_out: float  # an effect beyond the threshold
    significance: float  # p < 0.05


@dataclass(frozen=True)
class Prospect:
    sizes: tuple[int, int]
    if_effect: Chances
    if_none: Chances  # both groups have the second risk


def prospect(proposal: Proposal, sizes: tuple[int, int], sketch: bool = False) -> Prospect:
    most = _SKETCH_TABLES if sketch else _MAX_TABLES
    truths = proposal.risks, (proposal.risks[1],) * 2
    return Prospect(sizes, *(_chances(proposal, sizes, risks, most) for risks in truths))


def chance_of_evidence(proposal: Proposal, sizes: tuple[int, int]) -> float:
    """`if_effect.evidence_for_effect` alone, which is several times quicker."""
    events, weights = _outcomes(sizes, proposal.risks, _MAX_TABLES)
    found = TwoGroups.of(sizes, events, proposal.training).log_bayes_factors()
    return _total(found >= math.log(proposal.evidence), weights)


def _chances(proposal: Proposal, sizes: tuple[int, int], risks: Sequence[float], most: int) -> Chances:
    events, weights = _outcomes(sizes, risks, most)
    found = TwoGroups.of(sizes, events, proposal.training).log_bayes_factors()
    fine = TwoGroups.of(sizes, events, proposal.training, FINE_STEP)
    effect = special.expit(found + log_odds(0.0, proposal.prior_probability))
    bar = math.log(proposal.evidence)
    return Chances(
        _total(found >= bar, weights),
        _total(found <= -bar, weights),
        _total(effect * fine.beyond(proposal.ratio_link, proposal.threshold) < RULED_OUT, weights),
        _total(pearson_significant(sizes, events[0][:, None], events[1]), weights),
    )


def _outcomes(sizes: Sequence[int], risks: Sequence[float], most: int) -> tuple[list[Ints], list[Floats]]:
    """The numbers of events that each group may have, and their probabilities.

    Past `most` tables, the group with fewer outcomes gives only every so many. The sum over the other is
    still whole, and changes so little from one to the next that the total moves by about 0.0001.
    """
    pairs = [_binomial(size, risk) for size, risk in zip(sizes, risks, strict=True)]
    events, weights = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    fewer = int(len(events[1]) < len(events[0]))
    stride = min(math.ceil(len(events[0]) * len(events[1]) / most), max(len(events[fewer]) // 100, 1))
    events[fewer], weights[fewer] = events[fewer][::stride], weights[fewer][::stride]
    return events, [part / part.sum() for part in weights]


def _binomial(size: int, risk: float) -> tuple[Ints, Floats]:
    reach = 7 * math.sqrt(size * risk * (1 - risk)) + 20
    events = np.arange(max(int(size * risk - reach), 0), min(int(size * risk + reach), size) + 1)
    ways = -np.log(size + 1) - special.betaln(events + 1, size - events + 1)
    chances = np.exp(ways + events * math.log(risk) + (size - events) * math.log1p(-risk))
    return events[chances > _NEGLIGIBLE], chances[chances > _NEGLIGIBLE]


def _total(chosen: Mask, weights: Sequence[Floats]) -> float:
    return min(float(np.einsum("ij,j->i", chosen, weights[1]) @ weights[0]), 1.0)
