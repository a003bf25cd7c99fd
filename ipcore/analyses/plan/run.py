"""The chances at the proposed size, or the size that gives the chance wanted; and the curve around it."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ipcore.analyses.batch import run_calls
from ipcore.analyses.plan.chances import Prospect, chance_of_evidence, prospect
from ipcore.analyses.plan.proposal import MAX_SIZE, Proposal
from ipcore.errors import InputError
from ipcore.runs import Run

_CURVE = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.15, 1.3, 1.5, 1.75, 2)  # × the size
_SEARCH_SHARE = 0.6  # of the progress bar


@dataclass(frozen=True, eq=False)
class Plan:
    proposal: Proposal
    prospect: Prospect  # at the size that was given or found
    curve: tuple[Prospect, ...]  # by size, that one included
    classical_size: int | None  # of the first group, for the same power by the usual formula
    stopped: bool  # before the curve was whole
    seconds: float


def run_plan(proposal: Proposal, executor: Executor | None = None) -> Run[Plan]:
    start, classical, done = time.perf_counter(), None, 0.0
    if proposal.power is None:
        size = proposal.size[0]
    else:
        classical, done = classical_size(proposal, proposal.power), _SEARCH_SHARE
        size = yield from _size_for(proposal, proposal.power, classical, executor)
    call = partial(prospect, proposal, proposal.sizes(size))
    (found,) = yield from run_calls([call], executor, "Summing over the outcomes", (done, done + 0.1))
    others = {min(math.ceil(size * factor), proposal.largest_first) for factor in _CURVE} - {size}
    calls = [partial(prospect, proposal, proposal.sizes(other), sketch=True) for other in sorted(others)]
    curve = yield from run_calls(calls, executor, "Trying other sizes", (done + 0.1, 1), can_stop=True)
    by_size = tuple(sorted([found, *curve], key=lambda point: point.sizes))
    return Plan(proposal, found, by_size, classical, len(curve) < len(calls), time.perf_counter() - start)


def classical_size(proposal: Proposal, power: float) -> int:
    """For a two-sided test at 0.05, by the normal approximation with no continuity correction."""
    (first, second), allocation = proposal.risks, proposal.allocation
    pooled = (first + allocation * second) / (1 + allocation)
    if_none = math.sqrt(pooled * (1 - pooled) * (1 + 1 / allocation))
    if_effect = math.sqrt(first * (1 - first) + second * (1 - second) / allocation)
    distance = max(special.ndtri(0.975) * if_none + special.ndtri(power) * if_effect, 0)
    return max(math.ceil(min(distance / abs(first - second), 1e9) ** 2), 1)


def _size_for(proposal: Proposal, power: float, guess: int, executor: Executor | None) -> Run[int]:
    """The size of the first group from which the chance stays at `power` or above.

    Outcomes are whole numbers, so the chance rises like a saw, and may dip again after it first gets there.
    A size is therefore taken only when the next 20, and 20 more up to a fifth larger, all do as well.
    """
    enough: dict[int, bool] = {0: False}

    def look_at(sizes: Sequence[int]) -> Run[None]:
        new = sorted({min(size, proposal.largest_first) for size in sizes} - enough.keys())
        calls = [partial(chance_of_evidence, proposal, proposal.sizes(size)) for size in new]
        span = [_SEARCH_SHARE * count / (count + 20) for count in (len(enough), len(enough) + len(new))]
        chances = yield from run_calls(calls, executor, "Looking for the size", (span[0], span[1]))
        enough.update(zip(new, (chance >= power for chance in chances), strict=True))

    while True:
        low = max(size for size, passes in enough.items() if not passes)
        high = min((size for size in enough if size > low), default=None)
        if low == proposal.largest_first:
            raise InputError(
                f"Even {MAX_SIZE:,} subjects in a group give less than a {power:.1%} chance of that evidence."
                " Plan for risks that are further apart, or ask for less evidence or power."
            )
        if high is None or high > low + 1:
            yield from look_at([2 * max(low, guess) if high is None else (low + high) // 2])
            continue
        yield from look_at([*range(high, high + 21), *np.linspace(high, 1.2 * high, 21).astype(int).tolist()])
        if all(passes for size, passes in enough.items() if size > low):
            return high
