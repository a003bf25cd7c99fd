"""The test under another link or training rule. Each choice has one run, whichever analysis asks for it."""

import functools

import numpy as np

from ipcore.analyses.batch import Task, more_work, seed_at
from ipcore.analyses.models import tested_pair
from ipcore.analyses.question import Question
from ipcore.estimators import ESTIMATORS
from ipcore.glm.links import LINKS
from ipcore.options import STUDY_PRECISION
from ipcore.training_rules import RULES

_BUDGET = 0.25  # of the test's, so that all the other choices together take a few times as long as it


def first_alike(question: Question) -> dict[str, str]:
    """For each training rule, the first that gives the same training samples in both models."""
    study, matters = question.study, ESTIMATORS[question.settings.method].integral_priors
    models = (study.adjust, study.adjust + study.test) if matters else ()
    sizes = {rule: [study.repeats(terms, rule) for terms in models] for rule in RULES}
    return {
        rule: next(first for first in sizes if np.array_equal(sizes[first], sizes[rule])) for rule in sizes
    }


def rule_task(question: Question, link: str, rule: str, draws: int = 0) -> Task:
    """For the question's own link and rule, this is the run of the test itself."""
    settings, alike = question.settings, first_alike(question)
    pair = functools.partial(tested_pair, question.study, link, alike[rule])
    if (link, alike[rule]) == (settings.link, alike[settings.training]):
        return Task(pair, settings.effort(draws=draws), seed_at(settings.seed))
    precision = settings.precision or STUDY_PRECISION
    budget = _BUDGET * more_work(STUDY_PRECISION, precision)
    seed = seed_at(settings.seed, list(LINKS).index(link), list(RULES).index(alike[rule]))
    return Task(pair, settings.effort(precision=precision, budget=budget, draws=draws), seed)
