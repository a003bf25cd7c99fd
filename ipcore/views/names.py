"""The names of a study's measures, contrasts and directions, using the user's own labels."""

from ipcore.analyses.effects import ODDS_RATIO, RISK_DIFFERENCE, Contrast, Scenario, Threshold
from ipcore.analyses.models import log_link_fails
from ipcore.analyses.question import Question
from ipcore.choices.study_designs import DESIGNS
from ipcore.design.coding import Spline
from ipcore.design.study import Study
from ipcore.glm.links import LINKS
from ipcore.table.phrases import number_text
from ipcore.views import coefficients, terms, wording


def is_ratio(question: Question) -> bool:
    """Whether the effect is reported as a ratio, such as an odds ratio, and not on the link's own scale."""
    return bool(LINKS[question.settings.link].ratio or question.study.matched_by)


def measure(question: Question) -> str:
    """Return the name of the effect measure, such as `odds ratio`. For matched sets it is always that."""
    name = ODDS_RATIO if question.study.matched_by else coefficients.measure(question.settings.link)
    return for_design(question, name)


def for_design(question: Question, phrase: str) -> str:
    """Return a phrase about risks in the design's own word: a cross-sectional study has prevalences."""
    design = DESIGNS.get(question.settings.design or "")
    return phrase.replace("risk", design.risk) if design else phrase


def qualified_measure(question: Question) -> str:
    """Return the measure's name with any qualifier, such as `adjusted odds ratio`."""
    study = question.study
    kind = "conditional " if study.matched_by else "adjusted " if study.adjust else ""
    return kind + measure(question)


def gives_risks(question: Question) -> bool:
    """Whether the study can estimate risks. This is true unless its design is known to be case-control."""
    design = DESIGNS.get(question.settings.design or "")
    return design is None or design.gives_risks


def p_value_test(question: Question) -> str:
    """Return the name of the test that gives the p-value to quote, as it stands before the word "test"."""
    study = question.study
    if study.pooled:
        return "pooled Wald" if study.pooled.p_value_wald else "pooled likelihood-ratio"
    return "Wald" if study.matched_by or log_link_fails(study, question.settings.link) else "likelihood-ratio"


def claim(question: Question) -> str:
    """Return what H1 claims, such as `an association with smoking`."""
    tested = terms.terms_words(question.study, question.study.test)
    return f"an {terms.effect_of(tested, question.settings.design)}"


def contrast_label(study: Study, contrast: Contrast) -> str:
    """Return the contrast's label. If it is part of an interaction, the label says where it applies."""
    label = terms.coefficient_labels(study)[contrast.column]
    covariate = study.covariate(contrast.term[0])
    if isinstance(covariate.coding, Spline) and contrast.value is not None:
        label = covariate.coding.comparison(covariate.name, covariate.label, contrast.value).label
    return label + where_it_holds(study, contrast)


def where_it_holds(study: Study, contrast: Contrast) -> str:
    """Return a clause such as `, averaged over sex`, or "" if the contrast has no effect modifiers."""
    others = [study.covariate(name) for name in contrast.modifiers]
    if not others:
        return ""
    if contrast.scenarios:
        return f", averaged over {wording.listing([other.label for other in others])}"
    places = [f"{c.label} is {c.baseline}" for c in others]
    return f", where {wording.listing(places)}"


def scenario_label(study: Study, scenario: Scenario) -> str:
    """Return the exposure of a scenario as it follows "the risk with", such as `smoking “yes”`."""
    covariate = study.covariate(scenario.covariate)
    if scenario.value is not None:
        return f"{covariate.label} at {number_text(scenario.value)}"
    if scenario.level is not None:
        return f"{covariate.label} “{covariate.level_label(scenario.level)}”"
    return f"{covariate.label} {f'{scenario.shift:,.10g} higher' if scenario.shift else 'as observed'}"


def directions(question: Question, contrasts: list[Contrast]) -> tuple[str, str, str]:
    """Return the names of the three possibilities, such as `lower risk`, `no effect` and `higher risk`."""
    none = f"no {terms.effect(question.settings.design)}"
    if any(len(contrast.term) > 1 for contrast in contrasts):  # an interaction raises nobody's risk by itself
        return (
            ("ratio below 1", none, "ratio above 1") if is_ratio(question) else ("below 0", none, "above 0")
        )
    noun = for_design(question, "risk") if gives_risks(question) else "odds"
    return f"lower {noun}", none, f"higher {noun}"


def threshold_sides(beyond: Threshold) -> tuple[str, str]:
    """Return the names of the two regions beyond a threshold, such as `below 0.67` and `above 1.5`."""
    if beyond.measure == RISK_DIFFERENCE:
        return f"below −{100 * beyond.threshold:.4g}", f"above {100 * beyond.threshold:.4g}"
    digits = max(2, wording.first_digit(beyond.threshold - 1) + 1)
    return f"below {1 / beyond.threshold:.{digits}g}", f"above {beyond.threshold:.{digits + 1}g}"


def threshold_measure(question: Question, beyond: Threshold) -> str:
    """Return the name of the measure on which a threshold is set, with its unit if it has one."""
    name = for_design(question, beyond.measure)
    return f"{name} in percentage points" if beyond.measure == RISK_DIFFERENCE else name
