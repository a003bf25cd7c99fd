"""An analysis of subgroups in words, tables and JSON.

It leads with the tests of whether the effect differs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ipcore.analyses.checks import table_notices
from ipcore.analyses.joint import Joint
from ipcore.analyses.question import Question, Record
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.shape import tested_factor
from ipcore.analyses.subgroups import Grouping, Subgroups
from ipcore.analyses.subsets import middle_halves, tested_columns
from ipcore.analyses.test import HypothesisTest
from ipcore.core.notices import Notice
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.render.document import Block, Figure, Paragraph, ResultTable
from ipcore.views import coefficients, names, terms, wording
from ipcore.views.allowed import still_allowed
from ipcore.views.evidence import verdict
from ipcore.views.frame import Parts, bayes_factors, framed
from ipcore.views.notices import stated, worded
from ipcore.views.numbers import NumberFormat
from ipcore.views.related import answer_keys, subset_keys
from ipcore.views.subgroup_rows import columns_words, subgroups_forest, subgroups_table, subject
from ipcore.views.test.report import keys


def joint_grid(test: HypothesisTest, joint: Joint) -> ResultTable:
    """Return the table of two binary exposures against one common reference, with the RERI."""
    study = test.study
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
        names.for_design(test.question, "standardised risk ratio")
        if joint.standardised
        else names.measure(test.question)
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
    first, *others = record.groupings
    by = [_grouping_keys(record, grouping) for grouping in record.groupings]
    overall = _group_keys(record.question, record.overall)
    shown: dict[str, Any] = {
        "by": by,
        "overall": {key: overall[key] for key in ("subjects", "events", "arms", "p_value_lrt", "effects")},
    }
    details: list[Block] = [Figure(subgroups_forest(record)), subgroups_table(record)]
    notices = list(_notices(record))
    if not others:
        shown |= {"by": first.column, **{key: by[0][key] for key in ("interaction", "groups", "joint")}}
        notices = [*first.joint_notices, *notices]
        if first.interaction and first.joint and first.joint_applies:
            details.append(joint_grid(first.interaction, first.joint))
    return Parts(
        title=f"Does the {subject(record)} differ by {columns_words(record, 'or')}?",
        sentence=_headline(record),
        details=details,
        methods=_methods(record),
        keys=shown,
        options={"by": [grouping.column for grouping in record.groupings]},
        notices=notices,
        notes=[
            "Choose the groups before seeing the data: among many, some will differ by chance.",
            f"The test compares {names.measure(record.question)}s. Where those are equal, the absolute"
            " effects can still differ, if the outcome is more common in one group than in another.",
        ],
        computing=[
            Paragraph(_prefix(record, [grouping.label]) + verdict(grouping.interaction.evidence))
            for grouping in record.groupings
            if grouping.interaction
        ],
    )


VIEW = framed("subgroups", parts)


def _grouping_keys(record: Subgroups, grouping: Grouping) -> dict[str, Any]:
    """Return the JSON of one column. A test of interaction that has no result has only the main keys."""
    difference, joint = grouping.difference, grouping.joint
    within = grouping.split.within if grouping.split else record.question
    brief = {
        "p_value_lrt": difference.p_value_lrt,
        **answer_keys(difference, record.settings.prior_probability),
    }
    return {
        "column": grouping.column,
        "interaction": keys(grouping.interaction) if grouping.interaction else brief,
        "groups": [{"level": group.name, **_group_keys(within, group)} for group in grouping.groups],
        "joint": joint and joint_keys(joint) | {"applies": grouping.joint_applies},
        "refusal": difference.refusal or None,
    }


def _group_keys(question: Question, group: RelatedTest) -> dict[str, Any]:
    factor = tested_factor(question.study)
    levels = map(factor.level_label, factor.levels) if factor else ()
    arms = [
        {"level": level, "events": events, "subjects": subjects}
        for level, (events, subjects) in zip(levels, group.arms, strict=True)
    ]
    return {**subset_keys(Record(question), group), "arms": arms}


def _prefix(record: Subgroups, labels: Sequence[str]) -> str:
    """Return the words that say which columns a remark is about, if the analysis has several."""
    return f"By {wording.listing(labels)}: " if record.groupings[1:] else ""


def _notices(record: Subgroups) -> Iterator[Notice]:
    """Yield the columns' refusals, and their warnings other than those that hold for all subjects.

    A warning that several columns share is given once.
    """
    shared = set(map(worded, table_notices(record.question)))
    about: dict[str, tuple[Notice, list[str]]] = {}
    for grouping in record.groupings:
        if grouping.difference.refusal:
            yield Notice("difference_not_tested", {"by": grouping.label, "why": grouping.difference.refusal})
        found = list(table_notices(grouping.split.within)) if grouping.split else []
        found = [notice for notice in found if worded(notice) not in shared]
        if test := grouping.interaction:
            found += [*test.evidence.warnings, *test.fit_warnings]
        for text, notice in {worded(notice): notice for notice in found}.items():
            about.setdefault(text, (notice, []))[1].append(grouping.label)
    for text, (notice, labels) in about.items():
        prefix, advice = _prefix(record, labels), text.removeprefix(stated(notice)).strip()
        yield replace(notice, words=(prefix + stated(notice), advice)) if prefix else notice


def _methods(record: Subgroups) -> str:
    study, settings = record.study, record.settings
    several = (
        " Each column was analysed separately, on the subjects with a value in it, with no adjustment for"
        " multiplicity."
    )
    return (
        f"We tested whether the {subject(record)} differed by {columns_words(record)} by comparing binomial"
        f" regressions ({LINKS[settings.link].label} link) of the outcome ({study.event_label}) with and"
        f" without their interaction{terms.adjusted_for(study)}. We then repeated the test of"
        f" {terms.terms_words(study, study.test)} within each group.{several if record.groupings[1:] else ''}"
        f" We used {bayes_factors(settings)}, and a prior probability of {settings.prior_probability:.10g} in"
        " each test."
    )


def _headline(record: Subgroups) -> str:
    """Return how probable it is that the effect differs by each column that forms groups."""
    tested = [(g, p) for g in record.groupings if (p := g.difference.p_value_lrt) is not None]
    if len(tested) == 1:
        return _one_difference(record, *tested[0])
    clauses: list[str] = []
    for grouping, p_value in tested:
        figure = "undetermined"
        if found := grouping.difference.usable:
            figure = wording.percent(found.log_bayes_factor, found.error, record.settings.prior_probability)
        caveat = f"{found.verdict}; " if found and found.verdict.qualifier else ""
        classical = wording.p_equals(p_value) + ("" if clauses else " for interaction")
        clauses.append(f"{figure} by {grouping.label} ({caveat}{classical})")
    return (
        f"The probability that the {names.measure(record.question)} for"
        f" {terms.terms_words(record.study, record.study.test)} differs is {wording.listing(clauses)}. These"
        f" {len(tested)} differences were each tested with no allowance for the others, so one may stand out"
        " by chance."
    )


def _one_difference(record: Subgroups, grouping: Grouping, p_value: float) -> str:
    """Return the headline for a single column, with the Bayes factor in words."""
    test, by, measure = grouping.interaction, grouping.label, names.measure(record.question)
    p = f"{wording.p_equals(p_value)} for interaction"
    if test is None or not test.verdict.quotable:
        return f"This run could not establish how probable it is that the {measure} differs by {by} ({p})."
    estimate = test.log_bayes_factor, test.evidence.error
    caveat = test.verdict.qualifier
    return (
        f"The probability that the {measure} for {terms.terms_words(record.study, record.study.test)} differs"
        f" by {by} is {wording.percent(*estimate, test.prior_probability)}: the {caveat}Bayes factor,"
        f" {wording.bayes_factor(*estimate)}, is"
        f" {wording.evidence_words(*estimate, 'a difference', 'no difference')} ({p})"
        f"{_still_allowed(test)}."
    )


def _still_allowed(test: HypothesisTest) -> str:
    """Return the clause on the differences that remain possible, if the evidence favours none."""
    if test.log_bayes_factor >= 0:
        return ""
    tested = [c for c in test.coefficients if c.tested]
    estimates = [Estimate(c.estimate, c.confidence_interval) for c in tested]
    expected = middle_halves(test.evidence, tested_columns(test.study))
    return f"; {still_allowed(test.question, estimates, expected)}"
