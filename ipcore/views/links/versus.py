"""One link against another, in words, tables and JSON."""

from typing import Any

from ipcore.analyses.links.record import LinkTest, is_saturated
from ipcore.evidence import odds
from ipcore.glm.links import LINKS
from ipcore.render.document import Facts, Figure, Grid, Paragraph
from ipcore.views import sections, wording
from ipcore.views.columns import ABSENT
from ipcore.views.evidence import evidence_metrics, verdict
from ipcore.views.frame import Parts
from ipcore.views.links.figures import curves_chart
from ipcore.views.links.fitted import SATURATED, methods_start, model_words

_NO_TEST = "There is no p-value: neither model is a special case of the other, so no classical test applies."


def parts(record: LinkTest) -> Parts:
    study, prior = record.study, record.settings.prior_probability
    own, rival = LINKS[record.settings.link].label, LINKS[record.versus].label
    metrics = evidence_metrics(record.evidence, prior, own, rival)
    facts = [(metric.label, f"{metric.value} ({metric.detail})") for metric in metrics]
    return Parts(
        title=f"Does the {own} link fit better than {rival}?",
        sentence=SATURATED if is_saturated(study) else _sentence(record, own, rival),
        details=[
            Facts([*facts, ("Both models have", model_words(study))]),
            Figure(curves_chart(study, record.fits)),
            *([_effects_grid(record)] if study.adjust else []),
        ],
        methods=(
            f"{methods_start(record)} The {own} link had a prior probability of {prior:.10g} against {rival}."
        ),
        keys=_keys(record),
        options={"link": record.settings.link, "versus": record.versus},
        notices=record.notices,
        notes=[_NO_TEST],
        computing=[Paragraph(verdict(record.evidence))],
    )


def _sentence(record: LinkTest, own: str, rival: str) -> str:
    evidence, prior = record.evidence, record.settings.prior_probability
    if not evidence.verdict.quotable:
        return f"This run could not establish the Bayes factor of the {own} link over {rival}."
    estimate = evidence.log_bayes_factor, evidence.error
    caveat = evidence.verdict.qualifier
    return (
        f"The {caveat}Bayes factor of the {own} link over {rival}, {wording.bayes_factor(*estimate)}, is "
        f"{wording.evidence_words(*estimate, own, rival)}, and takes the probability of {own} from "
        f"{100 * prior:.8g}% to {wording.percent(*estimate, prior)}."
    )


def _effects_grid(record: LinkTest) -> Grid:
    link, usable = LINKS[record.settings.link], record.evidence.verdict.quotable

    def shown(centre: float | None, interval: tuple[float, float] | None, absent: str) -> str:
        low, high = interval or (None, None)
        return absent if centre is None else wording.effect(centre, low, high, bool(link.ratio))

    rows = [
        [
            c.contrast,
            shown(c.estimate, c.confidence_interval, ABSENT),
            shown(c.posterior_median if usable else None, c.credible_interval, wording.MISSING),
        ]
        for c in record.coefficients[1:]
    ]
    header = ["Term", "Estimate (95% CI)", "Posterior median (95% credible interval)"]
    return Grid(
        header, rows, title=f"{(link.ratio or 'coefficient').capitalize()}s under the {link.label} link"
    )


def _keys(record: LinkTest) -> dict[str, Any]:
    link, evidence = record.settings.link, record.evidence
    return {
        **sections.evidence_keys(evidence, record.settings.prior_probability),
        "verdict": record.suited(evidence.verdict),
        "bayes_factor": odds.bayes_factor(evidence.log_bayes_factor),
        "p_value_lrt": None,
        "p_value_wald": None,
        "hypotheses": {"H0": f"The link is {record.versus}.", "H1": f"The link is {link}."},
        "published_probability": None,
        "ratio_name": LINKS[link].ratio,
        "coefficients": [coefficient.to_dict() for coefficient in record.coefficients],
        "versus": record.versus,
        "saturated": is_saturated(record.study),
    }
