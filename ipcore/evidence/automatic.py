"""The default method: an estimator made for this kind of table if there is one, or else the general one."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.runs import Run
from ipcore.evidence import quadrature
from ipcore.evidence.rao_blackwell.search import rao_blackwell
from ipcore.evidence.record import Evidence
from ipcore.evidence.stratified import run as stratified

# It returns None if it finds that it cannot answer after all.
Specialist = Callable[[Pair, Effort, np.random.SeedSequence, Executor], Run[Evidence | None]]

SPECIALISTS: tuple[tuple[Callable[[Pair], bool], Specialist], ...] = (
    (quadrature.applies, quadrature.quadrature),
    (stratified.applies, stratified.stratified),
)


def automatic(pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    """Estimate the Bayes factor by the first specialist that succeeds, or else by Rao-Blackwell."""
    for applies, specialist in SPECIALISTS:
        if (
            applies(pair)
            and not effort.from_maximum
            and (evidence := (yield from specialist(pair, effort, seed, executor)))
        ):
            return evidence
    return (yield from rao_blackwell(pair, effort, seed, executor))
