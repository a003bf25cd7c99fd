"""One test from end to end: two models, their Bayes factor, and the classical fit beside it."""

import functools
import time
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

from ipcore.analyses.bayes_factor import run_bayes_factor
from ipcore.analyses.checks import (
    design_notices,
    evidence_notices,
    fit_notices,
    table_notices,
    threshold_notices,
)
from ipcore.analyses.coefficients import Coefficient, summarise
from ipcore.analyses.effects import Effect, effects_of
from ipcore.analyses.imputation import MAIN, run_imputation
from ipcore.analyses.models import p_values, tested_fit, tested_pair
from ipcore.analyses.question import Question
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.sensitivity import Spread, run_rules, spread_of
from ipcore.analyses.settings import Settings
from ipcore.analyses.shape import shape_studies, trend_notices
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run, relay
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.evidence import odds
from ipcore.evidence.estimate import load_estimator
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.glm.rubin import Pooled
from ipcore.version import __version__


@dataclass(frozen=True, eq=False)
class HypothesisTest:
    """The result of one test: its Bayes factor, its coefficients and its classical p-values."""

    question: Question  # as run, with the seed
    evidence: Evidence
    prior_probability: float  # that of the settings, until `with_prior_probability` changes it
    coefficients: tuple[Coefficient, ...]
    p_value_lrt: float
    p_value_wald: float | None
    fit_warnings: tuple[Notice, ...]
    seconds: float = 0.0
    version: str = __version__
    sensitivity: tuple[RelatedTest, ...] | None = None  # None until the other training rules have been run
    shape_evidence: Mapping[str, Evidence] = field(default_factory=dict)  # by the keys of `shape_studies`
    shapes_pooled: Mapping[str, Pooled] = field(default_factory=dict)  # likewise, if the study was imputed
    complete_cases: "HypothesisTest | None" = None  # the same test without imputation

    @property
    def study(self) -> Study:
        return self.question.study

    @property
    def spec(self) -> Spec:
        return self.question.spec

    @property
    def settings(self) -> Settings:
        return self.question.settings

    @property
    def log_bayes_factor(self) -> float:
        return self.evidence.log_bayes_factor

    @property
    def posterior_probability(self) -> float:
        """P(H1 | data)."""
        return odds.posterior_probability(self.log_bayes_factor, self.prior_probability)

    @property
    def posterior_probability_error(self) -> float:
        """The standard error of P(H1 | data) that is due to the computation."""
        return odds.posterior_probability_error(
            self.log_bayes_factor, self.evidence.error, self.prior_probability
        )

    @property
    def verdict(self) -> Verdict:
        return self.evidence.verdict

    @functools.cached_property
    def effects(self) -> tuple[Effect, ...]:
        """The estimated effect for each tested contrast."""
        return effects_of(self.question, self.evidence)

    @functools.cached_property
    def shapes(self) -> dict[str, "HypothesisTest"]:
        """The tests of nonlinearity and of trend that were run, by name."""
        studies = shape_studies(self.question) if self.shape_evidence else {}
        return {
            name: with_classical_fit(
                replace(self.question, study=replace(studies[name], pooled=self.shapes_pooled.get(name))),
                evidence,
            ).with_prior_probability(self.prior_probability)
            for name, evidence in self.shape_evidence.items()
        }

    @property
    def quotable(self) -> bool:
        """Whether the run passed its checks, and its model can fit the data."""
        return self.verdict.quotable and not self.effects[0].log_link_fails

    @functools.cached_property
    def complete_case_test(self) -> "HypothesisTest | None":
        """The test of the complete cases, under this test's design, thresholds and prior probability."""
        if (own := self.complete_cases) is None:
            return None
        question = replace(own.question, settings=self.settings)
        return replace(own, question=question, prior_probability=self.prior_probability)

    @property
    def spread(self) -> Spread | None:
        """The range of the answer over the training rules, or None if they have not been run."""
        return spread_of(self.sensitivity or (), self.prior_probability)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about the run, the table, the classical fit, the priors and the settings, in that
        order.
        """
        question = self.question
        asked = (
            *evidence_notices(question, self.evidence),
            *design_notices(question),
            *threshold_notices(question),
            *trend_notices(question),
        )
        return *self.evidence.warnings, *table_notices(self.question), *self.fit_warnings, *asked

    def with_prior_probability(self, prior_probability: float) -> "HypothesisTest":
        """Return the same test at another prior probability of H1. Nothing is run again."""
        checked = replace(self.settings, prior_probability=prior_probability)
        return replace(self, prior_probability=checked.prior_probability)


def run_test(question: Question, executor: Executor | None = None) -> Run[HypothesisTest]:
    """Compute the Bayes factor for the study's tested terms, and fit the classical model."""
    yield Progress(0.0, "Starting")
    load_estimator(question.settings.method)  # so that the time reported leaves out the import
    question = question.seeded()
    settings, start = question.settings, time.perf_counter()
    assert settings.seed is not None
    tested_pair(question.study, settings.link, settings.training)  # refuses a study that tests nothing
    studies, begun, complete_cases = {MAIN: question.study, **shape_studies(question)}, 0.0, None
    if question.study.incomplete:
        studies, begun = (yield from run_imputation(question, executor, (0.0, 0.3))), 0.45
        run = run_test(_of_complete_cases(question), executor)
        complete_cases = yield from relay(
            run, functools.partial(_as_stage, "Testing the complete cases", 0.3, 0.15)
        )
        question = replace(question, study=studies[MAIN])
    share, found = (1 - begun) / len(studies), {}
    for at, (name, study) in enumerate(studies.items()):
        stage = functools.partial(_as_stage, f"Testing for {name}" if at else "", begun + at * share, share)
        chains = run_bayes_factor(
            study, settings.link, settings.training, settings.effort(), settings.seed, executor
        )
        found[name] = yield from relay(chains, stage)
    evidence = found.pop(MAIN)
    estimate = (None, None) if not evidence.verdict.quotable else (evidence.log_bayes_factor, evidence.error)
    yield Progress(1.0, "Fitting the classical model", evidence.transitions, *estimate)
    return replace(
        with_classical_fit(question, evidence),
        shape_evidence={name: replace(own, prior=None, posterior=None) for name, own in found.items()},
        shapes_pooled={name: pooled for name in found if (pooled := studies[name].pooled)},
        complete_cases=complete_cases,
        seconds=time.perf_counter() - start,
    )


