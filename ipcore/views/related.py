"""The table and the JSON of a list of related tests."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ipcore.analyses.effects import Effect
from ipcore.analyses.question import Record
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.subsets import tested_columns
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.render.document import ResultTable
from ipcore.views import names, sections, terms, wording
from ipcore.views.allowed import tested_labels
from ipcore.views.evidence import WITHHELD, probability_shown
from ipcore.views.numbers import NumberFormat

TableColumn = tuple[str, Sequence[str]]  # a heading, and the cells under it

_NOT_RUN = {Verdict.UNTESTABLE: "cannot be tested", Verdict.STOPPED: "not run"}


def tests_table(title: str, columns: Sequence[TableColumn], caption: str) -> ResultTable:
    """Return the table with these columns, of which the first names the rows."""
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return ResultTable([heading for heading, _ in columns], rows, caption, title=title)


def bayes_factor_column(tests: Sequence[RelatedTest]) -> TableColumn:
    """Return the column of Bayes factors, with a dash for each test that has none to quote."""
    found = [test.usable for test in tests]
    return "Bayes factor", [
        wording.bayes_factor(e.log_bayes_factor, e.error) if e else wording.MISSING for e in found
    ]


def probability_cell(
    test: RelatedTest, prior: float, shown: Callable[[Evidence, float], str] = probability_shown
) -> str:
    """Return P(H1 | data) as `shown` writes it, marked if rough or approximate; or say why there is none."""
    if test.usable is None:
        return _NOT_RUN.get(test.verdict, WITHHELD)
    return shown(test.usable, prior) + ("" if test.verdict is Verdict.RELIABLE else f" ({test.verdict})")


def estimate_mark(effect: Effect) -> str:
    """Return the mark for an estimate that is not by maximum likelihood. `mark_footnotes` explains it."""
    return "†" if effect.firth else "‡" if effect.log_link_fails else ""


def mark_footnotes(effects: Sequence[Effect]) -> Iterator[str]:
    """Yield a footnote for each mark that `estimate_mark` gives to these effects."""
    if any(effect.firth for effect in effects):
        yield "† Firth's estimate, because no maximum-likelihood estimate exists."
    if any(effect.log_link_fails for effect in effects):
        yield "‡ By modified Poisson regression, as is its p-value, because the log-link model does not fit."


def answer_keys(test: RelatedTest, prior: float) -> dict[str, Any]:
    """Return the JSON keys of a test's Bayes factor and verdict."""
    return {**sections.bayes_factor_keys(test.usable, prior), "verdict": test.verdict}


def subsets_table(
    record: Record,
    tests: Sequence[RelatedTest],
    heading: str,
    title: str,
    caption: str = "",
    adjustment: str = "",
) -> ResultTable:
    """Return the table of tests on subsets of the subjects. `heading` stands over the subsets' names.

    `adjustment` says what the estimates are adjusted for, if that is not simply the study's adjusted terms.
    """
    numbers, labels = estimate_format(record, tests), tested_labels(record.study)
    measure = wording.capitalised(names.measure(record.question))
    study, prior, single = record.study, record.settings.prior_probability, len(labels) == 1
    effect = terms.effect(record.settings.design)
    columns = [
        (heading, [test.name for test in tests]),
        ("Events / subjects", [f"{test.events:,} / {test.subjects:,}" for test in tests]),
        *(
            (f"{measure} (95% CI)" if single else label, [numbers.confidence(t.estimates[at]) for t in tests])
            for at, label in enumerate(labels)
        ),
        ("p-value" if single else "Joint p-value", [wording.p_value(test.p_value_lrt) for test in tests]),
        ("Bayes factor" if single else "Joint Bayes factor", bayes_factor_column(tests)[1]),
        (
            f"{'Probability' if single else 'Joint probability'} of an {effect}",
            [probability_cell(test, prior) for test in tests],
        ),
    ]
    notes = [
        f"{measure}s are for {labels[0]}." if single else f"Estimates are {measure.lower()}s (95% CI).",
        adjustment
        or (f"They are adjusted for {terms.terms_words(study, study.adjust)}." if study.adjust else ""),
        "" if single else "A joint figure is for all the contrasts together, and for no single one.",
        "Intervals are Wald's and p-values from the likelihood ratio, so with few events they can disagree.",
        f"The prior probability is {prior:.10g} in each test.",
        "Where a level has no subjects, the rest are tested." if any(test.narrower for test in tests) else "",
        caption,
    ]
    return tests_table(title, columns, " ".join(filter(None, notes)))


def subset_keys(record: Record, test: RelatedTest) -> dict[str, Any]:
    """Return the JSON keys of the test on one subset of the subjects."""
    study, is_ratio = record.study, LINKS[record.settings.link].ratio
    columns = study.design(study.adjust + study.test).names
    effects = [
        {"name": columns[at], "coefficient": e.to_dict(), "ratio": e.exp().to_dict() if is_ratio else None}
        for at, e in zip(tested_columns(study), test.estimates, strict=True)
    ]
    return {
        "subjects": test.subjects,
        "events": test.events,
        **answer_keys(test, record.settings.prior_probability),
        "p_value_lrt": test.p_value_lrt,
        "effects": effects,
    }


def estimate_format(record: Record, tests: Sequence[RelatedTest]) -> NumberFormat:
    """Return one format for the classical estimates of all these tests."""
    estimates = (estimate for test in tests for estimate in test.estimates)
    return NumberFormat.classical(estimates, bool(LINKS[record.settings.link].ratio))
