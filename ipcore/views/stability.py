"""The text, table, figures and JSON of a stability analysis, with its advice on the length of the chain."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ipcore.analyses.stability import SD_LEVEL, Advice, RunSummary, Stability, is_biased, root_law
from ipcore.choices.effort import MAX_LENGTH
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.choices.training_rules import RULES
from ipcore.core.notices import Notice
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREY, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.render.document import Figure, ResultTable
from ipcore.views import sections, terms, wording
from ipcore.views.frame import Parts, framed
from ipcore.views.notices import worded
from ipcore.views.test.published import published_for

_SHOWN_BIAS = 0.0005  # the smallest bias that is visible in three decimals
_FAR = 20  # advice beyond this multiple of the longest length tried gets a caveat

_MOST_DOTS = 200  # the most runs drawn for each estimator and length
_NO_NOISE = 1e-12
_STUDENT_MARGIN = 1.1  # about the factor by which Student's t widens the error of every run
_LENGTH_AXIS = "Chain length (transitions)"

# The paper's Tables 2 and 3: the kernel estimate's mean and SD by length. Each table is keyed by the
# published probability of its example.
PAPER = {
    0.726: {1000: (0.710, 0.020), 5000: (0.722, 0.010), 10_000: (0.726, 0.008)},
    0.681: {10_000: (0.671, 0.0143), 20_000: (0.673, 0.014), 30_000: (0.681, 0.010)},
}
PAPER_METHOD = "kde"

_WHY_LONGER = (
    "Why does an ordinary analysis run for longer than this advice? Here many runs and an accurate value "
    "show how good a length is. An ordinary analysis has only its one run, which must go on until it can "
    "measure its own error and pass its own checks, and until the digits that it shows have settled. At the "
    "advised length, one run in three is still off by more than the wanted error."
)
_ON_LOGS = (
    "The probability is too near 0 or 1 to tell runs apart, so they are compared on the log Bayes factor."
)


def quantity(record: Stability) -> str:
    """Return the name of the quantity on which the runs are compared."""
    return (
        "log Bayes factor" if record.on_logs else f"probability of an {terms.effect(record.settings.design)}"
    )


def headline(record: Stability) -> str:
    """Return the advice for all the estimators, as one paragraph."""
    if len(record.methods) == 1:
        return advice_words(record, record.advice[0])
    return " ".join(
        f"{ESTIMATORS[a.longest.method].label}: {wording.uncapitalised(advice_words(record, a))}"
        for a in record.advice
    )


def advice_words(record: Stability, advice: Advice) -> str:
    """Return one estimator's advice in words: the length that is enough, or why none can be advised."""
    last, aim = advice.longest, f"to get the {quantity(record)} to about ± {record.wanted_error:g}"
    match advice.reason:
        case "no_chain":
            off = f", and it is {_bias_words(last)}" if is_biased(last, _SHOWN_BIAS) else ""
            return f"No chain is used here, so no length changes the answer{off}."
        case "biased" if ESTIMATORS[last.method].kernel:
            return (
                f"No practical length is enough. At {last.length:,} transitions the runs are on average "
                f"{_bias_words(last)}. That is bias from smoothing, which fades far more slowly than the "
                "noise."
            )
        case "biased":
            return (
                f"Chains of {last.length:,} transitions are too short: they are on average "
                f"{_bias_words(last)}, so their scatter understates their error."
            )
        case "unchecked":
            return (
                f"Chains of {last.length:,} transitions are too short to judge by: {last.unreliable:,} of "
                f"{len(last.estimates):,} failed their own checks, and such runs can agree while "
                "all are wrong."
            )
        case "beyond_limit":
            return f"It would take more than the limit of {MAX_LENGTH:,} transitions {aim}."
        case "too_short":
            return (
                f"The chain needs more than {advice.failing:,} transitions: the scatter is small enough, but "
                "runs this short fail their own checks."
            )
    if advice.interval is None:
        short = f" Runs of {advice.failing:,} often fail their own checks." if advice.failing else ""
        return f"A chain of {advice.length:,} transitions is long enough {aim}.{short}{_caveat(advice)}"
    return (
        f"It takes a chain of about {advice.length:,} transitions {aim} "
        f"(95% range {advice.interval[0]:,} to {advice.interval[1]:,}).{_caveat(advice)}"
    )


def _bias_words(row: RunSummary) -> str:
    """Return the bias in words, such as `0.03 ± 0.01 below the accurate value`."""
    assert row.bias is not None and row.bias_error is not None
    side = "below" if row.bias < 0 else "above"
    return f"{wording.with_error(abs(row.bias), row.bias_error)} {side} the accurate value"


