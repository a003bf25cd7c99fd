"""The lesson on the Markov chain whose stationary distributions are the integral priors.

It follows section 4.1 of the paper (arXiv:1306.6928) literally, one transition at a time, and keeps every
imaginary count so that it can be shown. The engine's chain has the same distribution, but skips the counts by
adding noise on the arcsine scale.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ipcore.analyses.models import tested_pair
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.chain.basis import draw_bases
from ipcore.chain.chain import Chain
from ipcore.chain.log_link import draw_inside, region_of
from ipcore.core.arrays import Floats, Ints
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.core.workers import generator
from ipcore.design.study import Study

# For the draws of the long-run prior.
_GROUPS, _PER_BASIS = 16, 4  # groups of chains, and the chains in each
_SLOWEST = 200  # a chain with a longer relaxation time, in transitions, is sped up between draws
_BURN_IN = 18  # rounds, each as long as the chain takes to relax
_FEWEST_ROUNDS, _MOST_ROUNDS = 25, 500  # rounds kept
_BUDGET = 3e9  # of work, in nanoseconds of a typical core

JEFFREYS = 0.5  # both shapes of the beta prior on each risk

_SLOW = 40  # the relaxation time, in transitions, above which a trace drifts visibly

MAX_PLAYED = 100_000


def long_run(chain: Chain, seed: int | None) -> Run[Floats]:
    """Draw from the integral prior under H1 with many of the engine's chains.

    Returns draws × coefficients, on the scale of the user's covariates.

    A slow chain is sped up by shrinking its training samples. That leaves the prior under H0 nearly
    unchanged, but widens the prior of the effects. So the faster chain only moves between draws, and each
    draw comes from a transition with training samples of full size.
    """
    rng, quick = np.random.default_rng(seed), chain.quickened(_SLOWEST)
    population, work = quick.start(_GROUPS, _PER_BASIS, rng), 0.0
    rounds: list[Floats] = []
    while (fraction := _fraction_done(len(rounds) - _BURN_IN, work)) < 1:
        yield Progress(fraction, "Drawing the long-run prior")
        for mover, steps in ((quick, math.ceil(quick.relaxation) - 1), (chain, 1)):
            for stretch in mover.run(population, steps, rng):
                population, work = stretch.end, work + stretch.work
        rounds.append(stretch.traces[1].theta)
    theta = np.concatenate(rounds[_BURN_IN:])
    return np.einsum("jk,gkl->glj", chain.models[1].to_user, theta).reshape(-1, theta.shape[1])


def _fraction_done(kept: int, work: float) -> float:
    """Return how much of `long_run` is done, from the rounds kept and the work spent. It ends at 1."""
    return min((kept + _BURN_IN) / (_FEWEST_ROUNDS + _BURN_IN), max(kept / _MOST_ROUNDS, work / _BUDGET))


@dataclass(frozen=True, eq=False)
class HalfTransition:
    """Half of a transition: one model simulates a training sample, and the other draws from its posterior.

    These are steps 1 and 2, or 3 and 4. Each array has one entry for each coefficient of the second model,
    since the training sample has that many rows.
    """

    rows: Ints  # the covariate patterns of the training sample
    risks: Floats  # their risks under the model that simulates the counts
    sizes: Ints
    events: Ints
    drawn: Floats  # the risks drawn from the posterior
    theta: Floats  # the coefficients that give those risks, in the chain's internal parametrisation
    coefficients: Floats  # the same coefficients, on the scale of the user's covariates

    @property
    def shapes(self) -> Floats:
        """The two shapes of each row's beta posterior: 2 × rows."""
        return posterior_shapes(self.sizes, self.events)


@dataclass(frozen=True, eq=False)
class Transition:
    """One transition of the chain, from the coefficients of H1 to those of H0 and back."""

    number: int  # from 1
    start: Floats  # the alternative's coefficients before it
    halves: tuple[HalfTransition, HalfTransition]  # to the null model, and back to the alternative


def posterior_shapes(sizes: Ints, events: Ints) -> Floats:
    """Return the shapes (2 × rows) of each row's posterior, Beta(events + ½, non-events + ½)."""
    return np.array([events, sizes - events]) + JEFFREYS


def first_transition(chain: Chain, rng: np.random.Generator) -> Transition:
    """Make the first transition, starting from a risk of ½ for everyone, which is valid under every link."""
    model, half = chain.models[1], np.array([0.5])
    start = np.zeros(model.design.shape[1])
    start[:1] = chain.pair.alternative.link.eta(half, half)
    return Transition(1, start, _halves(chain, np.linalg.solve(model.to_user, start), rng))


def next_transition(chain: Chain, last: Transition, rng: np.random.Generator) -> Transition:
    """Make the transition that follows `last`."""
    end = last.halves[1]
    return Transition(last.number + 1, end.coefficients, _halves(chain, end.theta, rng))


