"""One test from end to end: two models, their Bayes factor, and the classical fit beside it."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from ipcore.analyses.coefficients import Coefficient, summarise
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.analyses.weighed import Weighed
from ipcore.chain.pair import Model, Pair
from ipcore.design.spec import Spec
from ipcore.design.study import Study, Term
from ipcore.errors import InputError
from ipcore.evidence.record import Evidence
from ipcore.glm import classical
from ipcore.glm.links import link_named
from ipcore.notices import Notice
from ipcore.runs import Progress, Run
from ipcore.version import __version__
from ipcore.views.notes import fit_warnings


def pair_of(
    study: Study,
    null_terms: Sequence[Term],
    alternative_terms: Sequence[Term],
    link: str,
    training: str,
    null_link: str | None = None,
) -> Pair:
    """Two models over the study's patterns. Their columns are those of `study.design(terms)`."""
    null, alternative = (
        Model(study.design(terms).matrix, link_named(name), study.repeats(terms, training))
        for terms, name in ((null_terms, null_link or link), (alternative_terms, link))
    )
    return Pair(null, alternative, study.events, study.totals)


def tested_pair(study: Study, link: str, training: str) -> Pair:
    """H0 has the adjusted terms, and H1 has the tested terms after them."""
    if not study.test:
        raise InputError("Nothing is tested. Name at least one covariate to test (--test).")
    return pair_of(study, study.adjust, study.adjust + study.test, link, training)


@dataclass(frozen=True, eq=False)
class HypothesisTest(Weighed):
    question: Question  # as run, with the seed
    evidence: Evidence
    prior_probability: float  # that of the settings, until `with_prior_probability` changes it
    coefficients: tuple[Coefficient, ...]
    p_value_lrt: float
    p_value_wald: float | None
    fit_warnings: tuple[Notice | str, ...]
    seconds: float = 0.0
    version: str = __version__

    @property
    def study(self) -> Study:
        return self.question.study

    @property
    def spec(self) -> Spec:
        return self.question.spec

    @property
    def settings(self) -> Settings:
        return self.question.settings

    def with_prior_probability(self, prior_probability: float) -> "HypothesisTest":
        checked = replace(self.settings, prior_probability=prior_probability)
        return replace(self, prior_probability=checked.prior_probability)


def run_test(question: Question, executor: Executor | None = None) -> Run[HypothesisTest]:
    """Test the study's tested terms."""
    yield Progress(0.0, "Starting")
    from ipcore.evidence.estimate import estimate_bayes_factor  # the compiler is slow to import

    question = question.seeded()
    study, settings, start = question.study, question.settings, time.perf_counter()
    assert settings.seed is not None
    pair = tested_pair(study, settings.link, settings.training)
    evidence = yield from estimate_bayes_factor(pair, settings.effort(), settings.seed, executor)
    estimate = (
        (None, None) if evidence.verdict == "unreliable" else (evidence.log_bayes_factor, evidence.error)
    )
    yield Progress(1.0, "Fitting the classical model", evidence.transitions, *estimate)
    return replace(with_classical_fit(question, evidence), seconds=time.perf_counter() - start)


def with_classical_fit(question: Question, evidence: Evidence) -> HypothesisTest:
    study, link = question.study, link_named(question.settings.link)
    designs = study.design(study.adjust), study.design(study.adjust + study.test)
    null, alternative = (classical.fit(d.matrix, link, study.events, study.totals) for d in designs)
    coefficients = summarise(study, designs[1], link, alternative, evidence)
    return HypothesisTest(
        question=question,
        evidence=evidence,
        prior_probability=question.settings.prior_probability,
        coefficients=coefficients,
        p_value_lrt=classical.likelihood_ratio(null, alternative),
        p_value_wald=classical.wald(alternative, [j for j, c in enumerate(coefficients) if c.tested]),
        fit_warnings=tuple(fit_warnings(study, coefficients, alternative)),
    )
