"""The wording of warnings about the fitted model, its priors and the thresholds."""

from collections.abc import Sequence

from ipcore.table.shell import suggested
from ipcore.views import wording


def constant_outcome(everyone: bool) -> tuple[str, str]:
    return (
        f"{'Every' if everyone else 'No'} subject had the event, so the data can say next to nothing "
        "about an effect.",
        "Check that the right column and value were taken for the event.",
    )


def separation(coefficients: Sequence[str]) -> str:
    return (
        f"The classical estimate does not exist for {wording.listing(coefficients)}: in some groups no "
        "subject, or every subject, had the event (a zero cell, or separation), so the likelihood has no "
        "maximum. The Bayes factor, the credible intervals and the likelihood-ratio test do not need one."
    )


def fit_at_edge() -> tuple[str, str]:
    return (
        "The classical fit lies on the edge of the log link, with a fitted risk of 1. Wald intervals and "
        "the Wald test do not hold there and are left out, and the likelihood-ratio p-value is "
        "approximate.",
        "Modified Poisson regression gives a confidence interval.",
    )


def poor_fit(p_value: float) -> tuple[str, str]:
    return (
        f"The model fits the grouped counts badly (Pearson's test, {wording.p_equals(p_value)}), so the "
        "intervals may be too narrow and the evidence overstated.",
        "An interaction, another link or a missing covariate may explain it.",
    )


def effect_differs(exposure: str, factor: str, column: str, p_value: float) -> tuple[str, str]:
    return (
        f"The estimate for {exposure} plainly differs between the levels of {factor} (test of "
        f"homogeneity, {wording.p_equals(p_value)}). The figure given is an average, and its interval "
        "leaves that variation out.",
        f"The analysis of subgroups shows each level ({suggested('--by', column)}, with `ipcore subgroups`).",
    )


def case_control_link(link: str) -> tuple[str, str]:
    return (
        "In a case-control study only odds ratios carry over to the population. Results under "
        f"the {link} link depend on how many controls were chosen.",
        "Use the logit link.",
    )


def threshold_needs_risks(design_known: bool) -> tuple[str, str]:
    start = "The threshold was not applied: it is about absolute risks, which"
    if design_known:
        return f"{start} a case-control study cannot give.", "Set a threshold on the odds ratio instead."
    return f"{start} depend on how the subjects were chosen.", "Say how they were chosen (--design)."


def threshold_on_interaction() -> str:
    return "The threshold is about absolute risks, so it was not applied to the terms of an interaction."


def harmful_needs_threshold() -> tuple[str, str]:
    return "The harmful side was not used, because there is no margin.", "Set a threshold (--threshold)."


def log_link_fails() -> tuple[str, str]:
    return (
        "The log-link model does not fit: constant risk ratios would give some subjects a risk above 1. Its "
        "estimate, p-value, Bayes factor and credible intervals are all distorted by that bound.",
        "For a probability to quote, use the logit link, and read the risk ratio among the absolute risks.",
    )


def term_diluted(term: str, p_value: float, terms: int) -> tuple[str, str]:
    return (
        f"The probability is for all {terms} tested terms together, and those with no effect count against "
        f"it. It understates the evidence for {term} ({wording.p_equals(p_value)}, adjusted for the others).",
        "To learn which of them matter, test them one at a time (--each, in ipcore compare).",
    )


def prior_widened(crude: int, adjusted: int) -> str:
    return (
        "Adjustment has widened the prior: a typical training sample holds up to "
        f"{wording.count(adjusted, 'subject')} of a covariate pattern, against {crude:,} with no "
        "adjustment. That alone can lower the probability, so a fall from the unadjusted test need not mean "
        "confounding."
    )
