"""The table, the forest plots, the words and the JSON of sensitivity analyses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ipcore.analyses.effects import Effect, reported_p_value
from ipcore.analyses.kept import KeptTests
from ipcore.analyses.related import favoured_side
from ipcore.analyses.test import HypothesisTest
from ipcore.core.notices import Notice
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.chart import BLUE, GREY, Chart
from ipcore.render.document import Block, Document, Facts, Figure, Heading, Paragraph, ResultTable
from ipcore.version import __version__
from ipcore.views import frame, names, sections, terms, wording
from ipcore.views.command import command_for
from ipcore.views.evidence import WITHHELD, probability_shown
from ipcore.views.figures import ForestRow, forest_chart
from ipcore.views.kept.differences import differences
from ipcore.views.notices import stated
from ipcore.views.numbers import NumberFormat
from ipcore.views.related import estimate_mark, mark_footnotes
from ipcore.views.test.report import VIEW as TEST_VIEW
from ipcore.views.view import Parts

TITLE = "Sensitivity analyses"
_TEST_KEYS = (
    "subjects",
    "events",
    "p_value_lrt",
    "effects",
    "link",
    "training",
    "seed",
    "warnings",
    "command",
)


def _probability(test: HypothesisTest) -> str:
    if test.quotable:
        mark = "" if test.verdict is Verdict.RELIABLE else f" ({test.verdict})"
        return probability_shown(test.evidence, test.prior_probability) + mark
    if test.evidence.lower_bound is None or test.effects[0].log_link_fails:
        return WITHHELD
    return probability_shown(test.evidence, test.prior_probability)


def _bayes_factor(test: HypothesisTest) -> str:
    if test.quotable:
        return wording.bayes_factor(test.log_bayes_factor, test.evidence.error)
    if test.evidence.lower_bound is None or test.effects[0].log_link_fails:
        return wording.MISSING
    return f"> {wording.least_bayes_factor(test.evidence.lower_bound)}"


def _estimate(test: HypothesisTest, effect: Effect) -> str:
    return NumberFormat.classical([effect.reported], names.is_ratio(test.question)).confidence(
        effect.reported
    )


def _measure(test: HypothesisTest) -> str:
    """Return the name of what a test estimates. Coefficients under two links are on different scales."""
    measure = wording.capitalised(names.measure(test.question))
    named = names.is_ratio(test.question) or test.settings.link in measure.lower()
    return measure if named else f"{measure}, {test.settings.link} link"


def _contrasts(record: KeptTests) -> list[str]:
    labels = (names.contrast_label(t.study, e.contrast) for t in record.tests.values() for e in t.effects)
    return list(dict.fromkeys(labels))


def _effect_word(record: KeptTests) -> str:
    words = {terms.effect(test.settings.design) for test in record.tests.values()}
    return words.pop() if len(words) == 1 else "association"


def _what_differs(record: KeptTests, name: str) -> str:
    if name == next(iter(record.tests)):
        return wording.MISSING
    return wording.capitalised("; ".join(differences(record, name)) or "nothing")


def table(record: KeptTests) -> ResultTable:
    """Return the table with a line for each contrast of each test."""
    several = len(_contrasts(record)) > 1
    measures = list(dict.fromkeys(map(_measure, record.tests.values())))
    rows = []
    for name, test in record.tests.items():
        p_value = wording.p_value(reported_p_value(test.question))
        for at, effect in enumerate(test.effects):
            before = [name, _what_differs(record, name)] if not at else ["", ""]
            counts = f"{test.study.events.sum():,}/{test.study.totals.sum():,}"
            estimate = (
                f"{_measure(test)} " * bool(measures[1:]) + _estimate(test, effect) + estimate_mark(effect)
            )
            after = ["", "", ""] if at else [p_value, _bayes_factor(test), _probability(test)]
            contrast = [names.contrast_label(test.study, effect.contrast)] * several
            rows.append([*before, *contrast, "" if at else counts, estimate, *after])
    header = [
        "Analysis",
        "How it differs from the first",
        *["Comparison"] * several,
        "Events / subjects",
        f"{'Estimate' if measures[1:] else measures[0]} (95% CI)",
        "p-value",
        "Bayes factor",
        f"Probability of an {_effect_word(record)}",
    ]
    return ResultTable(header, rows, " ".join(_footnotes(record)), 2 + several, TITLE)


def _footnotes(record: KeptTests) -> Iterator[str]:
    main, tests = record.main, record.tests.values()
    study, effects = main.study, [effect for test in tests for effect in test.effects]
    adjusted = (
        f"is adjusted for {terms.terms_words(study, study.adjust)}" if study.adjust else "is unadjusted"
    )
    yield (
        f"The first analysis is of {terms.terms_words(study, study.test)} and the outcome "
        f"({study.event_label}). It {adjusted}, and its prior probability is {main.prior_probability:.10g}."
    )
    if len(contrasts := _contrasts(record)) == 1:
        yield f"Estimates are for {contrasts[0]}."
    if any(test.effects[1:] for test in tests):
        yield "With several comparisons, the p-value and the probability are for all of them together."
    if len(tests) > 1:
        yield (
            "The integral prior changes with the model and the subjects, so compare the estimates as well "
            "as the probabilities."
        )
    if matched := [f"“{name}”" for name, test in record.tests.items() if test.study.matched_by]:
        yield f"In {wording.listing(matched)}, the estimate and the p-value are conditional on matched sets."
    yield from mark_footnotes(effects)


def forests(record: KeptTests) -> list[Chart]:
    """Return a forest plot for each measure, since two measures cannot share an axis."""
    several, rows = len(_contrasts(record)) > 1, dict[tuple[str, bool], list[ForestRow]]()
    for position, (name, test) in enumerate(record.tests.items()):
        for at, effect in enumerate(test.effects):
            label = f"{name} · {names.contrast_label(test.study, effect.contrast)}" if several else name
            text, found = _estimate(test, effect), effect.reported
            if not at:
                text += f" · {'joint ' * bool(test.effects[1:])}probability {_probability(test)}"
            row = ForestRow(
                label, found.estimate, found.confidence_interval, text, BLUE if position else GREY
            )
            rows.setdefault((_measure(test), names.is_ratio(test.question)), []).append(row)
    caption = f"Bars are 95% confidence intervals. Each probability is that of an {_effect_word(record)}."
    return [
        forest_chart(f"{measure} in the sensitivity analyses", measure, own, is_ratio, caption)
        for (measure, is_ratio), own in rows.items()
    ]


def _sentence(record: KeptTests) -> str:
    tests, word = record.tests, _effect_word(record)
    quoted = {name: test for name, test in tests.items() if test.quotable}
    if not quoted:
        return f"No analysis gave a probability of an {word} that can be quoted exactly."
    ranked = sorted(quoted, key=lambda name: quoted[name].posterior_probability)
    low, high = (f"{_probability(quoted[name])} in “{name}”" for name in (ranked[0], ranked[-1]))
    scope = f"{len(tests)}" if len(quoted) == len(tests) else f"{len(quoted)} of the {len(tests)}"
    if len(quoted) == 1:
        return f"The probability of an {word} was {low}" + (
            "; the other analyses gave no exact figure." if len(tests) > 1 else "."
        )
    sides = {favoured_side(test.evidence, test.prior_probability) for test in quoted.values()}
    crossed = ", and so lay on both sides of one half" * ({1, -1} <= sides)
    asked = {(test.study.event, frozenset(test.study.test)) for test in quoted.values()}
    return (
        f"Across {scope} analyses, the probability of an {word} ranged from {low} to {high}{crossed}."
        + " They do not all have the same outcome and exposure." * (len(asked) > 1)
    )


def _methods(record: KeptTests) -> str:
    first, *others = record.tests
    if not others:
        return f"The analysis “{first}” was kept for comparison."
    settings = record.main.settings
    listed = [f"“{name}” ({'; '.join(differences(record, name)) or 'no change'})" for name in others]
    return (
        f"We compared the analysis “{first}” with "
        f"{'one sensitivity analysis' if len(others) == 1 else f'{len(others)} sensitivity analyses'}: "
        f"{wording.listing(listed)}. Unless stated, they used the {LINKS[settings.link].label} link "
        f"and {frame.bayes_factors(settings)}."
    )


def _warnings(record: KeptTests) -> list[Notice]:
    """Return each of the tests' warnings once, with the names of the analyses to which it applies."""
    found: dict[str, list[str]] = {}
    for name, test in record.tests.items():
        for text in dict.fromkeys(map(stated, test.notices)):
            found.setdefault(text, []).append(f"“{name}”")
    return [
        Notice("plain_text", words=(f"In {wording.listing(own)}: {text}", "")) for text, own in found.items()
    ]


