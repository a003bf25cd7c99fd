"""An analysis of subgroups in words, tables and JSON.

It leads with the test of whether the effect differs.
"""

from dataclasses import replace
from typing import Any

from ipcore.analyses.subgroups import Joint, Subgroups
from ipcore.analyses.subsets import middle_halves, tested_columns
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.render.chart import Chart
from ipcore.render.document import Figure, Paragraph, ResultTable
from ipcore.views import coefficients, names, terms, wording
from ipcore.views.allowed import still_allowed
from ipcore.views.evidence import verdict
from ipcore.views.frame import Parts, bayes_factors, framed
from ipcore.views.numbers import NumberFormat
from ipcore.views.related import subset_keys, subsets_table, tests_forest
from ipcore.views.test.report import keys

_DO_NOT_COMPARE = (
    "The groups' probabilities also reflect their sizes, so they do not show whether the groups differ. The "
    "test of the difference does."
)


def joint_grid(record: Subgroups, joint: Joint) -> ResultTable:
    """Return the table of two binary exposures against one common reference, with the RERI."""
    study = record.interaction.study
    first, second = (study.covariate(name) for name in study.test[0])
    ratios = [cell.log_ratio for cell in joint.cells]
    classical, posterior = NumberFormat.classical(ratios, True), NumberFormat.posterior(ratios, True)
    rows = [
        [
            first.level_label(cell.levels[0]),
            second.level_label(cell.levels[1]),
            f"{cell.events:,} / {cell.subjects:,}",
            classical.confidence(cell.log_ratio) if at else "1 (reference)",
            posterior.credible(cell.log_ratio) if at else "",
        ]
        for at, cell in enumerate(joint.cells)
    ]
    excess = NumberFormat.classical([joint.reri], False)
    rows.append(
        [
            "RERI",
            "",
            "",
            excess.confidence(joint.reri),
            NumberFormat.posterior([joint.reri], False).credible(joint.reri),
        ]
    )
    measure = (
        names.for_design(record.question, "standardised risk ratio")
        if joint.standardised
        else names.measure(record.question)
    )
    header = [
        first.label,
        second.label,
        "Events / subjects",
        f"{wording.capitalised(measure)} (95% CI)",
        "Posterior median (95% CrI)",
    ]
    caption = (
        "RERI: relative excess risk due to interaction, which is 0 if the two excess risks add. "
        f"{coefficients.INTERVALS}, given the model with the interaction."
    )
    return ResultTable(header, rows, caption, 2, title="Both exposures against one reference")


def joint_keys(joint: Joint) -> dict[str, Any]:
    """Return the JSON of the joint effects of two binary exposures."""
    cells = [
        {"levels": c.levels, "events": c.events, "subjects": c.subjects, "ratio": c.log_ratio.exp().to_dict()}
        for c in joint.cells
    ]
    return {"cells": cells, "standardised": joint.standardised, "reri": joint.reri.to_dict()}


def parts(record: Subgroups) -> Parts:
    """Return the words, figure, tables and JSON of an analysis of subgroups."""
    study, test, by = record.study, record.interaction, record.study.covariate(record.by).label
    grid = subsets_table(
        record, record.groups, wording.capitalised(by), f"The test within each level of {by}", _DO_NOT_COMPARE
    )
    return Parts(
        title=f"Does the {_subject(record)} differ by {by}?",
        sentence=_sentence(record, by),
        details=[
            Figure(_forest(record, by)),
            grid,
            *([joint_grid(record, record.joint)] if record.joint and record.joint_applies else []),
        ],
        methods=(
            f"We tested whether the {_subject(record)} differed by {by} by comparing binomial regressions"
            f" ({LINKS[record.settings.link].label} link) of the outcome ({study.event_label}) with and"
            f" without their interaction{terms.adjusted_for(study)}. We then repeated the test of"
            f" {terms.terms_words(study, study.test)} within each group. We used"
            f" {bayes_factors(record.settings)}, and a prior probability of"
            f" {record.settings.prior_probability:.10g} in each test."
        ),
        keys={
            "by": record.by,
            "interaction": keys(test),
            "groups": [{"level": group.name, **subset_keys(record, group)} for group in record.groups],
            "joint": record.joint and joint_keys(record.joint) | {"applies": record.joint_applies},
        },
        options={"by": record.by},
        notices=[*test.evidence.warnings, *test.fit_warnings],
        notes=[
            "Choose the groups before seeing the data: among many, some will differ by chance.",
            f"The test compares {names.measure(record.question)}s. Where those are equal, the absolute"
            " effects can still differ, if the outcome is more common in one group than in another.",
        ],
        computing=[Paragraph(verdict(test.evidence))],
    )


VIEW = framed("subgroups", parts)


def _subject(record: Subgroups) -> str:
    """Return the effect in question as a phrase, such as "effect of smoking"."""
    return terms.effect_of(terms.terms_words(record.study, record.study.test), record.settings.design)


def _sentence(record: Subgroups, by: str) -> str:
    """Return the headline: how probable it is that the effect differs between the groups."""
    test, measure = record.interaction, names.measure(record.question)
    p = f"{wording.p_equals(test.p_value_lrt)} for interaction"
    if not test.verdict.quotable:
        return f"This run could not establish how probable it is that the {measure} differs by {by} ({p})."
    estimate = test.log_bayes_factor, test.evidence.error
    caveat = test.verdict.qualifier
    return (
        f"The probability that the {measure} for {terms.terms_words(record.study, record.study.test)} differs"
        f" by {by} is {wording.percent(*estimate, test.prior_probability)}: the {caveat}Bayes factor,"
        f" {wording.bayes_factor(*estimate)}, is"
        f" {wording.evidence_words(*estimate, 'a difference', 'no difference')} ({p})"
        f"{_still_allowed(record)}."
    )


def _still_allowed(record: Subgroups) -> str:
    """Return the clause on the differences that remain possible, if the evidence favours none."""
    test = record.interaction
    if test.log_bayes_factor >= 0:
        return ""
    tested = [c for c in test.coefficients if c.tested]
    estimates = [Estimate(c.estimate, c.confidence_interval) for c in tested]
    expected = middle_halves(test.evidence, tested_columns(test.study))
    return f"; {still_allowed(test.question, estimates, expected)}"


def _forest(record: Subgroups, by: str) -> Chart:
    """The forest plot of the estimate in each subgroup, and in all together."""
    groups = [replace(group, name=f"{by}: {group.name}") for group in record.groups]
    study = record.study
    within = f"adjusted for {terms.terms_words(study, study.adjust)}" if study.adjust else "unadjusted"
    caption = (
        f"Bars are 95% confidence intervals. Each group is analysed alone, {within}."
        f" The estimate for all groups is adjusted for {terms.terms_words(study, record.pooled_adjust)}."
    )
    return tests_forest(record, groups, [record.overall], f"The {_subject(record)}, by {by}", caption)