def _of_complete_cases(question: Question) -> Question:
    spec = replace(question.spec, impute=False, auxiliary=())
    return replace(question, study=replace(question.study, incomplete=None), spec=spec, unused=())


def _as_stage(stage: str, start: float, share: float, step: Progress) -> Progress:
    """Place a run's progress on the whole bar.

    A further run, which has a `stage` of its own, loses its estimate, since that would pass for the main
    test's.
    """
    if not stage:
        return replace(step, fraction=start + share * step.fraction)
    return Progress(start + share * step.fraction, stage, can_stop=step.can_stop)


def run_sensitivity(test: HypothesisTest, executor: Executor | None = None) -> Run[HypothesisTest]:
    """Return the test with the other training rules added, or unchanged if its answer cannot be quoted."""
    if not test.verdict.quotable or (test.study.pooled and not test.study.anchors):  # anchors are not saved
        return test
    start = time.perf_counter()
    rules = yield from run_rules(test.question, test.evidence, executor)
    return replace(test, sensitivity=rules, seconds=test.seconds + time.perf_counter() - start)


def run_with_sensitivity(question: Question, executor: Executor | None = None) -> Run[HypothesisTest]:
    """Run the test and then the other training rules, on one progress bar."""
    test = yield from relay(run_test(question, executor), lambda p: replace(p, fraction=p.fraction / 2))
    return (
        yield from relay(run_sensitivity(test, executor), lambda p: replace(p, fraction=(1 + p.fraction) / 2))
    )


def with_classical_fit(question: Question, evidence: Evidence) -> HypothesisTest:
    """Return the test that has this evidence, with its coefficients and p-values.

    For matched sets the evidence is marked unreliable.
    """
    study, link = question.study, question.settings.link
    if study.matched_by:  # a coefficient for each small set biases the Bayes factor as it does the fit
        evidence = replace(evidence, verdict=Verdict.UNRELIABLE, lower_bound=None)
    design = study.design(study.adjust + study.test)
    return HypothesisTest(
        question,
        evidence,
        question.settings.prior_probability,
        summarise(study, design, LINKS[link], tested_fit(study, link), evidence),
        *p_values(study, link),
        fit_warnings=tuple(fit_notices(study, link)),
    )
