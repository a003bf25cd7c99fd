"""The table and the forest plot of subgroups, as a trial report has them.

All subjects come first. Each column then has a heading with its test of a difference, and a row for each
group.
"""

from collections.abc import Sequence
from dataclasses import replace

from ipcore.analyses.related import RelatedTest
from ipcore.analyses.shape import tested_factor
from ipcore.analyses.subgroups import Grouping, Subgroups
from ipcore.render.chart import BLUE, GREY, Chart
from ipcore.render.document import ResultTable
from ipcore.views import names, terms, wording
from ipcore.views.allowed import tested_labels
from ipcore.views.figures import ForestRow, forest_chart
from ipcore.views.related import estimate_format, probability_cell, subsets_table

_INDENT = "\N{EM SPACE}"
_NO_GROUPS = "forms no groups"
_DO_NOT_COMPARE = (
    "The groups' probabilities also reflect their sizes, so they do not show whether the groups differ. The "
    "test of the difference does."
)


def subject(record: Subgroups) -> str:
    """Return the effect in question as a phrase, such as "effect of smoking"."""
    return terms.effect_of(terms.terms_words(record.study, record.study.test), record.settings.design)


def columns_words(record: Subgroups, word: str = "and") -> str:
    """Return the columns that form groups as a phrase, such as "sex, age and site"."""
    return wording.listing([grouping.label for grouping in record.groupings if grouping.split], word)


def subgroups_table(record: Subgroups, running: bool = False) -> ResultTable:
    """Return the table.

    While the analysis is `running`, the Bayes factors that are to come are left blank.
    """
    tests, arms = _tests(record), _arms(record)
    title = _title(record)
    plain = subsets_table(record, tests, "Subgroup", title, _DO_NOT_COMPARE, adjustment=_analysed(record))
    counts = list(arms.values()) or plain.header[1:2]
    header = ["Subgroup", *counts, *plain.header[2:], "p for interaction", "Probability of a difference"]
    cells = dict(zip(tests, plain.rows, strict=True))

    def row(test: RelatedTest, name: str, answered: bool) -> list[str]:
        own = cells[test]
        return [
            name,
            *_counts(test, list(arms), " / "),
            *own[2:-2],
            *(own[-2:] if answered else ("", "")),
            "",
            "",
        ]

    def waiting(test: RelatedTest) -> bool:
        return running and test.stopped and test.testable

    rows = [row(record.overall, record.overall.name, answered=False)]
    for grouping in record.groupings:
        p_value = wording.p_value(grouping.difference.p_value_lrt)
        probability = "" if waiting(grouping.difference) else _probability(record, grouping)
        rows.append([f"By {grouping.label}", *[""] * (len(header) - 3), p_value, probability])
        rows += [row(group, _INDENT + group.name, not waiting(group)) for group in grouping.groups]
    caption = f"Counts are events / subjects. {plain.caption}" if arms else plain.caption
    return replace(plain, header=header, rows=rows, caption=caption)


def subgroups_forest(record: Subgroups) -> Chart:
    """Return the forest plot. An exposure with several contrasts has a row for each in every group."""
    numbers, labels = estimate_format(record, _tests(record)), tested_labels(record.study)
    arms, measure = _arms(record), names.measure(record.question)
    compared = list(arms) if len(arms) == 2 else []

    def rows_of(test: RelatedTest, color: int) -> list[ForestRow]:
        counts = "" if labels[1:] else f"{' vs '.join(_counts(test, compared, '/'))} · "
        return [
            ForestRow(
                f"{test.name} · {label}" if labels[1:] else test.name,
                estimate.estimate,
                estimate.confidence_interval,
                counts + numbers.confidence(estimate),
                color,
            )
            for label, estimate in zip(labels, test.estimates, strict=True)
        ]

    key = f"{measure} (95% CI)" if labels[1:] else f"events/subjects · {measure} (95% CI)"
    rows = [ForestRow(labels[0] if compared else "", None, None, wording.capitalised(key))]
    rows += rows_of(record.overall, GREY)
    for grouping in record.groupings:
        text, p_value = _probability(record, grouping), grouping.difference.p_value_lrt
        if p_value is not None:
            text = f"Interaction: {wording.p_equals(p_value)}, probability {text}"
        rows.append(ForestRow(f"By {grouping.label}", None, None, text, heading=True))
        rows += [row for group in grouping.groups for row in rows_of(group, BLUE)]
    caption = (
        "Bars are 95% confidence intervals. Beside each column's name are the p-value for interaction and the"
        f" probability that the {measure} differs between its groups. {_analysed(record)}"
    )
    return forest_chart(_title(record), wording.capitalised(measure), rows, numbers.ratio, caption)


def _title(record: Subgroups) -> str:
    """Return a title that names the outcome, since a manuscript may have several."""
    study, randomised = record.study, terms.effect(record.settings.design) == "effect"
    relation = "Effect of {} on" if randomised else "Association of {} with"
    exposure = terms.terms_words(study, study.test)
    return f"{relation.format(exposure)} the outcome ({study.event_label}), by {columns_words(record)}"


def _tests(record: Subgroups) -> list[RelatedTest]:
    return [record.overall, *(group for grouping in record.groupings for group in grouping.groups)]


def _arms(record: Subgroups) -> dict[int, str]:
    """Return the label of each level of the tested factor by its position, with the reference last."""
    if (factor := tested_factor(record.study)) is None:
        return {}
    levels = sorted(enumerate(factor.levels), key=lambda pair: pair[1] == factor.reference)
    return {at: f"{factor.label}: {factor.level_label(level)}" for at, level in levels}


def _counts(test: RelatedTest, arms: Sequence[int], slash: str) -> list[str]:
    """Return the events and subjects of these arms, or of the whole group if there are no arms."""
    pairs = [test.arms[at] for at in arms] or [(test.events, test.subjects)]
    return [f"{events:,}{slash}{subjects:,}" for events, subjects in pairs]


def _probability(record: Subgroups, grouping: Grouping) -> str:
    """Return the probability that the effect differs between the column's groups, or why there is none."""
    prior = record.settings.prior_probability
    return probability_cell(grouping.difference, prior) if grouping.split else _NO_GROUPS


def _analysed(record: Subgroups) -> str:
    """Return the sentences on what the estimates are adjusted for, and on columns with fewer subjects."""
    study, everyone = record.study, record.overall.subjects
    within = f"adjusted for {terms.terms_words(study, study.adjust)}" if study.adjust else "unadjusted"
    if any(grouping.split and (grouping.column,) in study.adjust for grouping in record.groupings):
        within += ", other than the column that forms it"
    sentences = [f"Each group is analysed alone, {within}."]
    if record.overall_adjust:
        adjusted = terms.terms_words(study, record.overall_adjust)
        sentences.append(f"The estimate for all subjects is adjusted for {adjusted}.")
    for grouping in record.groupings:
        if 0 < (size := sum(group.subjects for group in grouping.groups)) < everyone:
            sentences.append(f"The groups by {grouping.label} hold {size:,} of the {everyone:,} subjects.")
    return " ".join(sentences)
