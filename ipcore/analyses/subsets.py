"""The study's test on a subset of its subjects: a subgroup, or those recruited up to a date.

Covariates are coded once, for the whole study, so cut points, levels and references are the same in every
subset. A subset may lack a level, or have only one value of a covariate. Its models then lose the
coefficients that it cannot estimate, and it gives no estimate for a contrast whose meaning would change as a
result.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcore.analyses.batch import Outcome, Task, seed_at
from ipcore.analyses.models import tested_pair
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.settings import Settings
from ipcore.analyses.shape import tested_factor
from ipcore.chain.pair import Model, Pair
from ipcore.choices.effort import Effort
from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.arrays import Floats, Ints
from ipcore.design.study import Study, dependencies
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm import classical
from ipcore.glm.intervals import Estimate, Interval
from ipcore.glm.links import LINKS


@dataclass(frozen=True, eq=False)
class Subset:
    """Some of a study's subjects, as their events and totals in each of the study's patterns."""

    name: str
    study: Study
    events: Ints
    totals: Ints

    def pair(self, settings: Settings) -> Pair:
        """Return H0 and H1 on these subjects, without aliased columns. For everyone, it is `tested_pair`."""
        study, present = self.study, self.totals > 0
        covariates = tuple(replace(c, values=c.values[present]) for c in study.covariates)
        own = replace(study, events=self.events[present], totals=self.totals[present], covariates=covariates)
        whole = tested_pair(study, settings.link, settings.training)
        null, alternative = (
            Model(_independent(model.design[present]), model.link, own.repeats(terms, settings.training))
            for model, terms in zip(whole.models, (study.adjust, study.adjust + study.test), strict=True)
        )
        return Pair(null, alternative, own.events, own.totals)

    def task(self, settings: Settings, effort: Effort) -> Task:
        """Return the run for these subjects.

        It has the plain test's seed, so it equals a test on them alone.
        """
        return Task(functools.partial(self.pair, settings), effort, seed_at(settings.seed))

    def fitted(self, settings: Settings) -> RelatedTest:
        """Return the test with its classical results, and no Bayes factor yet."""
        pair, columns = self.pair(settings), self._positions
        test = RelatedTest(
            None,
            stopped=True,
            name=self.name,
            subjects=int(self.totals.sum()),
            events=int(self.events.sum()),
            arms=self._arms(),
            estimates=(Estimate(),) * len(columns),
        )
        tested = pair.alternative.design.shape[1] - pair.null.design.shape[1]
        if not tested:
            return replace(test, testable=False)
        link = LINKS[settings.link]
        null, alternative = (classical.fit(m.design, link, pair.events, pair.totals) for m in pair.models)
        unit = np.eye(pair.alternative.design.shape[1])
        return replace(
            test,
            estimates=tuple(Estimate() if at is None else alternative.wald(unit[at]) for at in columns),
            p_value_lrt=classical.likelihood_ratio(null, alternative),
            narrower=tested < len(columns),
        )

    def answered(self, test: RelatedTest, outcome: Outcome) -> RelatedTest:
        """Return the `test` from `fitted` with the Bayes factor and credible intervals of its run.

        The draws are dropped, and so is a Bayes factor that cannot be quoted.
        """
        if (evidence := outcome.usable) is None or self.study.matched_by:
            return replace(test, stopped=outcome.verdict is Verdict.STOPPED)
        estimates = test.estimates
        if draws := evidence.posterior:
            estimates = tuple(
                estimate if at is None else estimate.with_draws(draws.alternative[:, at])
                for estimate, at in zip(estimates, self._positions, strict=True)
            )
        kept = replace(evidence, prior=None, posterior=None)
        expected = middle_halves(evidence, self._positions)
        return replace(test, stopped=outcome.stopped, estimates=estimates, expected=expected, evidence=kept)

    def _arms(self) -> tuple[tuple[int, int], ...]:
        """Return the events and the subjects at each level of the tested factor, if there is one."""
        if (factor := tested_factor(self.study)) is None:
            return ()
        inside = (factor.values == at for at in range(len(factor.levels)))
        return tuple((int(self.events[arm].sum()), int(self.totals[arm].sum())) for arm in inside)

    @functools.cached_property
    def _positions(self) -> list[int | None]:
        """The position of each tested coefficient in this subset's H1, or None if it cannot be estimated."""
        matrix = self.study.design(self.study.adjust + self.study.test).matrix[self.totals > 0]
        aliased = dependencies(matrix, range(1, matrix.shape[1]))
        entangled = {*aliased, *(at for needed in aliased.values() for at in needed)}
        kept = [at for at in range(matrix.shape[1]) if at not in aliased]
        return [None if at in entangled else kept.index(at) for at in tested_columns(self.study)]


def whole_study(study: Study) -> Subset:
    """Return the subset that holds every subject."""
    return Subset("", study, study.events, study.totals)


def middle_halves(evidence: Evidence | None, columns: Sequence[int | None]) -> tuple[Interval | None, ...]:
    """Return the quartiles of the prior under H1 for these coefficients.

    The result is empty if the prior was not drawn, or if the Bayes factor does not rest on it.
    """
    if not (evidence and evidence.prior and ESTIMATORS[evidence.method].integral_priors):
        return ()
    draws = evidence.prior.alternative
    low, high = np.quantile(draws, [0.25, 0.75], axis=0).tolist()
    return tuple(None if at is None else (low[at], high[at]) for at in columns)


def tested_columns(study: Study) -> list[int]:
    """Return the positions of the tested terms' columns in the design matrix of H1."""
    terms = study.design(study.adjust + study.test).terms
    return [at for at, term in enumerate(terms) if term in study.test]


def _independent(matrix: Floats) -> Floats:
    """Return the matrix without its aliased columns."""
    aliased = dependencies(matrix, range(1, matrix.shape[1]))
    return np.ascontiguousarray(np.delete(matrix, list(aliased), axis=1))
