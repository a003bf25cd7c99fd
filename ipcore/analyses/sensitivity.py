"""The same test under the other training rules, and how far the answer moves.

A robustness analysis uses the same tasks, so a link and a rule have the same seed in both analyses.
"""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ipcore.analyses.batch import Task, more_work, run_batch, seed_at
from ipcore.analyses.bayes_factor import run_bayes_factor
from ipcore.analyses.models import tested_pair
from ipcore.analyses.question import Question
from ipcore.analyses.related import RelatedTest, conclusion_holds
from ipcore.choices.effort import MIN_LENGTH, STUDY_PRECISION
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.training_rules import RULES
from ipcore.core.memo import memoised
from ipcore.core.runs import Run
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Evidence
from ipcore.glm.links import LINKS

_BUDGET = 0.25  # share of the main test's work, so that all other choices take only a few times as long
PRIOR_DRAWS = 2000  # enough for a prior's quartiles to two digits


def first_alike(question: Question) -> dict[str, str]:
    """Map each training rule to the first rule that gives the same training samples in both models."""
    study, matters = question.study, ESTIMATORS[question.settings.method].integral_priors
    models = (study.adjust, study.adjust + study.test) if matters else ()
    sizes = {rule: [study.repeats(terms, rule) for terms in models] for rule in RULES}
    return {
        rule: next(first for first in sizes if np.array_equal(sizes[first], sizes[rule])) for rule in sizes
    }


def rule_task(question: Question, link: str, rule: str, draws: int = 0) -> Task:
    """Return the run of the test under a link and a training rule, which keeps `draws` draws.

    For the question's own link and rule it is the main test's run. Any other gets a smaller budget.
    """
    settings, alike = question.settings, first_alike(question)
    pair = functools.partial(tested_pair, question.study, link, alike[rule])
    run = functools.partial(run_bayes_factor, question.study, link, alike[rule])
    if (link, alike[rule]) == (settings.link, alike[settings.training]):
        return Task(pair, settings.effort(draws=draws), seed_at(settings.seed), run=run)
    precision = settings.precision or STUDY_PRECISION
    budget = _BUDGET * more_work(STUDY_PRECISION, precision)
    seed = seed_at(settings.seed, list(LINKS).index(link), list(RULES).index(alike[rule]))
    return Task(pair, settings.effort(precision=precision, budget=budget, draws=draws), seed, run=run)


@dataclass(frozen=True, eq=False)
class Spread:
    """The range of the answers over the training rules that gave one."""

    lowest: Evidence
    highest: Evidence
    width: float  # of the range of P(H1 | data)
    complete: bool  # every rule gave an answer
    holds: bool | None  # see `conclusion_holds`


def spread_of(runs: Sequence[RelatedTest], prior: float) -> Spread | None:
    """Summarise the tests under the training rules at a prior probability.

    Return None if none has an answer.
    """
    found = sorted((run.usable for run in runs if run.usable), key=lambda evidence: evidence.log_bayes_factor)
    if not found:
        return None
    low, high = (posterior_probability(found[at].log_bayes_factor, prior) for at in (0, -1))
    return Spread(found[0], found[-1], high - low, len(found) == len(runs), conclusion_holds(runs, prior))


def distinct_rules(question: Question) -> list[list[str]]:
    """Group the training rules that give the same samples. The user's own rule comes first."""
    own, groups = question.settings.training, dict[str, list[str]]()
    for rule, first in sorted(first_alike(question).items(), key=lambda pair: pair[0] != own):
        groups.setdefault(first, []).append(rule)
    return list(groups.values())


@memoised
def other_rules(question: Question) -> bool:
    """Whether any training rule gives different training samples from the question's own."""
    return len(distinct_rules(question)) > 1


def run_rules(question: Question, own: Evidence, executor: Executor | None) -> Run[tuple[RelatedTest, ...]]:
    """Run the test under each other distinct training rule, and return these tests after the main one.

    `own` is the main test's evidence. If the user stopped that run early, the others are made as short.
    """
    if (length := question.settings.length) and MIN_LENGTH <= own.transitions < length / 2:  # it was stopped
        question = replace(question, settings=replace(question.settings, length=own.transitions))
    (mine, *others), link = distinct_rules(question), question.settings.link
    tasks = [rule_task(question, link, rules[0], PRIOR_DRAWS) for rules in others]
    outcomes = (yield from run_batch(tasks, executor, "Trying the other training rules")) if tasks else []
    found = [own, *(outcome.evidence and replace(outcome.evidence, posterior=None) for outcome in outcomes)]
    return tuple(
        RelatedTest(evidence, training=rule, same_as=tuple(same))
        for (rule, *same), evidence in zip([mine, *others], found, strict=True)
    )
