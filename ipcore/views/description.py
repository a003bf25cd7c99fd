"""Table 1 in words, as a table, as a figure of standardised differences, and as JSON."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ipcore.analyses.description import SKEWED, Characteristic, Description, Groups
from ipcore.choices.study_designs import randomised
from ipcore.design.summaries import Summary
from ipcore.render.chart import GREY, Axis, Chart, Panel, Points, Rule
from ipcore.render.document import LONGEST_NAME, Block, Facts, Figure, Heading, Paragraph, ResultTable
from ipcore.table.phrases import counted, listed
from ipcore.tidy.words import NO, YES, key_of
from ipcore.version import __version__
from ipcore.views import sections, wording
from ipcore.views.command import command_for
from ipcore.views.flow import flow_blocks, flow_keys, flow_sentence
from ipcore.views.frame import laid_out
from ipcore.views.notices import worded
from ipcore.views.view import Parts

IMBALANCE = 0.1  # the customary threshold for a standardised difference
_INDENT = "\u2003"
_MOST_DRAWN = 40
_STATISTICS = {"mean": "mean (SD)", "median": "median (Q1, Q3)", "counts": "n (%)"}


def parts(record: Description) -> Parts:
    """Return the content of Table 1, from which its text, report and JSON are made."""
    notices = {worded(notice): notice for notice in record.notices}
    options = asdict(record.contents)
    if record.contents.by == "" and not record.setup.spec.test:
        options["by"] = None
    command = command_for("describe", record.setup, **options)
    sentence, notes, chart = _sentence(record), list(_notes(record)), differences_chart(record)
    left_out = flow_sentence(record.flow, record.setup.settings.design) or "No subject was left out."
    keys = {
        "subjects": record.subjects,
        "analysed_only": record.analysed,
        "by": record.groups.column or None,
        "groups": [
            {"level": level, "subjects": size}
            for level, size in zip(record.groups.levels, record.groups.sizes, strict=True)
        ],
        "ungrouped": record.ungrouped,
        "columns": [_keys(record, each) for each in record.characteristics],
        "columns_left_out": record.left_out,
        "flow": flow_keys(record.flow),
        "sentence": sentence,
        "warnings": list(notices),
        "notes": notes,
        "version": __version__,
        "command": command,
    }
    details: list[Block] = [main_table(record), *([Figure(chart)] if chart else [])]
    return Parts(
        title="Who were the subjects?",
        sentence=sentence,
        details=details,
        methods=" ".join([*_methods(record), *record.flow.methods, f"We used ipcore {__version__}."]),
        keys=keys,
        options=options,
        notices=list(notices.values()),
        notes=notes,
        results=sentence,
        flow=flow_blocks(record.flow, record.setup.settings.design),
        data=[Facts([("Subjects", f"{record.subjects:,} described. {left_out}")])],
        appendix=[Heading("The command that repeats this table"), Paragraph(command, "code")],
        command=command,
    )


def _compares(record: Description) -> bool:
    return len(record.groups.levels) > 1 and bool(record.characteristics)


def _by_difference(record: Description) -> list[Characteristic]:
    """Return the characteristics that have a standardised difference, the largest first."""
    found = (each for each in record.characteristics if not math.isnan(each.difference))
    return sorted(found, key=lambda each: -each.difference)


def _sentence(record: Description) -> str:
    groups, size = record.groups, counted(record.subjects, "subject")
    start = f"The analysis included {size}" if record.analysed else f"We describe {size}"
    if record.analysed and (total := record.flow.steps[0].remaining) > record.subjects:
        start = f"The analysis included {record.subjects:,} of the {total:,} subjects"
    if not groups.levels:
        return f"{start}."
    sizes = [f"{n:,} in group “{level}”" for level, n in zip(groups.level_labels, groups.sizes, strict=True)]
    sizes += [f"{record.ungrouped:,} in no group"] * bool(record.ungrouped)
    start += f", grouped by {groups.label}: {listed(sizes, len(sizes))}."
    if not (ranked := _by_difference(record)):
        return start
    if not (large := [each.label for each in ranked if each.difference > IMBALANCE]):
        return f"{start} No standardised difference was above {IMBALANCE}."
    if len(large) > 3:
        return (
            f"{start} The standardised difference was above {IMBALANCE} for {len(large)} of {len(ranked)} "
            f"characteristics, and largest for {listed(large[:3])}."
        )
    return f"{start} The standardised difference was above {IMBALANCE} for {listed(large)}."


def main_table(record: Description) -> ResultTable:
    """Return Table 1 itself."""
    groups = record.groups
    heads = [("Overall", record.subjects), *zip(_group_heads(groups), groups.sizes, strict=True)]
    heads += [(f"{groups.column} missing", record.ungrouped)] * bool(record.ungrouped)
    header = ["Characteristic", *(f"{head} (n\u00a0=\u00a0{size:,})" for head, size in heads)]
    if _compares(record):
        header += ["SMD" if len(groups.levels) == 2 else "Largest SMD", *["p"] * record.contents.p_values]
    rows = [row for each in record.characteristics for row in _rows(record, each)]
    title = f"Characteristics of the subjects{' analysed' * record.analysed}"
    return ResultTable(
        header,
        [row + [""] * (len(header) - len(row)) for row in rows],
        " ".join(_footnotes(record)),
        title=f"{title}, by {groups.label}" if groups.levels else title,
    )


def _group_heads(groups: Groups) -> list[str]:
    """Return the groups' headings. Levels such as 1 or yes mean nothing without the name of their column."""
    labels = list(groups.level_labels)
    if not all(key_of(label) in YES | NO or not any(map(str.isalpha, label)) for label in labels):
        return labels
    name = groups.label if len(groups.label) <= LONGEST_NAME else groups.column
    return [f"{name} {'= ' * label[0].isalnum()}{label}" for label in labels]


