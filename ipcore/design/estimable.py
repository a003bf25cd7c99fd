"""Whether the data can tell a study's terms apart."""

import math

import numpy as np

from ipcore.choices.effort import MAX_COEFFICIENTS
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.study import Design, Study, Term, dependencies, term_name
from ipcore.table.phrases import quoted, quoted_list


def check_estimable(study: Study) -> list[Notice]:
    """Refuse a model with too many coefficients or an aliased term.

    Returns a warning if some columns of an interaction have to be left out.
    """
    terms = (*study.adjust, *study.test)
    _check_size(study, terms)
    design = study.full_design(terms)
    aliased = dependencies(design.matrix, range(1, len(design.terms)))
    for at in aliased:
        term = design.terms[at]
        if len(term) == 1 or all(
            other in aliased for other, owner in enumerate(design.terms) if owner == term
        ):
            raise InputError(_aliased(design, at, aliased[at]))
    left_out = [design.labels[at] for at in aliased]
    return [Notice("empty_combinations", {"coefficients": left_out})] if left_out else []


def _check_size(study: Study, terms: tuple[Term, ...]) -> None:
    sizes = {term: math.prod(len(study.covariate(name).comparisons) for name in term) for term in terms}
    if (count := 1 + sum(sizes.values())) > MAX_COEFFICIENTS:
        largest = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"The model has {count:,} coefficients, above the limit of {MAX_COEFFICIENTS}; "
            f"{quoted(term_name(largest))} takes {sizes[largest]:,}. "
            "Leave out terms or identifiers, or merge levels."
        )


def _aliased(design: Design, column: int, needs: list[int]) -> str:
    """Return the refusal for a design column that is a linear combination of the columns `needs`."""
    term = design.terms[column]
    name = quoted(term_name(term))
    if len(term) > 1:
        return (
            f"The interaction {name} cannot be estimated: too few combinations of {quoted_list(term)} have "
            "subjects, or other terms already describe it. Leave it out, or merge levels."
        )
    others = dict.fromkeys(term_name(design.terms[at]) for at in needs if design.terms[at] != term)
    return (
        f"{name} duplicates {quoted_list(others)}: among the subjects used, {quoted(design.names[column])} "
        "follows exactly from the rest, so their effects cannot be told apart. Leave one of them out."
    )


def poor_references(study: Study) -> list[Notice]:
    """Warn of each factor whose reference level has no events or only events, and suggest a better level.

    Against such a reference no ratio of the factor is finite, whereas against another only one ratio is lost.
    """
    notices = []
    for covariate in study.covariates:
        if len(covariate.levels) < 3 or covariate.name == study.matched_by:
            continue
        events, totals = (np.bincount(covariate.values.astype(int), c) for c in (study.events, study.totals))
        mixed = (events > 0) & (events < totals)
        own = covariate.levels.index(str(covariate.reference))
        if not mixed[own] and mixed.sum() > 1:
            better = covariate.levels[int(np.argmax(events * (totals - events) / totals))]
            facts = {"column": covariate.name, "level": covariate.reference, "better": better}
            notices.append(Notice("poor_reference", facts | {"none": bool(events[own] == 0)}))
    return notices
