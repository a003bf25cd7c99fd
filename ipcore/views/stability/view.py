"""A stability analysis in words, tables and JSON."""

from dataclasses import asdict
from typing import Any

from ipcore.analyses.stability.record import Stability
from ipcore.analyses.stability.rows import Row
from ipcore.estimators import ESTIMATORS
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.notices import Notice
from ipcore.render.document import Figure, Grid
from ipcore.training_rules import RULES
from ipcore.views import sections, terms, wording
from ipcore.views.frame import Parts, framed
from ipcore.views.notices import worded
from ipcore.views.stability.advice import advice_words, headline, quantity
from ipcore.views.stability.figures import fan_chart, noise_chart, spread_chart
from ipcore.views.test.published import published_for

# The paper's Tables 2 and 3, under the figure that each ends in: the kernel estimate's mean and SD by length.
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


def parts(record: Stability) -> Parts:
    study = record.study
    spread, *others = (chart(record) for chart in (spread_chart, noise_chart, fan_chart))
    notes = [_ON_LOGS] if record.on_logs else []
    return Parts(
        title=f"How long a chain does the answer for {terms.terms_words(study, study.test)} need?",
        asked=[sections.hypotheses_facts(study, record.settings.design)],
        sentence=headline(record),
        details=[*map(Figure, filter(None, [spread])), _grid(record), *map(Figure, filter(None, others))],
        methods=_methods(record),
        keys=_keys(record),
        options={"method": record.methods, "lengths": record.lengths, "repeats": record.repeats},
        notices=_reference_notices(record),
        notes=[*notes, _WHY_LONGER] if any(advice.length for advice in record.advice) else notes,
    )


VIEW = framed("stability", parts)


def _reference_notices(record: Stability) -> list[Notice]:
    run = record.reference
    if run.verdict in (Verdict.RELIABLE, Verdict.STOPPED):
        return []
    reasons = [worded(notice) for notice in run.evidence.warnings] if run.evidence else [run.refusal]
    return [Notice("accurate_value_doubted", {"usable": run.usable is not None, "reasons": reasons})]


def _published(record: Stability) -> dict[int, tuple[float, float]]:
    settings = record.settings
    published = published_for(record.study, settings, settings.prior_probability)
    applies = PAPER_METHOD in record.methods and settings.prior_probability == 0.5
    return PAPER.get(published.probability, {}) if published and applies else {}


def _grid(record: Stability) -> Grid:
    rows = [row for own in record.by_method.values() for row in own if row.chained or row is own[-1]]
    shown = wording.with_error if record.on_logs else wording.chance
    paper = _published(record)
    columns = {
        "Estimator": [ESTIMATORS[row.method].label for row in rows],
        "Length": [f"{row.length:,}" if row.chained else "any" for row in rows],
        "Runs": [f"{len(row.estimates):,}" for row in rows],
        "Mean": [shown(row.mean, row.mean_error) for row in rows],
        "SD": [f"{row.sd:.4f}" for row in rows],
        "Error a run claims": [f"{row.reported_error:.4f}" for row in rows],
        "Bias": [_bias(row) for row in rows],
    }
    caption = [
        _accurate_words(record),
        "The error that a run claims should be near the SD, which is itself rough from so few runs.",
    ]
    if any(row.unreliable for row in rows):
        columns["Failed their checks"] = [_too_short(row) for row in rows]
        caption.append(
            "A run that finds itself too short would give no answer in an ordinary analysis; its estimate is "
            "included here."
        )
        if any(ESTIMATORS[row.method].kernel for row in rows):
            caption.append("The kernel estimates have no such check, and cannot see their own bias.")
    if any(row.method == PAPER_METHOD and row.length in paper for row in rows):
        figures = [paper.get(row.length) if row.method == PAPER_METHOD else None for row in rows]
        columns["Published mean (SD)"] = [
            "{:.3f} ({:.3f})".format(*f) if f else wording.MISSING for f in figures
        ]
    title = f"The {quantity(record)} over independent runs"
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), " ".join(caption), title=title)


def _bias(row: Row) -> str:
    return wording.MISSING if row.bias is None else wording.with_error(row.bias, row.bias_error or 0)


def _too_short(row: Row) -> str:
    unchecked = ESTIMATORS[row.method].kernel or not row.chained
    return wording.MISSING if unchecked and not row.unreliable else f"{row.unreliable:,}"


def _accurate_words(record: Stability) -> str:
    if not (evidence := record.reference.usable):
        return "The accurate value could not be established, so only the noise can be judged."
    shown = wording.with_error if record.on_logs else wording.chance
    source = "the default method, run to a finer precision" if evidence.transitions else "exact calculation"
    return (
        f"Bias is the mean less the accurate value, which is {shown(*record.scale.of(evidence))} by {source}."
    )


def _methods(record: Stability) -> str:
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