def _caveat(advice: Advice) -> str:
    """Return a sentence that qualifies an advised length, or "" if none is needed."""
    last = advice.longest
    if last.bias is None:
        return " That is for the noise alone: without an accurate value, the bias is unknown."
    if ESTIMATORS[last.method].kernel:
        return f" That is for the noise alone: at {last.length:,} the runs are {_bias_words(last)}."
    if not last.passes:
        return f" Runs of {last.length:,} are right on average, but often fail their own checks."
    return " That is far beyond the lengths tried." if (advice.length or 0) > _FAR * last.length else ""


def _color(method: str) -> int:
    return (METHODS.index(method) - 1) % len(METHODS)


def _accurate_marks(record: Stability, x: tuple[float, float]) -> list[Mark]:
    """Return a line at the accurate value and a band of the wanted error, over the range `x`."""
    if record.reference.usable is None:
        return []
    value, wanted = record.scale.of(record.reference.usable)[0], record.wanted_error
    band = Band(x, [value - wanted] * 2, [value + wanted] * 2, name=f"Within ± {wanted:g}", color=GREY)
    return [band, Rule("y", value, name="Accurate value", color=GREY)]


def _axis(record: Stability, values: list[float]) -> Axis:
    """Return a vertical axis that covers `values` and the accurate value."""
    if accurate := record.reference.usable:
        values = [*values, record.scale.of(accurate)[0]]
    margin = 1.2 * record.wanted_error + 0.06 * (max(values) - min(values))
    low, high = min(values) - margin, max(values) + margin
    ends = (low, high) if record.on_logs else (max(low, -0.004), min(high, 1.004))
    return Axis(wording.capitalised(quantity(record)), range=ends)


def spread_chart(record: Stability) -> Chart | None:
    """Return a chart of every run's estimate by chain length, or None until some length has two runs."""
    if not record.rows:
        return None
    width, values = 0.8 / len(record.methods), list[float]()
    marks = _accurate_marks(record, (-0.6, len(record.lengths) - 0.4))
    for method, rows in record.by_method.items():
        shift, color = width * (record.methods.index(method) + 0.5) - 0.4, _color(method)
        x = np.array([record.lengths.index(row.length) + shift for row in rows])
        for centre, row in zip(x, rows, strict=True):
            dots = row.estimates[:_MOST_DOTS]
            # Each run keeps its place while the others come in.
            scatter = np.linspace(-0.3, 0.1, min(record.repeats, _MOST_DOTS))[: len(dots)] * width
            marks.append(Points(centre + scatter, dots, faint=True, color=color))
            values += row.estimates
        mean, sd = np.array([(row.mean, row.sd) for row in rows]).T
        bars, name = (mean - sd, mean + sd), ESTIMATORS[method].label
        marks.append(Points(x + 0.22 * width, mean, y_interval=bars, name=name, color=color))
    x_axis = Axis(_LENGTH_AXIS, categories=tuple(f"{length:,}" for length in record.lengths))
    caption = (
        "Each small mark is one run on the same data, and the large ones are the mean ± 1 SD. Scatter is "
        "noise, which a longer chain cures; a mean that stays off the accurate value is bias."
    )
    panel = Panel(marks, x_axis, _axis(record, values))
    return Chart("The answers of independent runs, by chain length", [panel], 1, caption, 320)


def fan_chart(record: Stability) -> Chart | None:
    """Return a chart of the running estimates of the longest runs, or None if they recorded none."""
    panels = []
    for method, rows in record.by_method.items():
        if traces := [np.array(trace).T for trace in rows[-1].traces if len(trace) > 1]:
            span = (0.0, 1.02 * max(x[-1] for x, _ in traces))
            marks = [
                *(Line(x, y, faint=True, color=_color(method)) for x, y in traces),
                *_accurate_marks(record, span),
            ]
            y_axis = _axis(record, [value for _, y in traces for value in y])
            panels.append(
                Panel(marks, Axis("Transitions so far", range=span), y_axis, ESTIMATORS[method].label)
            )
    if not panels:
        return None
    caption = "Each line is one run of the longest length, as it grows."
    return Chart("Running estimates", panels, min(len(panels), 2), caption, 320 if len(panels) <= 2 else 250)


