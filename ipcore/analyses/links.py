"""Comparison of link functions for one set of terms: one link against another, or a ranking of all."""

import functools
import math
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.batch import Outcome, Task, aimed_at_log, more_work, run_batch, seed_at, stop_notices
from ipcore.analyses.coefficients import Coefficient, summarise
from ipcore.analyses.models import model_fit, pair_of
from ipcore.analyses.question import Question, Record
from ipcore.analyses.ranking import Ranking, antithetic_normals, never_certain
from ipcore.choices.effort import DEFAULT_PRECISION
from ipcore.choices.values import check_choice
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.design.study import Study
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.classical import Fit
from ipcore.glm.links import LINKS

# A link this far behind in maximum log-likelihood cannot win: all links have equally many coefficients, so
# their priors cannot make up the gap.
_FAR_BEHIND = 15.0
_NOTABLE_LEAD = math.log(3)  # a smaller log Bayes factor is weak evidence, and needs no warning
_SLACK = 1.2  # tolerance on the precision, since the runs control only the errors of log Bayes factors

_BUDGET = 0.5  # of each run in a ranking, as a share of an ordinary test's budget
_WIDEST_ERROR = 0.25  # the error allowed in the log Bayes factor of a link that is far behind


def is_saturated(study: Study) -> bool:
    """Return whether the model has a coefficient for each covariate pattern, so that all links fit alike."""
    return len(study.design(study.adjust).names) == len(study.totals)


@dataclass(frozen=True, eq=False)
class FittedLinks(Record):
    """What both kinds of comparison record: the maximum-likelihood fit under each link."""

    fits: Mapping[str, Fit]  # by the name of the link

    def _fit_notices(self, first: str, second: str, log_bayes_factor: float) -> list[Notice]:
        """Return a warning if the model is saturated, or if the fit explains under half of the winner's lead.

        `log_bayes_factor` is that of `first` over `second`. The log link bounds the risks, which narrows its
        prior, so it can win even when the fits are alike.
        """
        if is_saturated(self.study):
            return [Notice("links_saturated")]
        winner, rival = (first, second) if log_bayes_factor > 0 else (second, first)
        lead, gain = abs(log_bayes_factor), self.fits[winner].log_likelihood - self.fits[rival].log_likelihood
        facts = {"winner": winner, "rival": rival, "log_bayes_factor": lead, "gain": gain}
        return [Notice("lead_from_prior", facts)] if lead > _NOTABLE_LEAD and gain < lead / 2 else []


@dataclass(frozen=True, eq=False)
class LinkTest(FittedLinks):
    """The test of the link in the settings (H1) against the link `versus` (H0)."""

    versus: str
    evidence: Evidence
    coefficients: tuple[Coefficient, ...]  # under the link of the settings

    @property
    def notices(self) -> list[Notice]:
        lead = 0.0 if not self.evidence.verdict.quotable else self.evidence.log_bayes_factor
        return [*self.evidence.warnings, *self._fit_notices(self.settings.link, self.versus, lead)]


@dataclass(frozen=True)
class RankedLink:
    """One link's place in a ranking.

    A link without a usable run has no figures, and the probabilities of the other links add to 1.
    """

    link: str
    verdict: Verdict  # that of its run; or reference, failed or stopped
    posterior_probability: float | None = None
    posterior_probability_error: float | None = None
    log_bayes_factor: float | None = None  # over the reference
    log_bayes_factor_error: float | None = None
    rank: tuple[int, int] | None = None  # the best and the worst that the errors allow


def ranked_links(
    outcomes: Mapping[str, Outcome], reference: str, rng: np.random.Generator
) -> tuple[RankedLink, ...]:
    """Rank the links from their runs against the `reference` link, with equal prior probabilities.

    The most probable link comes first, and those without a usable run come last.
    """
    found = {link: (e.log_bayes_factor, e.error) for link, o in outcomes.items() if (e := o.usable)}
    found[reference] = (0.0, 0.0)
    names = sorted((link for link in LINKS if link in found), key=lambda link: -found[link][0])
    values, errors = np.array([found[link] for link in names]).T
    ranking = Ranking.of(values, errors * antithetic_normals(len(names), rng))
    verdicts = {link: outcome.verdict for link, outcome in outcomes.items()} | {reference: Verdict.REFERENCE}
    columns = zip(names, ranking.probabilities, ranking.errors().tolist(), ranking.ranks(), strict=True)
    ranked = [
        RankedLink(link, verdicts[link], never_certain(probability), error, *found[link], rank)
        for link, probability, error, rank in columns
    ]
    unanswered = [RankedLink(link, verdicts[link]) for link in LINKS if link not in found]
    if len(ranked) == 1:  # the reference alone cannot be ranked
        ranked = [RankedLink(reference, Verdict.REFERENCE)]
    return (*ranked, *unanswered)