def _rows(record: Description, each: Characteristic) -> Iterator[list[str]]:
    summaries = [each.overall, *each.groups, *filter(None, [each.ungrouped])]
    compared = []
    if _compares(record):
        compared = [_difference(each.difference)]
        compared += [wording.p_value(each.test[1] if each.test else None)] * record.contents.p_values
    name, keys = f"{each.label}, {_STATISTICS[each.shown_as]}", list(map(key_of, each.level_labels))
    if not each.levels:
        yield [name, *(_measured(each, summary) for summary in summaries), *compared]
    elif len(keys) == 2 and keys[0] in NO and keys[1] in YES:
        name = name if keys[1].isalpha() else f"{each.label} = {each.level_labels[1]}, n (%)"
        yield [name, *(_counted(summary, 1) for summary in summaries), *compared]
    else:
        yield [name, *[""] * len(summaries), *compared]
        for at, level in enumerate(each.level_labels):
            yield [_INDENT + level, *(_counted(summary, at) for summary in summaries)]
    if each.overall.missing:
        yield [f"{_INDENT}Missing, n", *(f"{summary.missing:,}" for summary in summaries)]


def _difference(value: float) -> str:
    return wording.MISSING if math.isnan(value) else "∞" if math.isinf(value) else wording.fixed(value, 2)


def _counted(summary: Summary, level: int) -> str:
    count = summary.counts[level]
    return f"{count:,} ({sections.share(count, summary.known)})" if summary.known else wording.MISSING


def _measured(each: Characteristic, summary: Summary) -> str:
    """Format a measurement, to the decimals that show two digits of its spread among all the subjects."""
    if not summary.known:
        return wording.MISSING
    low, _, high = each.overall.quartiles
    spreads = ((high - low) * (each.shown_as == "median"), each.overall.sd, abs(each.overall.mean), 1.0)
    spread = next(size for size in spreads if size > 0)
    decimals = max(1 - math.floor(math.log10(spread)), int(spread < 100))

    def shown(value: float) -> str:
        return wording.MISSING if math.isnan(value) else wording.fixed(value, decimals)

    if each.shown_as == "mean":
        return f"{shown(summary.mean)} ({shown(summary.sd)})"
    first, median, third = map(shown, summary.quartiles)
    return f"{median} ({first}, {third})"


def _footnotes(record: Description) -> Iterator[str]:
    found = record.characteristics
    shown_as = {each.shown_as for each in found}
    if record.setup.spec.impute:
        yield "These are the observed values; none is imputed."
    elif record.analysed:
        yield "Only subjects with a value for the outcome and for every variable of the model are described."
    if any(each.levels and each.overall.missing for each in found):
        yield "Percentages are of the subjects who have a value."
    if "mean" in shown_as:
        yield "SD, standard deviation."
    if "median" in shown_as:
        yield "Q1 and Q3, first and third quartiles."
    if _compares(record):
        between = "" if len(record.groups.levels) == 2 else ", the largest between any two groups"
        yield f"SMD, absolute standardised mean difference{between}."
        if any(math.isinf(each.difference) for each in found):
            yield "It is infinite (∞) where two groups have no value in common."
        tests: dict[str, list[str]] = {}
        for each in found:
            if each.test:
                tests.setdefault(each.test[0], []).append(each.label)
        if tests:
            usual = max(tests, key=lambda name: len(tests[name]))
            others = [f"{name} for {listed(own, len(own))}" for name, own in tests.items() if name != usual]
            yield f"P-values are from {'; '.join([*others, f'otherwise {usual}' if others else usual])}."


