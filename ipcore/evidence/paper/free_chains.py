"""Free chains whose draws an estimator sees, a part of the run at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import TypeVar

import numpy as np

from ipcore.chain.chain import Chain, Population
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.workers import gather, generator
from ipcore.evidence.diagnostics import StateSample, evenly_spaced
from ipcore.evidence.weights import REPLICATES, split_evenly

T = TypeVar("T")

_PART = 250_000  # transitions between two reports, at the most
_SLOWEST = 20_000


class FreeChains:
    """The replicates' unguided chains, advanced a part at a time so that a run can report its progress."""

    def __init__(self, chain: Chain, length: int, seed: np.random.SeedSequence, executor: Executor) -> None:
        if chain.relaxation > _SLOWEST:
            raise InputError(
                "With cells this large the chain moves too slowly for the paper's estimators. Use the "
                "method auto."
            )
        self._chain, self._seed, self._executor = chain, seed, executor
        self._per_basis = 2 ** int(np.log2(np.clip(length / 10_000, 1, 64)))
        self._populations: list[Population | None] = [None] * REPLICATES
        self.states = StateSample()

    def advance(
        self, transitions: int, look: Callable[[Floats, Floats], T], cost: float
    ) -> Iterator[tuple[int, list[T]]]:
        """Make this many more transitions, in parts.

        For each part, yield its transitions and each replicate's `look(θ1, θ2)`.

        θ1 and θ2 are coefficients × draws, and `cost` is the work of one transition with its look.
        """
        steps = max(REPLICATES, round(transitions / self._per_basis))
        part = min(_PART, 1e9 / (cost + (20_000 if self._chain.bounded else 0)))
        parts = max(1, min(max(int(transitions / part), min(8, transitions // 250)), steps // REPLICATES))
        for done in range(parts):
            shares = split_evenly((steps + done) // parts)
            calls = zip(self._populations, shares, self._seed.spawn(REPLICATES), strict=True)
            results = gather(
                self._executor, _advance, [(self._chain, self._per_basis, look, *call) for call in calls]
            )
            self._populations = [population for population, _, _ in results]
            self.states.add([states for _, states, _ in results], sum(shares))
            yield sum(shares) * self._per_basis, [seen for _, _, seen in results]


def _advance(
    chain: Chain,
    per_basis: int,
    look: Callable[[Floats, Floats], T],
    population: Population | None,
    steps: int,
    seed: np.random.SeedSequence,
) -> tuple[Population, Floats, T]:
    """Run the chains for `steps` transitions, after a burn-in if they are new.

    Returns their last states, some draws under H0, and what `look` makes of both models' draws of θ.
    """
    rng = generator(seed)
    if population is None:
        population = chain.start(1, per_basis, rng)
        for stretch in chain.run(population, chain.burn_in, rng):
            population = stretch.end
    stretches = list(chain.run(population, steps, rng))
    null, alternative = (np.concatenate([s.traces[which].theta for s in stretches]) for which in (0, 1))
    columns = (theta.transpose(1, 0, 2).reshape(theta.shape[1], -1) for theta in (null, alternative))
    return stretches[-1].end, evenly_spaced(null), look(*columns)