def _row_keys(record: KeptTests, name: str) -> dict[str, Any]:
    test = record.tests[name]
    own = TEST_VIEW.keys(test)
    return {
        "name": name,
        "differences": differences(record, name),
        **sections.bayes_factor_keys(test.evidence if test.quotable else None, test.prior_probability),
        "prior_probability": test.prior_probability,
        "verdict": test.verdict,
        **{key: own[key] for key in _TEST_KEYS},
    }


def _commands(record: KeptTests) -> list[Block]:
    blocks: list[Block] = [Heading("The commands that repeat these analyses")]
    for name, test in record.tests.items():
        question = test.question.with_settings(prior_probability=test.prior_probability)
        blocks += [Paragraph(name, "small"), Paragraph(command_for("test", question), "code")]
    return blocks


def parts(record: KeptTests) -> Parts:
    """Return everything that there is to show of the sensitivity analyses."""
    sentence, notices = _sentence(record), _warnings(record)
    keys = {
        "rows": [_row_keys(record, name) for name in record.tests],
        "sentence": sentence,
        "warnings": [stated(notice) for notice in notices],
        "version": __version__,
    }
    return Parts(
        "Does the answer depend on the analysis?",
        sentence,
        [table(record), *map(Figure, forests(record))],
        _methods(record),
        keys,
        notices=notices,
        results=sentence,
        appendix=_commands(record),
    )


def _summary(record: KeptTests) -> Document:
    """The short form. A terminal cannot wrap a cell, so the differences are listed above the table."""
    whole = table(record)
    header, *rows = ([row[0], *row[2:]] for row in (whole.header, *whole.rows))
    first, *others = record.tests
    differing = Facts([(name, _what_differs(record, name)) for name in others])
    own = parts(record)
    blocks: list[Block] = [
        Paragraph(own.sentence, "lead"),
        *own.warnings(),
        *own.doubts(),
        replace(whole, header=header, rows=rows, labels=whole.labels - 1, title=""),
    ]
    if others:
        blocks += [Heading(f"How each differs from “{first}”"), differing]
    return Document(TITLE, blocks)


VIEW = replace(frame.laid_out("sensitivity", parts), summary=_summary)
