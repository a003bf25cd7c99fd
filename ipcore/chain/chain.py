"""The chain between the two models of a pair."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.arcsine import RIGHT_ANGLE, relaxation_rate
from ipcore.chain.basis import draw_bases
from ipcore.chain.guide import Guide, resample
from ipcore.chain.pair import Pair
from ipcore.chain.side import Side, side_of
from ipcore.chain.transition import Trace, empty_trace, transitions

_STRETCH = 16384  # transitions recorded at once: enough to hide Python, few enough to stay in cache


class Population(NamedTuple):
    theta: Floats  # under the null model: groups × coefficients × lanes
    log_weight: Floats  # groups × lanes

    @property
    def size(self) -> int:
        return self.log_weight.size


class Stretch(NamedTuple):
    """Some steps of all the chains."""

    traces: tuple[Trace, Trace]  # of the null model and of the alternative
    end: Population
    work: float  # nanoseconds of a typical core; counted, not timed, so that budgets repeat exactly
    log_growth: float  # what resampling took out of the weights, summed over the steps


@dataclass(frozen=True, eq=False)
class Chain:
    pair: Pair
    sides: tuple[Side, Side]

    @classmethod
    def of(cls, pair: Pair) -> "Chain":
        return cls(pair, (side_of(pair.null, pair.totals), side_of(pair.alternative, pair.totals)))

    @property
    def bounded(self) -> bool:
        return any(model.link.bounded for model in self.pair.models)

    @property
    def relaxation(self) -> float:
        """The transitions in which the largest cell forgets its past by a factor of e: about N / log N."""
        rates = sum(relaxation_rate(side.repeats.astype(float)) for side in self.sides)
        return float(1 / np.min(rates))

    @property
    def burn_in(self) -> int:
        return int(12 + 6 * self.relaxation)

    def cost(self, lanes: int, guide: Guide | None = None) -> float:
        """The work of one transition, apart from what a bounded link adds."""
        sizes = np.array([side.design.shape[1] for side in self.sides])
        rows = sizes * (7 + sizes / 4) + (300 + 60 * sizes + 2 * sizes**3) / lanes
        return float(rows.sum()) + (0 if guide is None else 30 + len(guide.design) * (3 + sizes[0] / 8))

    def start(self, groups: int, lanes: int, rng: np.random.Generator) -> Population:
        """Each chain starts from the Jeffreys prior on a random basis."""
        side, link = self.sides[0], self.pair.null.link
        _, inverses, _ = draw_bases(side, groups, rng)
        eta = link.from_angle(rng.uniform(1e-9, RIGHT_ANGLE, (groups, inverses.shape[1], lanes)))
        theta = np.einsum("gji,gil->gjl", inverses, eta)
        if link.bounded:
            theta[:, 0], theta[:, 1:] = eta[:, 0], 0  # equal risks are always valid
        return Population(np.ascontiguousarray(theta), np.zeros((groups, lanes)))

    def run(
        self, population: Population, steps: int, rng: np.random.Generator, guide: Guide | None = None
    ) -> Iterator[Stretch]:
        most = max(1, _STRETCH * min(population.theta.shape[2], 8) // 8 // population.size)
        for done in range(0, steps, most):
            stretch = self._stretch(population, min(most, steps - done), rng, guide)
            population = stretch.end
            yield stretch

    def _stretch(
        self, population: Population, steps: int, rng: np.random.Generator, guide: Guide | None
    ) -> Stretch:
        theta, log_weight = population
        groups, lanes = log_weight.shape
        null, alternative = traces = (
            empty_trace(self.sides[0], steps * groups, lanes),
            empty_trace(self.sides[1], steps * groups, lanes),
        )
        work, log_growth = steps * population.size * self.cost(lanes, guide), 0.0
        stride = steps if guide is None else 1
        for step in range(0, steps, stride):
            work += transitions(*self.sides, theta, traces, step, stride, rng, self.bounded or None)
            last = slice((step + stride - 1) * groups, (step + stride) * groups)
            theta = null.theta[last]
            if guide is not None:
                null.log_weight[last] = alternative.log_weight[last] = log_weight
                theta, log_weight, growth = resample(guide, theta, log_weight, rng.random())
                log_growth += growth
        return Stretch(traces, Population(theta.copy(), log_weight), work, log_growth)