def noise_chart(record: Stability) -> Chart | None:
    """Return a log-log chart of the SD between runs against the length, or None if there is no noise."""
    marks: list[Mark] = []
    heights, fitted, left_out, kernels = [record.wanted_error], False, list[RunSummary](), False
    for method, rows in record.by_method.items():
        if noisy := [row for row in rows if row.sd > _NO_NOISE]:
            length, sd, low, high = np.array([(row.length, row.sd, *row.sd_interval) for row in noisy]).T
            name, color = ESTIMATORS[method].label, _color(method)
            if ESTIMATORS[method].kernel:
                marks.append(Line(length, sd, color=color))
                kernels = True
            else:
                law, fitted = root_law(noisy), True
                ends = np.array([law.rows[0].length / 1.5, length[-1] * 1.5])
                marks.append(Line(ends, law.constant / np.sqrt(ends), "dot", color=color))
                left_out += noisy[: -len(law.rows)]
            marks.append(Points(length, sd, y_interval=(low, high), name=name, color=color))
            heights += [*low, *high]
    if not marks:
        return None
    marks.append(Rule("y", record.wanted_error, name="Wanted error", color=GREY))
    y_axis = Axis("SD between runs", log=True, range=(min(heights) / 1.15, max(heights) * 1.15))
    x_axis = Axis(_LENGTH_AXIS, log=True, range=(record.lengths[0] / 1.5, record.lengths[-1] * 1.5))
    caption = [f"Bars are {SD_LEVEL:.0%} intervals."]
    if fitted:
        caption.append(
            "The dotted line is the law of pure noise: a chain four times as long has half the scatter."
        )
    if left_out:
        caption.append(
            f"It is fitted without the runs of {_runs_words(record, left_out)}, since it is the longer runs "
            "that show what a longer chain would do."
        )
    if kernels:
        caption.append(
            "A solid line joins a kernel's points. The kernel narrows as the chain grows, so in the long run "
            "its noise falls more slowly than 1/√length."
        )
    return Chart("Noise against length", [Panel(marks, x_axis, y_axis)], caption=" ".join(caption))


def _runs_words(record: Stability, rows: Sequence[RunSummary]) -> str:
    """Return the rows' lengths, as in `1,000 and 5,000 transitions`, and their estimators if several."""
    return wording.listing(
        [
            wording.listing([f"{row.length:,}" for row in rows if row.method == method])
            + " transitions"
            + (f" ({ESTIMATORS[method].label})" if len(record.methods) > 1 else "")
            for method in dict.fromkeys(row.method for row in rows)
        ]
    )


def parts(record: Stability) -> Parts:
    """Return the content of a stability analysis, from which its text, report and JSON are made."""
    study = record.study
    spread, *others = (chart(record) for chart in (spread_chart, noise_chart, fan_chart))
    notes = [_ON_LOGS] if record.on_logs else []
    return Parts(
        title=f"How long a chain does the answer for {terms.terms_words(study, study.test)} need?",
        asked=[sections.hypotheses_facts(study, record.settings.design)],
        sentence=headline(record),
        details=[
            *map(Figure, filter(None, [spread])),
            _runs_table(record),
            *map(Figure, filter(None, others)),
        ],
        methods=_methods(record),
        keys=_keys(record),
        options={"method": record.methods, "lengths": record.lengths, "repeats": record.repeats},
        notices=_reference_notices(record),
        notes=[*notes, _WHY_LONGER] if any(advice.length for advice in record.advice) else notes,
    )


def _reference_notices(record: Stability) -> list[Notice]:
    """Return a warning if the run for the accurate value ended without being reliable."""
    run = record.reference
    if run.verdict in (Verdict.RELIABLE, Verdict.STOPPED):
        return []
    reasons = [worded(notice) for notice in run.evidence.warnings] if run.evidence else [run.refusal]
    return [Notice("accurate_value_doubted", {"usable": run.usable is not None, "reasons": reasons})]


def _published(record: Stability) -> dict[int, tuple[float, float]]:
    """Return the paper's mean and SD by length if this analysis repeats one of its tables, or else {}."""
    settings = record.settings
    published = published_for(record.study, settings, settings.prior_probability)
    applies = PAPER_METHOD in record.methods and settings.prior_probability == 0.5
    return PAPER.get(published.probability, {}) if published and applies else {}