@dataclass(frozen=True, eq=False)
class LinkRanking(FittedLinks):
    """The posterior probability of each link, from equal prior probabilities."""

    links: tuple[RankedLink, ...]

    @property
    def precision(self) -> float:
        return self.settings.precision or DEFAULT_PRECISION

    @property
    def lead(self) -> tuple[float, float]:
        """The log Bayes factor of the first link over the second, and its error."""
        best, second = self.links[:2]
        gap = (best.log_bayes_factor or 0) - (second.log_bayes_factor or 0)
        return gap, math.hypot(best.log_bayes_factor_error or 0, second.log_bayes_factor_error or 0)

    @property
    def unanswered(self) -> list[str]:
        """The links that have no usable run."""
        return [link.link for link in self.links if link.rank is None and link.verdict != Verdict.REFERENCE]

    @property
    def unanswered_rivals(self) -> list[str]:
        """The links that have no usable run, yet fit well enough that they might have won."""
        best = self.links[0]
        bar = self.fits[best.link].log_likelihood - _FAR_BEHIND if best.rank else -math.inf
        return [link for link in self.unanswered if self.fits[link].log_likelihood > bar]

    @property
    def verdict(self) -> Verdict:
        """The verdict on the whole ranking. It is unreliable if a link that fits well has no usable run."""
        if self.unanswered_rivals:
            return Verdict.UNRELIABLE
        error = max(link.posterior_probability_error or 0 for link in self.links)
        return self.verdict_on([link.verdict for link in self.links], error, _SLACK * self.precision)

    @property
    def notices(self) -> list[Notice]:
        facts = {"links": self.unanswered, "matters": bool(self.unanswered_rivals)}
        return [
            *([Notice("links_unanswered", facts)] if self.unanswered else []),
            *self.verdict_notices(self.verdict, self.precision),
            *self._fit_notices(self.links[0].link, self.links[1].link, self.lead[0]),
        ]


def run_links(
    question: Question, versus: str | None = None, executor: Executor | None = None
) -> Run[LinkRanking | LinkTest]:
    """Test the link in the settings against `versus` or, if that is None, rank all the links.

    Every model has the study's adjusted terms. In a ranking, each link is run against the link in the
    settings.
    """
    if question.study.test:
        raise InputError("A comparison of links tests no covariate. Adjust for the model's terms (--adjust).")
    if versus is None:
        return (yield from _run_ranking(question, executor))
    return (yield from _run_link_test(question, versus, executor))


def _run_link_test(question: Question, versus: str, executor: Executor | None) -> Run[LinkTest]:
    """Compare the question's link, as H1, with the link `versus`, as H0, on the same covariates."""
    study, settings = question.study, question.settings
    check_choice("link", versus, LINKS)
    if versus == settings.link:
        raise InputError(f"Both links are {versus}. Choose two different ones (--link and --versus).")
    yield Progress(0.0, "Starting")
    start = time.perf_counter()
    fits = yield from _fit_links(study, (settings.link, versus))
    pair = pair_of(study, study.adjust, study.adjust, settings.link, settings.training, versus)
    evidence = yield from estimate_bayes_factor(pair, settings.effort(), seed_at(settings.seed), executor)
    design = study.design(study.adjust)
    coefficients = summarise(study, design, LINKS[settings.link], fits[settings.link], evidence)
    return LinkTest(question, fits, versus, evidence, coefficients, seconds=time.perf_counter() - start)


def _run_ranking(question: Question, executor: Executor | None) -> Run[LinkRanking]:
    """Compare every other link with the question's link, and rank them all by posterior probability."""
    study, settings = question.study, question.settings
    if settings.prior_probability != 0.5:
        raise InputError(
            "A ranking gives the links equal prior probabilities. Leave the prior probability out, or "
            "compare two links (--versus)."
        )
    yield Progress(0.0, "Starting")
    start, precision = time.perf_counter(), settings.precision or DEFAULT_PRECISION
    fits = yield from _fit_links(study, LINKS)
    budget, errors = _BUDGET * more_work(DEFAULT_PRECISION, precision), _wanted_errors(fits, precision)
    tasks = {
        link: Task(
            functools.partial(
                pair_of, study, study.adjust, study.adjust, link, settings.training, settings.link
            ),
            aimed_at_log(settings, errors[link], budget, draws=0),
            seed_at(settings.seed, list(LINKS).index(link)),
        )
        for link in sorted(LINKS, key=lambda link: not LINKS[link].bounded)  # the slowest start first
        if link != settings.link
    }
    done = yield from run_batch(list(tasks.values()), executor, f"Comparing each link with {settings.link}")
    if all(outcome.refusal for outcome in done):
        raise InputError(done[0].refusal)
    links = ranked_links(
        dict(zip(tasks, done, strict=True)), settings.link, np.random.default_rng(settings.seed)
    )
    seconds = time.perf_counter() - start
    return LinkRanking(question, fits, links, seconds=seconds, run_notices=tuple(stop_notices(done)))


def _wanted_errors(fits: Mapping[str, Fit], precision: float) -> dict[str, float]:
    """Return the error at which each link's log Bayes factor over the reference should aim.

    The aim is on the log scale because two close rivals may both be far from the reference. A link that fits
    far worse than the best two has little probability, and is allowed a wider error.
    """
    second = sorted(fit.log_likelihood for fit in fits.values())[-2]
    lags = {link: float(np.clip(second - fit.log_likelihood - 2, 0, 50)) for link, fit in fits.items()}
    return {link: min(2.5 * precision * math.exp(lag / 2), _WIDEST_ERROR) for link, lag in lags.items()}


def _fit_links(study: Study, links: Iterable[str]) -> Run[dict[str, Fit]]:
    """Fit the model by maximum likelihood under each of the links."""
    fits = {}
    for link in links:
        yield Progress(0.0, "Fitting the curves")
        fits[link] = model_fit(study, study.adjust, link)
    return fits