def _halves(chain: Chain, theta: Floats, rng: np.random.Generator) -> tuple[HalfTransition, HalfTransition]:
    null = _half_transition(chain, 0, theta, rng)
    return null, _half_transition(chain, 1, null.theta, rng)


def _half_transition(chain: Chain, target: int, theta: Floats, rng: np.random.Generator) -> HalfTransition:
    """Draw the coefficients of the `target` model (0 for H0, 1 for H1), given the other model's `theta`.

    Choose k linearly independent rows X of the target's design. For each row, draw a size q uniformly from 1
    to N(x), events y ~ Binomial(q, the other model's risk), and a risk p ~ Beta(y + ½, q − y + ½). The new
    coefficients are X⁻¹ g(p), where g is the link. Under the log link, p is restricted so that every
    pattern's risk is below 1.
    """
    model, link, source = chain.models[target], chain.pair.models[target].link, 1 - target
    (rows,), (inverse,), _ = draw_bases(model, 1, rng)
    risks = np.exp(chain.pair.models[source].link.log_p(chain.models[source].design[rows] @ theta))
    sizes = rng.integers(1, model.repeats[rows], endpoint=True)
    events = rng.binomial(sizes, risks)
    shapes = posterior_shapes(sizes, events)
    if link.bounded:
        eta: Floats = np.empty(len(rows))
        region = region_of(model, rows, inverse)
        region.shapes[:] = shapes
        draw_inside(region, eta, rng)
    else:
        gammas = rng.standard_gamma(shapes)  # a beta draw would round to 1
        eta = link.eta(*gammas / gammas.sum(axis=0))
    theta = inverse @ eta
    return HalfTransition(rows, risks, sizes, events, np.exp(link.log_p(eta)), theta, model.to_user @ theta)


@dataclass(frozen=True, eq=False)
class Course:
    """The lesson's setting: the user's study, the chain between its models, and the coefficients' names."""

    study: Study
    settings: Settings  # with a seed
    chain: Chain
    names: tuple[str, ...]  # of the alternative's coefficients, of which the null's come first

    @classmethod
    def of(cls, study: Study, settings: Settings) -> "Course":
        chain = Chain.of(tested_pair(study, settings.link, settings.training))
        return cls(study, settings.seeded(), chain, study.design(study.adjust + study.test).names)

    @property
    def first_tested(self) -> int:
        """The position of the first tested coefficient in `names`."""
        return self.chain.pair.null.design.shape[1]

    @property
    def slowness(self) -> list[Notice]:
        """A warning if the chain mixes slowly, and otherwise an empty list."""
        facts = {"subjects": int(self.chain.pair.null.repeats.max()), "transitions": self.chain.relaxation}
        return [Notice("chain_slow", facts)] if self.chain.relaxation >= _SLOW else []

    def values(self, row: int) -> dict[str, str | float]:
        """Return each covariate's level or value in the covariate pattern `row`."""
        return {
            c.name: c.levels[int(c.values[row])] if c.levels else float(c.values[row])
            for c in self.study.covariates
        }


class Walk:
    """One chain that is advanced on request, and keeps its trace. It starts with one transition made.

    A seed gives the same path however the transitions are divided among calls.
    """

    def __init__(self, course: Course) -> None:
        self.course = course
        self._rng = generator(np.random.SeedSequence(course.settings.seed))
        self.last = first_transition(course.chain, self._rng)
        self._ends = [self.last.halves[1].coefficients]

    def advance(self) -> None:
        """Make one more transition."""
        self.last = next_transition(self.course.chain, self.last, self._rng)
        self._ends.append(self.last.halves[1].coefficients)

    @property
    def trace(self) -> Floats:
        """The coefficients of H1 after each transition so far: transitions × coefficients."""
        return np.array(self._ends)

    def play(self, length: int) -> Run[Floats]:
        """Advance the chain until it has made `length` transitions in all, and return the trace."""
        while (done := self.last.number) < length:
            self.advance()
            yield Progress(done / length, "Playing the chain", done + 1)
        return self.trace


@dataclass(frozen=True, eq=False)
class ChainLesson:
    """The result of the lesson: the first transition and, if a length was given, a longer run."""

    course: Course
    transition: Transition
    played: tuple[Floats, Floats] | None  # the trace, and draws of the long-run prior
    question: Question


def run_chain_lesson(asked: Question) -> Run[ChainLesson]:
    """Make the first transition. If the settings have a length, also play the chain and draw the prior."""
    length = asked.settings.length
    if length and length > MAX_PLAYED:
        raise InputError(
            f"The length is {length:,}. The lesson makes one transition at a time: choose at most "
            f"{MAX_PLAYED:,}."
        )
    course = Course.of(asked.study, asked.settings)
    walk, played = Walk(course), None
    first = walk.last
    if length:
        played = (yield from walk.play(length)), (yield from long_run(course.chain, course.settings.seed))
    return ChainLesson(course, first, played, replace(asked, settings=course.settings))
