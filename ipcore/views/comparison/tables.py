"""The table of tests, its forest plot, and the attack-rate table of an outbreak."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ipcore.analyses.attributable import attributable_fractions
from ipcore.analyses.comparison import Comparison, Row
from ipcore.analyses.effects import Effect
from ipcore.analyses.question import Question
from ipcore.analyses.sensitivity import other_rules
from ipcore.design.coding import Linear
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.render.chart import Chart
from ipcore.render.document import LONGEST_NAME, ResultTable
from ipcore.views import names, sections, terms, wording
from ipcore.views.evidence import WITHHELD, probability_shown, two_digits
from ipcore.views.figures import ForestRow, forest_chart
from ipcore.views.numbers import NumberFormat
from ipcore.views.related import TableColumn, estimate_mark, mark_footnotes, tests_table
from ipcore.views.test.tables import in_points


class Line(NamedTuple):
    """One line of the table: a contrast of a row. A row that was refused has one line, with no effect."""

    row: Row
    effect: Effect | None
    first: bool  # it carries the figures that are about all of the row's contrasts together


def lines_of(record: Comparison) -> list[Line]:
    return [
        Line(row, effect, not at) for row in record.rows for at, effect in enumerate(row.effects or [None])
    ]


def varies(record: Comparison, what: str) -> bool:
    """Whether the rows differ in their "outcome", "exposure" or "model"."""
    return len({getattr(row, what) for row in record.rows}) > 1


def outcome_label(row: Row) -> str:
    return row.question.study.event_label if row.question else row.outcome


def exposure_label(row: Row) -> str:
    study = row.question and row.question.study
    return terms.terms_words(study, study.test) if study else row.exposure


def row_label(record: Comparison, row: Row, joint: str = " · ") -> str:
    """Return what sets a row apart from the others."""
    labels = {"outcome": outcome_label(row), "exposure": exposure_label(row), "model": row.model or ""}
    return joint.join(label for what, label in labels.items() if varies(record, what)) or labels["exposure"]


def _contrast(line: Line) -> str:
    row, effect = line.row, line.effect
    return (
        names.contrast_label(row.question.study, effect.contrast) if row.question and effect else row.exposure
    )


def contrast_words(row: Row, effect: Effect) -> str:
    """Return what an effect compares, without the exposure's name: "yes vs no", or "per unit"."""
    return _contrast(Line(row, effect, True)).removeprefix(exposure_label(row)).lstrip(":, ") or row.exposure


def _label_columns(record: Comparison, lines: list[Line]) -> list[TableColumn]:
    """Return the columns that name the lines. What all the lines share is left to the title."""
    columns = {
        "Outcome": [outcome_label(line.row) for line in lines],
        "Exposure": [_contrast(line) for line in lines],
        "Model": [line.row.model or "" for line in lines],
    }
    fitted = [at for at, line in enumerate(lines) if line.effect]
    shown = [
        heading
        for heading, cells in columns.items()
        if varies(record, heading.lower()) or len({cells[at] for at in fitted}) > 1
    ]
    if shared := _shared_contrast(record, lines):
        columns["Exposure"] = [exposure_label(line.row) for line in lines]
    return [
        (f"{heading} ({shared})" if shared and heading == "Exposure" else heading, columns[heading])
        for heading in shown or ["Exposure"]
    ]


def _shared_contrast(record: Comparison, lines: list[Line]) -> str:
    """Return what all of several exposures compare, such as "yes vs no", or "" if they differ."""
    found = {contrast_words(line.row, line.effect) for line in lines if line.effect}
    return found.pop() if len(found) == 1 and varies(record, "exposure") else ""


def _groups(line: Line) -> tuple[tuple[str, int, int], ...]:
    """Return the label, events and subjects of the exposed and the reference group, or () if it has none."""
    if not (line.row.question and line.effect and line.effect.contrast.level):
        return ()
    study, contrast = line.row.question.study, line.effect.contrast
    factor = study.covariate(contrast.term[0])
    counts = dict(zip(factor.levels, sections.counts_by_level(study, factor), strict=True))
    return counts[str(contrast.level)], counts[str(factor.reference)]


