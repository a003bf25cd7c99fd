"""The test on some of the subjects, as a subgroup and a look in a sequence both are."""

from collections.abc import Sequence
from typing import Any

from ipcore.analyses.part import Part, tested_columns
from ipcore.analyses.question import Record
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.document import ResultTable
from ipcore.views import coefficients, sections, terms, wording
from ipcore.views.evidence import WITHHELD, probability_shown
from ipcore.views.numbers import NumberFormat

_WITHOUT_ANSWER = {"untestable": "cannot be tested", "failed": WITHHELD, "stopped": "not run"}


def tested_labels(record: Record) -> list[str]:
    labels = terms.coefficient_labels(record.study)
    return [labels[at] for at in tested_columns(record.study)]


def estimates_column(record: Record, parts: Sequence[Part]) -> NumberFormat:
    estimates = (estimate for part in parts for estimate in part.estimates)
    return NumberFormat.classical(estimates, bool(LINKS[record.settings.link].ratio))


def probability(record: Record, part: Part) -> str:
    if part.evidence is None:
        return _WITHOUT_ANSWER[part.status]
    shown = probability_shown(part.evidence, record.settings.prior_probability)
    return shown if part.evidence.verdict is Verdict.RELIABLE else f"{shown} ({part.evidence.verdict})"


def parts_grid(
    record: Record, parts: Sequence[Part], heading: str, title: str, caption: str = ""
) -> ResultTable:
    column, labels = estimates_column(record, parts), tested_labels(record)
    measure = wording.capitalised(coefficients.measure(record.settings.link))
    rows = [
        [
            part.name,
            f"{part.events:,} / {part.subjects:,}",
            *map(column.confidence, part.estimates),
            wording.p_value(part.p_value_lrt),
            wording.bayes_factor(e.log_bayes_factor, e.error) if (e := part.evidence) else wording.MISSING,
            probability(record, part),
        ]
        for part in parts
    ]
    ratios = [f"{measure} (95% CI)"] if len(labels) == 1 else labels
    chance = f"Probability of an {terms.effect(record.settings.design)}"
    notes = [
        (
            f"{measure}s are for {labels[0]}."
            if len(labels) == 1
            else f"Estimates are {measure.lower()}s (95% CI)."
        ),
        "Intervals are Wald's and p-values from the likelihood ratio, so with few events they can disagree.",
        f"Probabilities start from {record.settings.prior_probability:.10g}.",
        "Where a level has no subjects, the rest are tested." if any(part.narrower for part in parts) else "",
        caption,
    ]
    header = [heading, "Events / subjects", *ratios, "p-value", "Bayes factor", chance]
    return ResultTable(header, rows, " ".join(filter(None, notes)), title=title)


def part_keys(record: Record, part: Part) -> dict[str, Any]:
    study, is_ratio = record.study, LINKS[record.settings.link].ratio
    names = study.design(study.adjust + study.test).names
    effects = [
        {"name": names[at], "coefficient": e.to_dict(), "ratio": e.exp().to_dict() if is_ratio else None}
        for at, e in zip(tested_columns(study), part.estimates, strict=True)
    ]
    return {
        "subjects": part.subjects,
        "events": part.events,
        **sections.bayes_factor_keys(part.evidence, record.settings.prior_probability),
        "verdict": part.evidence.verdict if part.evidence else part.status,
        "p_value_lrt": part.p_value_lrt,
        "effects": effects,
    }
