"""A study's terms and hypotheses in words, with the user's own labels."""

from collections.abc import Sequence

from ipcore.choices.study_designs import randomised
from ipcore.design.study import Study, Term
from ipcore.views import wording


def effect(design: str | None) -> str:
    """Return "effect" for a randomised study and "association" otherwise. Both words follow "an"."""
    return "effect" if randomised(design) else "association"


def effect_of(what: str, design: str | None) -> str:
    """Return `effect of smoking` for a randomised study, and `association with smoking` otherwise."""
    return f"{effect(design)} {'of' if randomised(design) else 'with'} {what}"


def terms_words(study: Study, terms: Sequence[Term]) -> str:
    """List terms in words, such as `age, sex and the age × sex interaction`."""
    labels = [(study.term_label(term), len(term) > 1) for term in terms]
    return wording.listing([f"the {label} interaction" if product else label for label, product in labels])


def adjusted_for(study: Study) -> str:
    """Return a clause such as `, after adjusting for age`, or "" if nothing is adjusted for."""
    return f", after adjusting for {terms_words(study, study.adjust)}" if study.adjust else ""


def hypotheses(study: Study, design: str | None = None) -> tuple[str, str]:
    """Return H0 and H1, each as a sentence."""
    tested = terms_words(study, study.test)
    preposition = "on" if randomised(design) else "with"
    tail = f"{preposition} the outcome ({study.event_label}){adjusted_for(study)}."
    if len(study.test) == 1:
        return (
            f"There is no {effect(design)} of {tested} {tail}",
            f"There is an {effect(design)} of {tested} {tail}",
        )
    relation = f"an {effect(design)} {tail}"
    return f"None of {tested} has {relation}", f"Taken together, {tested} have {relation}"


def denial(study: Study) -> str:
    """Return H0 as a short sentence, to follow the sentence of H1."""
    return "There is none." if len(study.test) == 1 else "None of them has."


def coefficient_labels(study: Study) -> list[str]:
    """Return what each column of H1's design compares, such as `stage: 3 vs 1` or `age, per 10`."""
    design = study.design(study.adjust + study.test)
    labels = list(design.labels)
    for covariate in study.covariates:
        if (covariate.name,) in design.terms:
            first, own = design.terms.index((covariate.name,)), [each.label for each in covariate.comparisons]
            labels[first : first + len(own)] = own
    return labels