def _count_columns(record: Comparison, lines: list[Line]) -> Iterator[TableColumn]:
    risks, groups = names.gives_risks(record.question), [_groups(line) for line in lines]
    unit = "events / subjects" if risks else "cases / controls"

    def cell(events: int, subjects: int) -> str:
        return (
            f"{events:,}/{subjects:,} ({sections.share(events, subjects)})"
            if risks
            else f"{events:,}/{subjects - events:,}"
        )

    if any(line.effect and not own for line, own in zip(lines, groups, strict=True)):
        studies = [line.row.question.study if line.row.question and line.first else None for line in lines]
        yield f"All: {unit}", [cell(int(s.events.sum()), int(s.totals.sum())) if s else "" for s in studies]
    for side, word in enumerate(("Exposed", "Reference")) if any(groups) else ():
        labels = {own[side][0] for own in groups if own}
        heading = word
        if len(labels) == 1 and not varies(record, "exposure"):
            heading = _group_heading(next(line.row for line in lines if line.effect), labels.pop()) or word
        yield f"{heading}: {unit}", [cell(*own[side][1:]) if own else "" for own in groups]


def _group_heading(row: Row, level: str) -> str:
    """Return a level as a heading. A code such as 1 needs its column's name, and gives "" if that is long."""
    if len(level) > 3:
        return wording.capitalised(level)
    name = exposure_label(row)
    return f"{name} = {level}" if len(name) <= LONGEST_NAME else ""


def _estimate_format(record: Comparison, effect: Effect) -> NumberFormat:
    """Each estimate gets its own decimals, since a ratio per unit needs more than one between two groups."""
    return NumberFormat.classical([effect.reported], names.is_ratio(record.question))


def estimate_cell(record: Comparison, effect: Effect) -> str:
    return _estimate_format(record, effect).confidence(effect.reported) + estimate_mark(effect)


def _difference_cell(effect: Effect) -> str:
    if not effect.risks or effect.log_link_fails or effect.risks.difference.estimate is None:
        return wording.MISSING
    points = in_points(effect.risks.difference)
    return NumberFormat.classical([points], False, least=1).confidence(points)


def probability_cell(record: Comparison, row: Row, running: bool = False) -> str:
    """Return a row's probability with its range over the training rules, or say why it has none."""
    prior, evidence = record.settings.prior_probability, row.rules[0].evidence if row.rules else None
    if row.verdict in (Verdict.STOPPED, Verdict.FAILED):
        return "not computed" if row.verdict is Verdict.FAILED else "…" if running else "not run"
    if evidence is None or (row.evidence is None and evidence.lower_bound is None):
        return WITHHELD
    shown = _probability(evidence, prior) + "*" * (row.verdict is Verdict.ROUGH)
    if row.evidence is None or not (row.question and other_rules(row.question)):
        return shown
    if not (spread := row.spread(prior)):
        return f"{shown} (…)" if running else f"{shown} (range incomplete)"
    low, high = (two_digits(end, prior) for end in (spread.lowest, spread.highest))
    return shown if low == high else f"{shown} ({low} to {high})"


def _probability(evidence: Evidence, prior: float) -> str:
    """Two digits, unless the computing error is too wide for them, or there is only a bound."""
    shown = probability_shown(evidence, prior)
    return shown if evidence.lower_bound is not None or evidence.error > 0.12 else two_digits(evidence, prior)


def _bayes_factor_cell(row: Row) -> str:
    if row.evidence:
        return wording.bayes_factor(row.evidence.log_bayes_factor, row.evidence.error)
    bound = row.rules[0].evidence.lower_bound if row.rules and row.rules[0].evidence else None
    return wording.MISSING if bound is None else f"> {wording.least_bayes_factor(bound)}"


def _has_ranges(record: Comparison) -> bool:
    return any(row.question and other_rules(row.question) for row in record.rows)


