"""How much a far value moves the classical estimate."""

from dataclasses import replace
from typing import Any

import numpy as np

from ipcore.analyses.models import model_fit
from ipcore.analyses.question import Question
from ipcore.design.study import Study
from ipcore.glm import classical
from ipcore.glm.links import LINKS
from ipcore.memo import memoised
from ipcore.notices import Notice


def table_notices(question: Question) -> tuple[Notice | str, ...]:
    """The study's warnings. That of a far value gains the estimates with and without it, under the link."""
    return _with_influence(question.study, question.settings.link)


@memoised
def _with_influence(study: Study, link: str) -> tuple[Notice | str, ...]:
    return tuple(
        replace(notice, facts={**notice.facts, "change": _change(study, link, notice)})
        if isinstance(notice, Notice)
        and notice.code == "far_value"
        and not notice.words
        and not study.matched_by
        else notice
        for notice in study.warnings
    )


def _change(study: Study, link: str, notice: Notice) -> dict[str, Any] | None:
    """The tested coefficient that moves most, and the p-value. None if the model needs those rows."""
    values, (low, high) = study.covariate(notice.facts["column"]).values, notice.facts["usual"]
    kept, terms = (low <= values) & (values <= high), study.adjust + study.test
    design = study.design(terms)
    if np.linalg.matrix_rank(design.matrix[kept]) < len(design.names):
        return None
    widths = len(study.design(study.adjust).names), len(design.names)
    counts = study.events[kept], study.totals[kept]
    without = [classical.fit(design.matrix[kept, :width], LINKS[link], *counts) for width in widths]
    with_it = [model_fit(study, each, link) for each in (study.adjust, terms)]
    before, after = with_it[1].estimates, without[1].estimates
    shifts = np.nan_to_num(np.abs(after - before) / without[1].standard_errors)
    first = widths[0] if study.test else 1
    at = first + int(shifts[first:].argmax())
    return {
        "link": link,
        "coefficient": design.labels[at],
        "estimates": [None if np.isnan(value) else float(value) for value in (before[at], after[at])],
        "p_values": [classical.likelihood_ratio(*fits) for fits in (with_it, without)] if study.test else [],
    }
