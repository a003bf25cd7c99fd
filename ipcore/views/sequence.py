"""The evidence at each look, and how often such looks mislead."""

from dataclasses import asdict
from typing import Any

from ipcore.analyses.sequence import BAYES_FACTORS, DEFAULT_LOOKS, EVERYONE, Accumulation, Misleading
from ipcore.core.notices import Notice
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREY, Axis, Chart, Line, Panel, Points, Rule
from ipcore.render.document import Figure, ResultTable
from ipcore.views import terms, wording
from ipcore.views.allowed import still_allowed
from ipcore.views.frame import BARS, Parts, bayes_factors, framed
from ipcore.views.names import claim
from ipcore.views.related import subset_keys, subsets_table

_STRONG = 10  # the Bayes factor that the sentence speaks of
_NO_GUARANTEE = (
    "Integral priors change with the number of subjects, so the usual guarantee for stopping on a Bayes "
    "factor is not known to hold."
)


def parts(record: Accumulation) -> Parts:
    """Return the words, figure, tables and JSON of an analysis of evidence over time."""
    study, chart, misleading = record.study, sequence_chart(record), record.misleading
    grid = subsets_table(
        record, record.steps, f"{wording.capitalised(record.order_label)}, up to", "The test at each look"
    )
    return Parts(
        title=f"How did the evidence on {terms.terms_words(study, study.test)} grow?",
        sentence=_sentence(record),
        details=[
            *([Figure(chart)] if chart else []),
            grid,
            *([_misleading_grid(misleading)] if misleading else []),
        ],
        methods=(
            f"We tested for {claim(record.question)}{terms.adjusted_for(study)}{',' if study.adjust else ''}"
            f" on the data up to each of {len(record.steps)} values of {record.order_label}, by binomial"
            f" regression ({LINKS[record.settings.link].label} link) and {bayes_factors(record.settings)}."
            f" {_NO_GUARANTEE}"
        )
        + (" We therefore simulated the same looks at two groups with equal risks." if misleading else ""),
        keys={
            "order": record.order,
            "steps": [{"up_to": step.name, **subset_keys(record, step)} for step in record.steps],
            "misleading": misleading and _misleading_keys(misleading),
            "prior_probability": record.settings.prior_probability,
        },
        options={"order": record.order, "looks": None if record.most == DEFAULT_LOOKS else record.most},
        notices=[Notice("study_approximate")] if _is_approximate(record) else [],
    )


VIEW = framed("sequence", parts)


def sequence_chart(record: Accumulation) -> Chart | None:
    """Return the chart of P(H1 | data) at each look, or None if no look has an answer yet."""
    found = [(at, step.evidence) for at, step in enumerate(record.steps) if step.evidence]
    if not found:
        return None
    x, prior = [at for at, _ in found], record.settings.prior_probability
    low, middle, high = (
        [posterior_probability(e.log_bayes_factor + z * e.error, prior) for _, e in found] for z in (-2, 0, 2)
    )
    marks = Rule("y", prior, "dot", color=GREY), Line(x, middle), Points(x, middle, y_interval=(low, high))
    across = Axis(
        f"Data up to each value of {record.order_label}", categories=tuple(step.name for step in record.steps)
    )
    up = Axis(f"Probability of an {terms.effect(record.settings.design)}", range=(-0.02, 1.02))
    caption = f"The dotted line is the probability before any data. {BARS}"
    return Chart("The evidence as it accumulated", [Panel(marks, across, up)], caption=caption)


def _is_approximate(record: Accumulation) -> bool:
    return any(step.verdict is Verdict.APPROXIMATE for step in record.steps)


def _look_words(record: Accumulation, name: str) -> str:
    """Return a look as a phrase, such as `year up to 1995`."""
    return name if name == EVERYONE else f"{record.order_label} up to {name}"


def _sentence(record: Accumulation) -> str:
    """Return the headline: the probability at the first and last looks, and how often such looks mislead."""
    found = [(step, step.evidence) for step in record.steps if step.evidence]
    if not found:
        return "No look has an answer that can be quoted."
    first, last = (
        f"{wording.percent(e.log_bayes_factor, e.error, record.settings.prior_probability)} with "
        f"{wording.count(step.subjects, 'subject')} ({_look_words(record, step.name)})"
        for step, e in (found[0], found[-1])
    )
    probability = "approximate probability" if _is_approximate(record) else "probability"
    course = f"went from {first} to {last}" if found[1:] else f"is {last}"
    text = f"The {probability} of {claim(record.question)} {course}"
    latest, evidence = found[-1]
    if evidence.log_bayes_factor < 0:
        text += f"; {still_allowed(record.question, latest.estimates, latest.expected)}"
    text += "."
    if record.steps[-1].evidence is None:
        text += " The last look has no answer."
    if misleading := record.misleading:
        share = misleading.evidence[BAYES_FACTORS.index(_STRONG)].at_any_look
        text += (
            f" With no {terms.effect(record.settings.design)}, such looks reach a Bayes factor of {_STRONG}"
            f" at least once in {wording.chance_percent(share, misleading.error(share))} of simulated"
            " studies of two groups, without adjustment."
        )
    return text


def _misleading_grid(found: Misleading) -> ResultTable:
    """The table of how often simulated studies with no effect reach each level of evidence."""
    criteria = [*(f"Bayes factor of at least {factor}" for factor in BAYES_FACTORS), "p < 0.05"]
    rows = [
        [criterion, f"{100 * share.at_any_look:.1f}", f"{100 * share.at_last_look:.1f}"]
        for criterion, share in zip(criteria, (*found.evidence, found.significance), strict=True)
    ]
    caption = (
        f"{_NO_GUARANTEE} These are from {found.studies:,} simulated studies of two groups that grow to"
        f" {found.sizes[0]:,} and {found.sizes[1]:,} subjects, both with a risk of {100 * found.risk:.3g}%,"
        " and with no adjustment. No figure has an error above"
        f" {100 * found.error(found.significance.at_any_look):.1f} percentage points."
    )
    header = ["Finding", f"At any of the {found.looks} looks, %", "At the last look, %"]
    return ResultTable(
        header, rows, caption, title="How often repeated looks mislead when there is no effect"
    )


def _misleading_keys(found: Misleading) -> dict[str, Any]:
    levels = zip(BAYES_FACTORS, found.evidence, strict=True)
    return asdict(found) | {"evidence": [{"bayes_factor": level, **asdict(share)} for level, share in levels]}
