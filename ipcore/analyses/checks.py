"""What needs attention in a classical fit, or in what was asked of it."""

from collections.abc import Iterator

import numpy as np

from ipcore.analyses.effects.contrasts import tested_contrasts
from ipcore.analyses.models import tested_fit
from ipcore.analyses.question import Question
from ipcore.design.study import Study
from ipcore.glm.fit_tests import goodness_of_fit, homogeneity
from ipcore.glm.links import LINKS
from ipcore.notices import Notice
from ipcore.study_designs import DESIGNS

_PLAINLY = 0.01  # the p-value below which a misfit is worth a warning: a right model seldom gets one


def outcome_notices(study: Study) -> Iterator[Notice]:
    if not study.events.any() or (study.events == study.totals).all():
        yield Notice("constant_outcome", {"everyone": bool(study.events.any())})


def design_notices(question: Question) -> Iterator[Notice]:
    """These follow the settings, which may change after the run."""
    design, link = DESIGNS.get(question.settings.design or ""), LINKS[question.settings.link]
    if design and not design.gives_risks and link.ratio != "odds ratio":
        yield Notice("case_control_link", {"link": link.label})


def threshold_notices(question: Question) -> Iterator[Notice]:
    settings, design = question.settings, DESIGNS.get(question.settings.design or "")
    if not (settings.threshold_difference or (settings.threshold and not LINKS[settings.link].ratio)):
        return
    if not (design and design.gives_risks):
        yield Notice("threshold_needs_risks", {"design_known": design is not None})
    elif not all(contrast.scenarios for contrast in tested_contrasts(question.study)):
        yield Notice("threshold_on_interaction")


def fit_notices(study: Study, link: str) -> Iterator[Notice]:
    yield from outcome_notices(study)
    if study.matched_by:  # the fit is not the one that is reported
        return
    fit, design = tested_fit(study, link), study.design(study.adjust + study.test)
    if absent := [design.labels[at] for at in np.flatnonzero(np.isnan(fit.estimates))]:
        yield Notice("separation", {"coefficients": absent})
    if fit.at_edge:
        yield Notice("fit_at_edge")
    if differing := list(_effect_modifiers(study, link)):
        yield from differing  # which is a misfit too, and says more
    elif (p := goodness_of_fit(fit, design.matrix, LINKS[link], study.events, study.totals)) is not None:
        yield from [Notice("poor_fit", {"p_value": p})] if p < _PLAINLY else []


def _effect_modifiers(study: Study, link: str) -> Iterator[Notice]:
    """The adjusted factors between whose levels a tested main effect differs, by Bonferroni's rule."""
    terms = study.adjust + study.test
    design, fit = study.design(terms), tested_fit(study, link)
    factors = [study.covariate(name) for name, *more in study.adjust if not more]
    pairs = [
        (study.covariate(name), factor)
        for name, *more in study.test
        for factor in factors
        if factor.levels and not more and not any({name, factor.name} <= set(term) for term in terms)
    ]
    for exposure, factor in pairs:
        columns = design.matrix[:, [term == (exposure.name,) for term in design.terms]]
        strata = factor.values.astype(np.int64)
        p = homogeneity(fit, design.matrix, LINKS[link], study.events, study.totals, columns, strata)
        if p is not None and p < _PLAINLY / len(pairs):
            facts = {"exposure": exposure.label, "factor": factor.label, "column": factor.name, "p_value": p}
            yield Notice("effect_differs", facts)
