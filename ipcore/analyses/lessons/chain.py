"""The lesson on the chain: its first transition, and perhaps where more of them lead.

The prior that the lesson's one chain is heading for, from many of the engine's chains.

The paper's section 4.1 as it is written, one transition at a time and with every count kept.

The engine has the same law, but skips the counts by adding noise on the arcsine scale.

One chain on a study, which goes on for as long as it is asked to.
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

_GROUPS, _PER_BASIS = 16, 4
_SLOWEST = 200
_BURN_IN = 18  # rounds, each as long as the chain takes to relax
_FEWEST, _MOST = 25, 500  # rounds kept
_BUDGET = 3e9  # nanoseconds of a typical core


def long_run(chain: Chain, seed: int | None) -> Run[Floats]:
    """Draws × coefficients of the integral prior under the alternative, on the user's scale.

    A quickened chain has nearly the same prior under the null, but a wider one for the effects. So it only
    carries the chains from one draw to the next, and each draw comes from a transition at full size.
    """
    rng, quick = np.random.default_rng(seed), chain.quickened(_SLOWEST)
    population, work = quick.start(_GROUPS, _PER_BASIS, rng), 0.0
    rounds: list[Floats] = []
    while (fraction := _fraction(len(rounds) - _BURN_IN, work)) < 1:
        yield Progress(fraction, "Drawing the long-run prior")
        for mover, steps in ((quick, math.ceil(quick.relaxation) - 1), (chain, 1)):
            for stretch in mover.run(population, steps, rng):
                population, work = stretch.end, work + stretch.work
        rounds.append(stretch.traces[1].theta)
    theta = np.concatenate(rounds[_BURN_IN:])
    return np.einsum("jk,gkl->glj", chain.models[1].to_user, theta).reshape(-1, theta.shape[1])


def _fraction(kept: int, work: float) -> float:
    return min((kept + _BURN_IN) / (_FEWEST + _BURN_IN), max(kept / _MOST, work / _BUDGET))


JEFFREYS = 0.5  # both shapes of the beta prior on each risk


@dataclass(frozen=True, eq=False)
class Half:
    """Steps 1 and 2, or 3 and 4: a training sample from one model, and the other's draw given it."""

    rows: Ints  # the patterns drawn
    risks: Floats  # theirs under the model that makes up the counts
    sizes: Ints
    events: Ints
    drawn: Floats  # the risks drawn from the posterior
    theta: Floats  # on the scale of the chain
    coefficients: Floats  # the same on the user's scale

    @property
    def shapes(self) -> Floats:
        return posterior_shapes(self.sizes, self.events)


@dataclass(frozen=True, eq=False)
class Transition:
    number: int  # from 1
    start: Floats  # the alternative's coefficients before it
    halves: tuple[Half, Half]  # to the null model, and back to the alternative


def posterior_shapes(sizes: Ints, events: Ints) -> Floats:
    """a and b of each row's beta posterior."""
    return np.array([events, sizes - events]) + JEFFREYS


def first_transition(chain: Chain, rng: np.random.Generator) -> Transition:
    """From a risk of ½ for everyone, which is valid under every link and easy to follow."""
    model, half = chain.models[1], np.array([0.5])
    start = np.zeros(model.design.shape[1])
    start[:1] = chain.pair.alternative.link.eta(half, half)
    return Transition(1, start, _halves(chain, np.linalg.solve(model.to_user, start), rng))


def next_transition(chain: Chain, last: Transition, rng: np.random.Generator) -> Transition:
    end = last.halves[1]
    return Transition(last.number + 1, end.coefficients, _halves(chain, end.theta, rng))


def _halves(chain: Chain, theta: Floats, rng: np.random.Generator) -> tuple[Half, Half]:
    null = _half(chain, 0, theta, rng)
    return null, _half(chain, 1, null.theta, rng)


def _half(chain: Chain, target: int, theta: Floats, rng: np.random.Generator) -> Half:
    """Take the other model's θ to the `target` model's."""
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
    return Half(rows, risks, sizes, events, np.exp(link.log_p(eta)), theta, model.to_user @ theta)


_SLOW = 40  # transitions to forget a position, past which a trace drifts visibly


@dataclass(frozen=True, eq=False)
class Course:
    """A study's two models, with the names that a reader knows them by."""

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
        return self.chain.pair.null.design.shape[1]

    @property
    def slowness(self) -> list[Notice]:
        """A warning, if the chain takes small steps."""
        facts = {"subjects": int(self.chain.pair.null.repeats.max()), "transitions": self.chain.relaxation}
        return [Notice("chain_slow", facts)] if self.chain.relaxation >= _SLOW else []

    def values(self, row: int) -> dict[str, str | float]:
        """A pattern's level or number for each covariate."""
        return {
            c.name: c.levels[int(c.values[row])] if c.levels else float(c.values[row])
            for c in self.study.covariates
        }


class Walk:
    """It starts with its first transition made. A seed gives one path, however it is paced."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self._rng = generator(np.random.SeedSequence(course.settings.seed))
        self.last = first_transition(course.chain, self._rng)
        self._ends = [self.last.halves[1].coefficients]

    def advance(self) -> None:
        self.last = next_transition(self.course.chain, self.last, self._rng)
        self._ends.append(self.last.halves[1].coefficients)

    @property
    def trace(self) -> Floats:
        """Transitions × the alternative's coefficients."""
        return np.array(self._ends)

    def play(self, length: int) -> Run[Floats]:
        """Go on until the trace has this length."""
        while (done := self.last.number) < length:
            self.advance()
            yield Progress(done / length, "Playing the chain", done + 1)
        return self.trace


MAX_PLAYED = 100_000


@dataclass(frozen=True, eq=False)
class ChainLesson:
    course: Course
    transition: Transition
    played: tuple[Floats, Floats] | None  # the trace, and draws of the long-run prior
    question: Question


def run_chain_lesson(asked: Question) -> Run[ChainLesson]:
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
