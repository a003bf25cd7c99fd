"""What each tested coefficient compares.

For a factor it is one level with the reference level. For a measurement it is each subject's own value plus
one unit with her own value. Where the exposure interacts with other covariates it is the mean of that
difference over the subjects. The coefficient of an interaction compares two effects, and so no two risks.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.design.study import Covariate, Study, Term
from ipcore.memo import memoised


class Scenario(NamedTuple):
    """Every subject given one level of a factor, or a measurement raised by `shift`."""

    covariate: str
    level: str | None = None
    shift: float = 0.0

    def applied(self, covariate: Covariate) -> Covariate:
        if self.level is None:
            return replace(covariate, values=covariate.values + self.shift)
        return replace(covariate, values=np.full(len(covariate.values), covariate.levels.index(self.level)))


def design_under(study: Study, *scenarios: Scenario) -> Floats:
    """The design of H1, had it been so."""
    moved = {s.covariate: s.applied(study.covariate(s.covariate)) for s in scenarios}
    terms = study.adjust + study.test
    full = replace(study, covariates=tuple(moved.get(c.name, c) for c in study.covariates)).full_design(terms)
    return full.matrix[:, [full.names.index(name) for name in study.design(terms).names]]


@dataclass(frozen=True, eq=False)
class Contrast:
    column: int  # in the design of H1
    name: str  # of that column
    term: Term
    level: str | None  # for the main effect of a factor
    combination: Floats  # its product with the coefficients is the contrast, on the scale of the link
    modifiers: tuple[str, ...] = ()  # the covariates with which a main effect interacts
    # With and without the exposure. If there are none, a main effect holds at its modifiers' reference.
    scenarios: tuple[Scenario, Scenario] | None = None


@memoised
def tested_contrasts(study: Study) -> tuple[Contrast, ...]:
    terms = study.adjust + study.test
    design, contrasts = study.design(terms), []
    for column, (name, term) in enumerate(zip(design.names, design.terms, strict=True)):
        if term in study.test:
            contrast = Contrast(column, name, term, None, np.eye(len(design.names))[column])
            contrasts.append(contrast if len(term) > 1 else _main_effect(study, contrast, design.terms))
    return tuple(contrasts)


def _main_effect(study: Study, contrast: Contrast, owners: tuple[Term, ...]) -> Contrast:
    covariate = study.covariate(contrast.term[0])
    compared = covariate.comparisons[contrast.column - owners.index(contrast.term)]
    contrast = replace(contrast, level=compared.level)
    exposed = Scenario(covariate.name, compared.level, compared.shift)
    scenarios = exposed, Scenario(covariate.name, covariate.reference)
    products = [term for term in study.adjust + study.test if len(term) > 1 and covariate.name in term]
    if not products:
        return replace(contrast, scenarios=scenarios)

    modifiers = dict.fromkeys(name for term in products for name in term if name != covariate.name)
    contrast = replace(contrast, modifiers=tuple(modifiers))
    # No mean can be had if some combination has no subjects, and it is not 0 under H0 if H0 has the product.
    complete = len(study.full_design(products).names) - 1 == sum(owner in products for owner in owners)
    if not complete or any(term in study.adjust for term in products):
        return contrast
    difference = design_under(study, scenarios[0]) - design_under(study, scenarios[1])
    return replace(contrast, combination=study.totals @ difference / study.totals.sum(), scenarios=scenarios)