def _runs_table(record: Stability) -> ResultTable:
    """Return the table of the mean, SD and bias of each estimator at each length."""
    rows = [row for own in record.by_method.values() for row in own if row.chained or row is own[-1]]
    shown = wording.with_error if record.on_logs else wording.chance
    paper = _published(record)
    columns = {
        "Estimator": [ESTIMATORS[row.method].label for row in rows],
        "Length": [f"{row.length:,}" if row.chained else "any" for row in rows],
        "Runs": [f"{len(row.estimates):,}" for row in rows],
        "Mean": [shown(row.mean, row.mean_error) for row in rows],
        "SD": [f"{row.sd:.4f} ± {row.sd_error:.4f}" if row.chained else "0" for row in rows],
        "Error a run claims": [f"{row.reported_error:.4f}" for row in rows],
        "Bias": [_bias_cell(row) for row in rows],
    }
    caption = [_accurate_words(record), "Each ± is one standard error.", *_claim_words(record, rows)]
    if any(row.unreliable for row in rows):
        columns["Failed their checks"] = [_failed_count(row) for row in rows]
        caption.append(
            "A run that finds itself too short would give no answer in an ordinary analysis; its estimate is "
            "included here."
        )
        if any(ESTIMATORS[row.method].kernel for row in rows):
            caption.append("The checks of a kernel estimate cannot see its bias.")
    if any(row.method == PAPER_METHOD and row.length in paper for row in rows):
        figures = [paper.get(row.length) if row.method == PAPER_METHOD else None for row in rows]
        columns["Published mean (SD)"] = [
            "{:.3f} ({:.3f})".format(*f) if f else wording.MISSING for f in figures
        ]
    title = f"The {quantity(record)} over independent runs"
    return ResultTable(
        list(columns), list(zip(*columns.values(), strict=True)), " ".join(caption), title=title
    )


def _claim_words(record: Stability, rows: Sequence[RunSummary]) -> list[str]:
    """Return the sentences that compare the error that the runs claim with the interval of their SD."""
    noisy = [row for row in rows if row.chained and row.sd > _NO_NOISE]
    over = [row for row in noisy if row.reported_error > _STUDENT_MARGIN * row.sd_interval[1]]
    under = [row for row in noisy if row.reported_error < row.sd_interval[0]]
    sentences = []
    if over:
        sentences.append(
            f"Runs of {_runs_words(record, over)} claim more error than their SD shows. A run allows for "
            "error that scatter cannot show, and most of all if its chain is short for the table, because "
            "short runs can agree while all are wrong."
        )
    if under:
        sentences.append(
            f"Runs of {_runs_words(record, under)} claim less error than their SD shows, so go by the SD."
        )
    if len(noisy) > len(over) + len(under):
        where = "In the other rows" if sentences else "In every row"
        sentences.append(
            f"{where}, the error that a run claims agrees with the SD, to within chance and a margin of "
            "about a tenth that a run adds for safety."
        )
    return sentences


def _bias_cell(row: RunSummary) -> str:
    return wording.MISSING if row.bias is None else wording.with_error(row.bias, row.bias_error or 0)


def _failed_count(row: RunSummary) -> str:
    """Return the number of runs that failed their checks, or a dash if the estimator has no checks."""
    unchecked = ESTIMATORS[row.method].kernel or not row.chained
    return wording.MISSING if unchecked and not row.unreliable else f"{row.unreliable:,}"


def _accurate_words(record: Stability) -> str:
    """Return the sentence of the caption that gives the accurate value and its source."""
    if not (evidence := record.reference.usable):
        return "The accurate value could not be established, so only the noise can be judged."
    shown = wording.with_error if record.on_logs else wording.chance
    source = "the default method, run to a finer precision" if evidence.transitions else "exact calculation"
    return (
        f"Bias is the mean less the accurate value, which is {shown(*record.scale.of(evidence))} by {source}."
    )


def _methods(record: Stability) -> str:
    """The Methods paragraph."""
    study, settings = record.study, record.settings
    tested = terms.effect_of(terms.terms_words(study, study.test), settings.design)
    lengths = wording.listing([f"{length:,}" for length in record.lengths])
    estimators = wording.listing([ESTIMATORS[method].phrase for method in record.methods])
    runs = max(len(row.estimates) for row in record.rows)
    return (
        f"To judge the computing error in the probability of an {tested} ({LINKS[settings.link].label} link, "
        f"{RULES[settings.training].label} training samples), we computed it "
        f"{'up to ' if record.run_notices else ''}"
        f"{runs:,} times with chains of each of {lengths} transitions, by {estimators}. We compared the "
        "estimates with one accurate computation under integral priors."
    )


def _keys(record: Stability) -> dict[str, Any]:
    evidence, prior = record.reference.usable, record.settings.prior_probability
    accurate = evidence and sections.evidence_keys(evidence, prior) | {
        "verdict": record.suited(evidence.verdict)
    }
    return {
        "rows": [
            {k: v for k, v in asdict(row).items() if k not in ("traces", "chained")} for row in record.rows
        ],
        "accurate": accurate,
        "advice": [
            {"method": advice.longest.method, "length": advice.length, "text": advice_words(record, advice)}
            for advice in record.advice
        ],
        "advice_scale": "log_bayes_factor" if record.on_logs else "posterior_probability",
        "repeats": record.repeats,
        "precision": record.precision,
        "prior_probability": prior,
    }


VIEW = framed("stability", parts)