def main_table(record: Comparison, running: bool = False) -> ResultTable:
    """Return the table with a line for each contrast of each test. `running` marks what is still to come."""
    lines, prior = lines_of(record), record.settings.prior_probability
    absent = "…" if running else wording.MISSING

    def by_effect(heading: str, cell: Callable[[Effect], str]) -> TableColumn:
        return heading, [cell(line.effect) if line.effect else wording.MISSING for line in lines]

    def by_row(heading: str, cell: Callable[[Row], str]) -> TableColumn:
        return heading, [cell(line.row) if line.first else "" for line in lines]

    def adjusted(row: Row) -> str:
        own = record.adjusted_prior(row)
        return _probability(row.evidence, own) if row.evidence and own else absent

    labels, measure = _label_columns(record, lines), wording.capitalised(names.measure(record.question))
    columns = [*labels, *_count_columns(record, lines)]
    columns.append(by_effect(f"{measure} (95% CI)", lambda effect: estimate_cell(record, effect)))
    if any(line.effect and line.effect.risks for line in lines):
        heading = wording.capitalised(names.for_design(record.question, "risk difference, points (95% CI)"))
        columns.append(by_effect(heading, _difference_cell))
    columns.append(by_row("p-value", lambda row: wording.p_value(row.p_value)))
    several = any(map(record.adjusted_prior, record.rows))
    if several:
        columns.append(by_row("Holm's p", lambda row: wording.p_value(record.p_value_holm(row))))
    columns.append(by_row("Bayes factor", _bayes_factor_cell))
    heading = f"Probability of an {terms.effect(record.settings.design)}{' (range)' * _has_ranges(record)}"
    columns.append(by_row(heading, lambda row: probability_cell(record, row, running)))
    if several:
        columns.append(by_row("Probability allowing for other tests", adjusted))
    if record.common_limits:
        columns.append(
            by_row(
                "Probability under a common prior",
                lambda r: _probability(r.common, prior) if r.common else absent,
            )
        )
    table = tests_table(title_of(record, lines), columns, " ".join(_footnotes(record, lines)))
    return ResultTable(table.header, table.rows, table.caption, len(labels), table.title)


def title_of(record: Comparison, lines: list[Line] | None = None) -> str:
    """Return a title that names what all the rows share."""
    fitted = [line for line in lines or lines_of(record) if line.effect]
    exposure = "each exposure" if varies(record, "exposure") else exposure_label(fitted[0].row)
    if lines and len({_contrast(line) for line in fitted}) == 1 and not varies(record, "exposure"):
        exposure = f"{exposure} ({contrast_words(fitted[0].row, fitted[0].row.effects[0])})"
    outcome = "each outcome" if varies(record, "outcome") else f"the outcome ({outcome_label(fitted[0].row)})"
    relation = (
        f"Effect of {exposure} on"
        if terms.effect(record.settings.design) == "effect"
        else f"Association of {exposure} with"
    )
    return f"{relation} {outcome}{', under each model' * varies(record, 'model')}"


def adjustments(record: Comparison) -> list[str]:
    """Return a sentence for each model that says what it is adjusted for."""
    found = []
    for model in dict.fromkeys(row.model for row in record.rows):
        studies = [row.question.study for row in record.rows if row.model == model and row.question]
        labels = dict.fromkeys(terms.terms_words(study, [term]) for study in studies for term in study.adjust)
        also = " (apart from the exposure itself)" if len({study.adjust for study in studies}) > 1 else ""
        what = f"adjusted for {wording.listing(list(labels))}{also}" if labels else "unadjusted"
        if studies:
            found.append(f"“{model}” is {what}." if model else f"All estimates are {what}.")
    return found


def _footnotes(record: Comparison, lines: list[Line]) -> Iterator[str]:
    effects, prior = [line.effect for line in lines if line.effect], record.settings.prior_probability
    word = terms.effect(record.settings.design)
    yield from adjustments(record)
    if not all(line.first for line in lines):
        yield "With several comparisons, the figures on the first line are for all of them together."
    ranged = ", and the range is over the training rules" * _has_ranges(record)
    yield f"The prior probability is {prior:.10g} in each test{ranged}."
    if own := next(filter(None, map(record.adjusted_prior, record.rows)), None):
        size = len(record.family(next(row for row in record.rows if record.adjusted_prior(row))))
        yield (
            f"Holm's p-value allows for the {size} tests{' under each model' * varies(record, 'model')}. The "
            f"probability that allows for them has a prior probability of {own:.2g} in each, so that the "
            f"prior probability of at least one {word} is {prior:.10g}."
        )
    if limits := record.common_limits:
        yield (
            "The integral prior changes with the covariates, so a change in its probability from model to "
            "model need not be confounding. The common prior is the same for all: it is normal, with 95% "
            f"limits of {limits[0]:g} and {limits[1]:g} for the {common_ratio(record)}."
        )
    if any(row.verdict is Verdict.ROUGH for row in record.rows):
        yield "* The computation is rough."
    yield from mark_footnotes(effects)


