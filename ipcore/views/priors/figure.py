"""P(H1) against the width of a normal prior, beside the priors that have no width to choose."""

from ipcore.analyses.priors.run import OtherPriors
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Evidence
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREEN, ORANGE, RED, Axis, Chart, Line, Mark, Panel, Points, Rule
from ipcore.views import terms

TITLE = "The answer against the width of a normal prior"


def priors_chart(found: OtherPriors) -> Chart | None:
    """None where a flat prior gives no answer."""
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
        marks.append(Rule("y", level, name="Integral priors", color=RED))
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
    x = Axis(f"SD of the prior on the log {LINKS[found.link].ratio}", log=True)
    return Chart(
        TITLE,
        [
            Panel(
                marks,
                x,
                Axis(f"Probability of an {terms.effect(found.settings.design)}", range=(-0.02, 1.02)),
            )
        ],
        caption=caption,
        panel_height=380,
    )
