"""One test from end to end: two models, their Bayes factor, and the classical fit beside it."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from ipcore.analyses.coefficients import summarise
from ipcore.analyses.settings import Settings
from ipcore.api.result import Result
from ipcore.chain.pair import Model, Pair
from ipcore.design.spec import Spec
from ipcore.design.study import Study, Term
from ipcore.errors import InputError
from ipcore.evidence.record import Evidence
from ipcore.glm import classical
from ipcore.glm.links import link_named
from ipcore.runs import Progress, Run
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


def run_test(
    study: Study,
    spec: Spec,
    settings: Settings,
    executor: Executor | None = None,
    *,
    source: str | None = None,
    sheet: str | None = None,
) -> Run[Result]:
    """Test the study's tested terms. `source` and `sheet` name the file in the command that repeats it."""
    yield Progress(0.0, "Starting")
    from ipcore.evidence.estimate import (
        estimate_bayes_factor,  # the compiler is slow to import, and a saved file needs none
    )

    settings = settings.seeded()
    assert settings.seed is not None
    start = time.perf_counter()
    pair = tested_pair(study, settings.link, settings.training)
    evidence = yield from estimate_bayes_factor(pair, settings.effort(), settings.seed, executor)
    seconds = time.perf_counter() - start

    estimate = (
        (None, None) if evidence.verdict == "unreliable" else (evidence.log_bayes_factor, evidence.error)
    )
    yield Progress(1.0, "Fitting the classical model", evidence.transitions, *estimate)
    classical.load_statsmodels()
    start = time.perf_counter()
    result = result_of(study, spec, settings, evidence)
    return replace(result, seconds=seconds + time.perf_counter() - start, source=source, sheet=sheet)


def result_of(study: Study, spec: Spec, settings: Settings, evidence: Evidence) -> Result:
    """Set the classical fit beside the evidence."""
    link = link_named(settings.link)
    designs = study.design(study.adjust), study.design(study.adjust + study.test)
    null, alternative = (classical.fit(d.matrix, link, study.events, study.totals) for d in designs)
    coefficients = summarise(study, designs[1], link, alternative, evidence)
    return Result(
        study=study,
        spec=spec,
        settings=settings,
        evidence=evidence,
        prior_probability=settings.prior_probability,
        coefficients=coefficients,
        p_value_lrt=classical.likelihood_ratio(null, alternative),
        p_value_wald=classical.wald(alternative, [j for j, c in enumerate(coefficients) if c.tested]),
        fit_warnings=tuple(fit_warnings(study, coefficients, alternative)),
        seconds=0.0,
    )