def common_ratio(record: Comparison) -> str:
    """Return the name of the ratio that the common prior's limits are on."""
    ratio = (
        names.measure(record.question)
        if LINKS[record.settings.link].ratio
        else "odds ratio, under the logit link"
    )
    return ratio + " per unit of a measurement" * any(
        _is_per_unit(row.question) for row in record.rows if row.question
    )


def _is_per_unit(question: Question) -> bool:
    study = question.study
    return any(isinstance(study.covariate(name).coding, Linear) for term in study.test for name in term)


def forest(record: Comparison) -> Chart:
    """Return the forest plot of every contrast, with each test's probability."""
    lines, rows = lines_of(record), []
    for line, *labels in zip(lines, *(cells for _, cells in _label_columns(record, lines)), strict=True):
        estimate = line.effect.reported if line.effect else None
        text = estimate_cell(record, line.effect).rstrip("†‡") if line.effect else "not computed"
        if line.first and line.row.evidence:
            shown = _probability(line.row.evidence, record.settings.prior_probability)
            text += f" · {'joint ' * bool(line.row.effects[1:])}probability {shown}"
        ends = estimate.confidence_interval if estimate else None
        rows.append(ForestRow(" · ".join(labels), estimate.estimate if estimate else None, ends, text))
    measure = wording.capitalised(names.measure(record.question))
    shared = _shared_contrast(record, lines)
    caption = (
        f"{f'All the comparisons are {shared}. ' * bool(shared)}"
        "Bars are 95% confidence intervals. Each probability is that of an "
        f"{terms.effect(record.settings.design)}, for its test alone."
    )
    return forest_chart(f"{measure}s of the tests", measure, rows, names.is_ratio(record.question), caption)


def attack_rates(record: Comparison) -> ResultTable | None:
    """Return the risks, the risk ratio and the attributable fractions of binary exposures taken in turn."""
    lines = [line for line in lines_of(record) if line.effect and line.effect.risks and _groups(line)]
    lines = [line for line in lines if not line.row.effects[1:] and not line.row.unsuited]
    if not varies(record, "exposure") or not lines or terms.effect(record.settings.design) == "effect":
        return None
    rows, percent = [], NumberFormat(0)
    for line, *labels in zip(lines, *(cells for _, cells in _label_columns(record, lines)), strict=True):
        assert line.row.question and line.effect and line.effect.risks
        risks, fractions = line.effect.risks, attributable_fractions(line.row.question.study, line.effect)
        rates = [
            wording.MISSING if r.estimate is None else wording.fixed(100 * r.estimate, 1)
            for r in (risks.exposed, risks.unexposed)
        ]
        shares = (
            [percent.confidence(in_points(fractions.exposed)), percent.value(100 * fractions.population)]
            if fractions
            else [wording.MISSING] * 2
        )
        rows.append(
            [
                *labels,
                *rates,
                NumberFormat.classical([risks.log_ratio], True).confidence(risks.log_ratio),
                *shares,
            ]
        )
    headings = [heading for heading, _ in _label_columns(record, lines)]
    rate = "Attack rate" if record.settings.design == "cohort" else "Prevalence"
    ratio = wording.capitalised(names.for_design(record.question, "risk ratio (95% CI)"))
    header = [
        f"{rate} if exposed, %",
        f"{rate} if not, %",
        ratio,
        "Attributable among the exposed, % (95% CI)",
        "Attributable among all, %",
    ]
    adjusted = any(line.row.question and line.row.question.study.adjust for line in lines)
    caption = (
        f"{'The rates are standardised to the covariates of all the subjects. ' * adjusted}An attributable "
        "fraction is the share of the events that would not have occurred without the exposure, if the "
        "association is causal. It is given only for a ratio above 1, and the fractions do not add up."
    )
    return ResultTable(
        [*headings, *header], rows, caption, len(headings), f"{rate}s and attributable fractions"
    )
