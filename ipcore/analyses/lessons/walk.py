"""One chain on a study, which goes on for as long as it is asked to."""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.lessons.transition import first_transition, next_transition
from ipcore.analyses.models import tested_pair
from ipcore.analyses.settings import Settings
from ipcore.arrays import Floats
from ipcore.chain.chain import Chain
from ipcore.design.study import Study
from ipcore.notices import Notice
from ipcore.runs import Progress, Run
from ipcore.workers import generator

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
