"""The text, table, figure and JSON of a test under other priors."""

import math
from typing import Any

from ipcore.analyses.priors import Normal, NormalPriorResult, OtherPriors
from ipcore.analyses.question import Question
from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.notices import Notice
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.intervals import Z
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREEN, ORANGE, RED, Axis, Chart, Line, Mark, Panel, Points, Rule
from ipcore.render.document import Figure, ResultTable
from ipcore.views import sections, terms, wording
from ipcore.views.allowed import still_allowed, tested_labels
from ipcore.views.evidence import WITHHELD, probability_shown
from ipcore.views.frame import Parts, bayes_factors, framed
from ipcore.views.names import claim, for_design

TITLE = "The answer against the width of a normal prior"


def _ratio(question: Question) -> str:
    """Return the name of the normal priors' ratio, which is the odds ratio if the link has none."""
    return for_design(question, str(LINKS[question.settings.link].ratio or LINKS["logit"].ratio))


def limited_ratio(question: Question) -> str:
    """Return what a normal prior's limits are for, such as `the odds ratio for age, per 10`."""
    ratio, labels = _ratio(question), tested_labels(question.study)
    if any(len(term) > 1 for term in question.study.test):
        ratio = f"{ratio} (for an interaction, the ratio of {ratio}s)"
    if len(labels) == 1:
        return f"the {ratio} for {labels[0]}"
    return f"each {ratio} separately ({'; '.join(labels)})"


def priors_chart(found: OtherPriors) -> Chart | None:
    """Return a chart of P(H1 | data) against the SD of a normal prior, with the other priors marked.

    Returns None if no normal prior has a quotable answer, as when the data are separated.
    """
    curve = [point for point in found.curve if point.evidence.verdict.quotable]
    if not curve:
        return None

    def chance(evidence: Evidence) -> float:
        return posterior_probability(evidence.log_bayes_factor, found.question.settings.prior_probability)

    sds, chances = [point.prior.sd for point in curve], [chance(point.evidence) for point in curve]
    marks: list[Mark] = [Line(sds, chances, name="Normal prior, centred on a ratio of 1")]
    caption = "A prior with an SD of s puts 95% of the ratio between exp(−1.96 s) and exp(1.96 s)."
    if found.integral:
        level, matching = chance(found.integral), found.matching_sds
        marks.append(
            Rule("y", level, name=wording.capitalised(_stand_in(found) or "integral priors"), color=RED)
        )
        if matching:
            marks.append(Points(matching, [level] * len(matching), color=RED))
            caption += " A mark on the integral priors' line is a width that gives the same answer."
    if found.intrinsic_probit and found.intrinsic_probit.verdict.quotable:
        marks.append(
            Rule("y", chance(found.intrinsic_probit), "dot", name="Intrinsic probit priors", color=GREEN)
        )
    if found.own and found.own.evidence.verdict.quotable:
        marks.append(
            Points([found.own.prior.sd], [chance(found.own.evidence)], name="Stated limits", color=ORANGE)
        )
        if abs(found.own.prior.mean) > found.own.prior.sd / 100:
            caption += " The stated limits are not centred on 1, so their answer lies off the curve."
    x = Axis(f"SD of the prior on the log {_ratio(found.question)}", log=True)
    y = Axis(f"Probability of an {terms.effect(found.settings.design)}", range=(-0.02, 1.02))
    return Chart(TITLE, [Panel(marks, x, y)], caption=caption, panel_height=380)


def parts(record: OtherPriors) -> Parts:
    """Return the content of the comparison of priors, from which its text, report and JSON are made."""
    study, chart, link = record.study, priors_chart(record), LINKS[record.link]
    approximate = record.integral is not None and record.integral.verdict is Verdict.APPROXIMATE
    stated = f" One had {_stated(record, record.own)}." if record.own else ""
    return Parts(
        title=f"What do other priors say of {terms.terms_words(study, study.test)}?",
        sentence=_sentence(record),
        details=[*([Figure(chart)] if chart else []), _priors_table(record)],
        methods=(
            f"We compared {bayes_factors(record.settings)} with those under the intrinsic priors for probit"
            " regression of León-Novelo, Moreno and Casella (2012), and under normal priors of a range of"
            f" widths on each tested log {_ratio(record.question)} ({link.label} link), with a flat prior on"
            f" the other coefficients.{stated} The Bayes factors under the intrinsic and normal priors were"
            " computed by importance sampling."
        ),
        keys={
            "integral": _evidence_keys(record, record.integral),
            "intrinsic_probit": _evidence_keys(record, record.intrinsic_probit),
            "own_prior": record.own and _normal_keys(record, record.own),
            "normal_priors": [_normal_keys(record, point) for point in record.curve],
            "matching_sds": record.matching_sds,
            "ratio_name": link.ratio,
            "limits_for": limited_ratio(record.question),
            "prior_probability": record.settings.prior_probability,
        },
        options={"limits": record.limits or None},
        notices=[Notice("main_answer_approximate")] if approximate else [],
        notes=[
            "In any study, widening a prior far enough weakens the evidence for an effect, since it comes to"
            " expect larger effects than were seen. A very narrow one can hardly be told from no effect, and"
            " leaves the probability where it was.",
            "The intrinsic probit priors are another recipe that needs no choice (León-Novelo, Moreno and"
            " Casella, 2012). They exist for the probit link alone.",
        ],
    )