def _methods(record: Description) -> Iterator[str]:
    shown_as, contents = {each.shown_as for each in record.characteristics}, record.contents
    ways = {
        "counts": "categories by counts and percentages",
        "mean": "measurements by the mean and standard deviation",
        "median": "measurements by the median and quartiles",
    }
    if {"mean", "median"} <= shown_as:
        chosen = (
            "selected" if contents.mean or contents.median else f"skewed (absolute skewness above {SKEWED:g})"
        )
        ways["median"] = f"{chosen} measurements by the median and quartiles"
        ways["mean"] = f"other {ways.pop('mean')}"
    if used := [words for way, words in ways.items() if way in shown_as]:
        whom = "the subjects analysed" if record.analysed else "the subjects"
        yield (
            f"To describe {whom}, we summarised {', '.join(used[:-1])}{', and ' * bool(used[1:])}{used[-1]}."
        )
    if record.weighted:
        yield "Each row of the data counted as the number of subjects that it stood for."
    if _compares(record):
        yield (
            "We compared the groups by absolute standardised differences: the difference in means or "
            "proportions, divided by the square root of the mean of the two variances."
        )
        if any(len(each.levels) > 2 for each in record.characteristics):
            yield "For more than two categories we used the corresponding Mahalanobis distance."
        if len(record.groups.levels) > 2:
            yield "We report the largest difference between any two groups."
        if tests := list(dict.fromkeys(each.test[0] for each in record.characteristics if each.test)):
            yield f"P-values are from {listed(tests)}, with no adjustment for multiplicity."


def _notes(record: Description) -> Iterator[str]:
    if record.left_out:
        reasons = [f"{name} ({why})" for name, why in record.left_out.items()]
        yield f"Not described: {listed(reasons, 12)}."
    if record.contents.p_values and not _compares(record):
        yield "There are no p-values, since there are no groups to compare."
    elif record.contents.p_values and randomised(record.setup.settings.design):
        yield (
            "Differences at baseline between randomised arms arise by chance, so journals advise against "
            "testing them."
        )


def differences_chart(record: Description) -> Chart | None:
    """Return the plot of the standardised differences, or None if there are none."""
    ranked = _by_difference(record)
    finite = [each for each in ranked if math.isfinite(each.difference)]
    if not (drawn := finite[:_MOST_DRAWN]):
        return None
    caption = f"The dashed line is at {IMBALANCE}, a customary threshold for imbalance."
    if len(record.groups.levels) > 2:
        caption += " Each point is the largest difference between any two groups."
    if len(finite) > len(drawn):
        caption += f" The {len(drawn)} largest of {len(finite)} are shown."
    if infinite := [each.label for each in ranked if math.isinf(each.difference)]:
        caption += f" The difference is infinite, and not shown, for {listed(infinite)}."
    sizes = [each.difference for each in drawn]
    most = max(sizes[0], 2 * IMBALANCE)
    panel = Panel(
        [Rule("x", IMBALANCE, color=GREY), Points(sizes, list(range(len(drawn))))],
        Axis("Absolute standardised difference", range=(-0.02 * most, 1.08 * most)),
        Axis(categories=tuple(each.label for each in drawn)),
    )
    title = f"Standardised differences, by {record.groups.label}"
    return Chart(title, [panel], caption=caption, panel_height=110 + 26 * len(drawn))


def _keys(record: Description, each: Characteristic) -> dict[str, Any]:
    def of(summary: Summary) -> dict[str, Any]:
        keys = {"subjects": summary.subjects, "missing": summary.missing}
        if each.levels:
            return {**keys, "counts": dict(zip(each.levels, summary.counts, strict=True))}
        first, median, third = summary.quartiles
        return {**keys, "mean": summary.mean, "sd": summary.sd, "median": median, "quartiles": [first, third]}

    test, p_value = each.test or (None, None)
    return {
        "name": each.name,
        "label": each.label,
        "kind": "categorical" if each.levels else "numeric",
        "shown_as": each.shown_as,
        "groups": [
            {"level": level, **of(summary)}
            for level, summary in zip(record.groups.levels, each.groups, strict=True)
        ],
        "overall": of(each.overall),
        "ungrouped": each.ungrouped and of(each.ungrouped),
        "standardised_difference": each.difference,
        **({"p_value": p_value, "test": test} if record.contents.p_values else {}),
    }


VIEW = laid_out("describe", parts)
