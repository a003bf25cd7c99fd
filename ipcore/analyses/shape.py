"""The tests of the shape of an association: a trend over ordered levels, and a spline against a line.

Each is the plain test of another study, which is made from the same subjects.
"""

import itertools
from dataclasses import astuple, replace

import numpy as np

from ipcore.analyses.question import Question
from ipcore.choices.values import scores
from ipcore.core.errors import InputError
from ipcore.core.memo import memoised
from ipcore.core.notices import Notice
from ipcore.design.coding import Curvature, Linear, Spline
from ipcore.design.study import Covariate, Study
from ipcore.table.phrases import quoted, quoted_list
from ipcore.tidy.column import group_rows

TREND, NONLINEARITY = "trend", "nonlinearity"


def shape_studies(question: Question) -> dict[str, Study]:
    """Return the study for each test of shape that applies to the question, by the name of the test."""
    study, studies = replace(question.study, incomplete=None, pooled=None, anchors={}), {}
    if tested_splines(study):
        studies[NONLINEARITY] = _against_line(study)
    if question.spec.trend and (factor := tested_factor(study)):
        studies[TREND] = _with_scores(study, factor, trend_scores(question, factor))
    return studies


def tested_splines(study: Study) -> list[Covariate]:
    """Return the splines whose main effects are tested."""
    return [c for c in study.covariates if isinstance(c.coding, Spline) and (c.name,) in study.test]


def tested_factor(study: Study) -> Covariate | None:
    """Return the exposure if it is a single factor, whose levels are then the arms of the study."""
    return next((c for c in study.covariates if c.levels and study.test == ((c.name,),)), None)


def trend_scores(question: Question, factor: Covariate) -> tuple[float, ...]:
    """Return the score of each level: the user's, or else 0, 1, 2 and so on."""
    text = scores(TREND, question.spec.trend)  # a saved file may hold any text
    if isinstance(text, bool):
        return tuple(map(float, range(len(factor.levels))))
    given = [float(word) for word in text.split(",")]
    if len(given) != len(factor.levels):
        raise InputError(
            f"The test for trend has {len(given)} scores, but {quoted(factor.name)} has {len(factor.levels)} "
            f"levels among the subjects used: {quoted_list(factor.levels, 20)}. Give one score for each, in "
            "that order (--trend)."
        )
    return tuple(given)


def trend_notices(question: Question) -> list[Notice]:
    """Warn if a trend was asked for and has no factor, or runs over words that are in alphabetical order."""
    if not question.spec.trend:
        return []
    if (factor := tested_factor(question.study)) is None:
        return [Notice("trend_needs_levels")]
    levels = list(factor.levels)
    alphabetical = all(level[0].isalpha() for level in levels) and levels == sorted(levels, key=str.casefold)
    if alphabetical and levels[2:] and question.spec.trend is True:
        return [Notice("trend_alphabetical", {"column": factor.name, "levels": levels})]
    return []


@memoised
def _with_scores(study: Study, factor: Covariate, of_level: tuple[float, ...]) -> Study:
    """Return the study with the factor replaced by its scores. Levels that share a score are merged."""
    scored = replace(factor, values=np.take(of_level, factor.values.astype(int)), coding=Linear())
    covariates = [scored if c is factor else c for c in study.covariates]
    pattern = group_rows((c.values for c in covariates), len(study.totals))
    first = np.unique(pattern, return_index=True)[1]
    return replace(
        study,
        events=np.bincount(pattern, study.events).astype(np.int64),
        totals=np.bincount(pattern, study.totals).astype(np.int64),
        covariates=tuple(replace(c, values=c.values[first]) for c in covariates),
    )


@memoised
def _against_line(study: Study) -> Study:
    """Return the study whose H0 has each tested spline as a straight line, and whose H1 is the same model."""
    # The null character makes a name that no column has. It is never shown.
    bends = {
        c.name: Covariate(f"{c.name}\0", c.values, Curvature(*astuple(c.coding)), c.label)
        for c in tested_splines(study)
    }
    lines = [replace(c, coding=Linear()) if c.name in bends else c for c in study.covariates]
    curved = [
        product
        for term in study.test
        for product in itertools.product(
            *([name, bends[name].name] if name in bends else [name] for name in term)
        )
        if product != term
    ]
    return replace(
        study, covariates=(*lines, *bends.values()), adjust=study.adjust + study.test, test=tuple(curved)
    )