def _if_quotable(evidence: Evidence | None) -> Evidence | None:
    return evidence if evidence and evidence.verdict.quotable else None


def _limits(prior: Normal) -> str:
    """Return the prior's 95% limits for the ratio, as text."""
    _, low, high = wording.estimate_parts(
        prior.mean, prior.mean - Z * prior.sd, prior.mean + Z * prior.sd, True
    )
    return f"{low} to {high}"


def _stand_in(record: OtherPriors) -> str:
    """Return the name of the user's method if it takes the place of the integral priors, and otherwise ""."""
    estimator = ESTIMATORS[record.settings.method]
    return "" if estimator.integral_priors else estimator.phrase


def _stated(record: OtherPriors, own: NormalPriorResult) -> str:
    return f"the stated 95% limits of {_limits(own.prior)} on {limited_ratio(record.question)}"


def _sentence(record: OtherPriors) -> str:
    """Return the headline: P(H1 | data) under each prior that has a quotable answer.

    The first sentence in which a prior favours no effect also says what the data still allow.
    """

    def percent(evidence: Evidence) -> str:
        return wording.percent(evidence.log_bayes_factor, evidence.error, record.settings.prior_probability)

    main = _stand_in(record)
    named = (
        (main or "the integral priors", record.integral),
        ("the intrinsic probit priors", record.intrinsic_probit),
        *([(_stated(record, record.own), record.own.evidence)] if record.own else []),
    )
    found = [(name, usable) for name, evidence in named if (usable := _if_quotable(evidence))]
    against = any(evidence.log_bayes_factor < 0 for _, evidence in found)
    text = ""
    if found:
        answers = wording.listing([f"{percent(evidence)} under {name}" for name, evidence in found])
        allowed = still_allowed(record.question, record.estimates, record.expected, "the integral prior")
        text = f"The probability of {claim(record.question)} is {answers}{f'; {allowed}' if against else ''}."
    if usual := [point for point in record.usual if _if_quotable(point.evidence)]:
        lowest, highest = (end(usual, key=lambda p: p.evidence.log_bayes_factor) for end in (min, max))
        low, high = percent(lowest.evidence), percent(highest.evidence)
        span = (
            f"runs from {low} (with 95% prior limits of {_limits(lowest.prior)}) to {high}"
            f" ({_limits(highest.prior)})"
        )
        subject = "it" if found and not against else "the probability"
        text += f" Under the normal priors in the table {subject} {f'is {low}' if low == high else span}"
        if lowest.evidence.log_bayes_factor < 0 and not against:
            text += f"; {still_allowed(record.question, record.estimates, ())}"
        text += "."
    return text.strip() or "None of the priors gives an answer that can be quoted."


def _priors_table(record: OtherPriors) -> ResultTable:
    prior, ratio = record.settings.prior_probability, _ratio(record.question)

    def row(name: str, limits: str, found: Evidence | None) -> list[str]:
        if not (evidence := _if_quotable(found)):
            return [name, limits, wording.MISSING, WITHHELD]
        factor = wording.bayes_factor(evidence.log_bayes_factor, evidence.error)
        return [name, limits, factor, probability_shown(evidence, prior)]

    rows = [
        row(wording.capitalised(_stand_in(record) or "integral"), "none to choose", record.integral),
        row("Intrinsic probit", "none to choose", record.intrinsic_probit),
    ]
    rows += [row("Normal, as stated", _limits(own.prior), own.evidence) for own in filter(None, [record.own])]
    rows += [row("Normal", _limits(point.prior), point.evidence) for point in record.usual]
    header = [
        "Prior",
        f"95% limits of the {ratio}",
        "Bayes factor",
        f"Probability of an {terms.effect(record.settings.design)}",
    ]
    limited = limited_ratio(record.question)
    caption = f"The limits are on {limited}. The prior probability is {prior:.10g}."
    return ResultTable(header, rows, caption, 2, title="The answer under each prior")


def _evidence_keys(record: OtherPriors, evidence: Evidence | None) -> dict[str, Any] | None:
    """Return the JSON of one Bayes factor, whose figures are null unless it is quotable."""
    if evidence is None:
        return None
    keys = sections.bayes_factor_keys(_if_quotable(evidence), record.settings.prior_probability)
    return keys | {"verdict": record.suited(evidence.verdict)}


def _normal_keys(record: OtherPriors, point: NormalPriorResult) -> dict[str, Any]:
    mean, sd = point.prior.mean, point.prior.sd
    limits = [math.exp(min(mean + z * sd, 700)) for z in (-Z, Z)]
    return {"mean": mean, "sd": sd, "limits": limits, **(_evidence_keys(record, point.evidence) or {})}


VIEW = framed("priors", parts)
