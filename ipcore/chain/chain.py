"""The chain between the two models of a pair."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import RIGHT_ANGLE, relaxation_rate
from ipcore.chain.basis import draw_bases
from ipcore.chain.guide import FREE, Guide
from ipcore.chain.packed import PackedModel, pack
from ipcore.chain.pair import Model, Pair
from ipcore.chain.transition import Trace, empty_trace, transitions
from ipcore.core.arrays import Floats

_STRETCH = 16384  # transitions recorded at once: enough to hide Python, few enough to stay in cache


class Population(NamedTuple):
    """The present states of many chains. The chains of one group share their bases."""

    theta: Floats  # under the null model: groups × coefficients × per_basis
    log_weight: Floats  # groups × per_basis

    @property
    def size(self) -> int:
        return self.log_weight.size


class Stretch(NamedTuple):
    """The record of some successive transitions of all the chains."""

    traces: tuple[Trace, Trace]  # of the null model and of the alternative
    end: Population
    work: float  # nanoseconds of a typical core; counted, not timed, so that budgets repeat exactly
    log_growth: float  # what resampling took out of the weights, summed over the steps


@dataclass(frozen=True, eq=False)
class Chain:
    """The Markov chain whose stationary laws are the two integral priors.

    It is that of Salmerón, Cano and Robert, section 4.1.
    """

    pair: Pair
    models: tuple[PackedModel, PackedModel]
    guides: tuple[Guide, Guide] = (FREE, FREE)

    @classmethod
    def of(cls, pair: Pair) -> "Chain":
        return cls(pair, (pack(pair.null, pair.totals), pack(pair.alternative, pair.totals)))

    def shrunk(self, scale: float, untouched: int) -> "Chain":
        """The chain with each largest training sample N multiplied by `scale`.

        None is reduced below `untouched`.
        """

        def smaller(model: Model) -> Model:
            sizes = np.maximum(np.minimum(model.repeats, untouched), np.round(model.repeats * scale))
            return replace(model, repeats=sizes.astype(np.int64))

        return Chain.of(
            replace(self.pair, null=smaller(self.pair.null), alternative=smaller(self.pair.alternative))
        )

    def quickened(self, relaxation: float) -> "Chain":
        """This chain, or one with smaller training samples whose relaxation time is about `relaxation`.

        The ratios of the sizes, which shape the stationary law, are kept. The sizes themselves hardly affect
        it.
        """
        return self if self.relaxation <= relaxation else self.shrunk(0.7 * relaxation / self.relaxation, 200)

    @property
    def bounded(self) -> bool:
        """Whether either model has the log link, under which some θ are not allowed."""
        return any(model.link.bounded for model in self.pair.models)

    @property
    def relaxation(self) -> float:
        """The transitions in which the largest cell forgets its past by a factor of e: about N / log N."""
        rates = sum(relaxation_rate(model.repeats.astype(float)) for model in self.models)
        return float(1 / np.min(rates))

    @property
    def burn_in(self) -> int:
        """The transitions to discard after a start from the Jeffreys prior."""
        return int(12 + 6 * self.relaxation)

    def cost(self, per_basis: int) -> float:
        """The work of one transition when `per_basis` chains share each basis.

        It leaves out the further work that the log link needs.
        """
        sizes = [model.design.shape[1] for model in self.models]
        steps = sum(k * (9 + k / 4) + (300 + 120 * k + 2 * k**3) / per_basis for k in sizes)
        return steps + sum(len(guide.log_v.design) * (1 + sizes[1] / 16) for guide in self.guides)

    def start(self, groups: int, per_basis: int, rng: np.random.Generator) -> Population:
        """A population in which each chain starts from the Jeffreys prior on a random basis."""
        model, link = self.models[0], self.pair.null.link
        _, inverses, _ = draw_bases(model, groups, rng)
        eta = link.from_angle(rng.uniform(1e-9, RIGHT_ANGLE, (groups, inverses.shape[1], per_basis)))
        theta = np.einsum("gji,gil->gjl", inverses, eta)
        if link.bounded:
            theta[:, 0], theta[:, 1:] = eta[:, 0], 0  # equal risks are always valid
        return Population(np.ascontiguousarray(theta), np.zeros((groups, per_basis)))

    def start_at(self, theta: Floats, groups: int, per_basis: int, rng: np.random.Generator) -> Population:
        """A population whose chains each start from a random column of θ, which is coefficients × draws."""
        chosen = theta[:, rng.integers(theta.shape[1], size=(groups, per_basis))]
        return Population(np.ascontiguousarray(chosen.transpose(1, 0, 2)), np.zeros((groups, per_basis)))

    def run(self, population: Population, steps: int, rng: np.random.Generator) -> Iterator[Stretch]:
        """Advance every chain by `steps` transitions, and yield their record in bounded pieces."""
        (null, alternative), (groups, per_basis) = self.models, population.log_weight.shape
        most = max(1, _STRETCH * min(per_basis, 8) // 8 // population.size)
        for done in range(0, steps, most):
            bases = min(most, steps - done) * groups
            traces = (
                empty_trace(alternative, null, bases, per_basis),
                empty_trace(null, alternative, bases, per_basis),
            )
            theta, log_weight, work, log_growth = transitions(
                self.models, self.guides, *population, traces, rng, self.bounded or None
            )
            population = Population(theta.copy(), log_weight)
            yield Stretch(traces, population, work + bases * per_basis * self.cost(per_basis), log_growth)
