"""Tables of all of a model's coefficients."""

from collections.abc import Sequence

from ipcore.analyses.coefficients import Coefficient, tested_first
from ipcore.design.study import Study
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.render.document import ResultTable
from ipcore.views import terms, wording
from ipcore.views.numbers import NumberFormat

INTERVALS = "CI: confidence interval. CrI: credible interval"


def measure(link: str) -> str:
    """Return the name of an effect under this link, such as `odds ratio` or `probit coefficient`."""
    return LINKS[link].ratio or f"{LINKS[link].label} coefficient"


def link_scale(link: str) -> str:
    """Return the name of the scale of the linear predictor, such as `log odds`."""
    return LINKS[link].scale or f"{LINKS[link].label} of the risk"


def coefficients_grid(
    study: Study, coefficients: Sequence[Coefficient], link: str, with_posterior: bool = True
) -> ResultTable:
    """Return the table of the classical and posterior estimates of all coefficients except the intercept."""
    labels, ratio = terms.coefficient_labels(study), LINKS[link].ratio is not None
    shown = [
        (f"{labels[at]} (tested)" if c.tested else labels[at], c)
        for at, c in tested_first(coefficients)
        if at
    ]
    estimates = [
        Estimate(c.estimate, c.confidence_interval, c.posterior_median, c.credible_interval) for _, c in shown
    ]
    header = ["Term", f"{wording.capitalised(measure(link))} (95% CI)", "Posterior median (95% CrI)"]
    rows = [  # the terms have different units, so each row has its own decimals
        [
            label,
            NumberFormat.classical([estimate], ratio).confidence(estimate),
            NumberFormat.posterior([estimate], ratio).credible(estimate),
        ]
        for (label, _), estimate in zip(shown, estimates, strict=True)
    ]
    title = "All terms of the model"
    if not with_posterior or all(estimate.posterior_median is None for estimate in estimates):
        return ResultTable(header[:2], [row[:2] for row in rows], "CI: confidence interval.", title=title)
    return ResultTable(header, rows, f"{INTERVALS}, given H1.", title=title)


def priors_grid(study: Study, coefficients: Sequence[Coefficient], link: str) -> ResultTable:
    """Return the table of each coefficient's prior SD and quartiles, beside its classical estimate."""
    labels = study.design(study.adjust + study.test).labels
    fitted = NumberFormat.fitting((c.confidence_interval for c in coefficients), ratio=False)
    prior = NumberFormat.fitting(
        (c.prior_quartiles and c.prior_quartiles[::2] for c in coefficients), False, least=1
    )
    rows = [
        [
            labels[at],
            fitted.confidence(Estimate(c.estimate)),
            fitted.cell(c.standard_error, None),
            _prior_sd(c, prior),
            prior.interval(c.prior_quartiles[::2]) if c.prior_quartiles else wording.MISSING,
        ]
        for at, c in tested_first(coefficients)
    ]
    header = ["Coefficient", "Estimate", "Standard error", "Prior SD", "Middle half of the prior"]
    caption = (
        f"All except the intercept are differences in the {link_scale(link)}. The priors are those of H1."
    )
    return ResultTable(header, rows, caption, title="The integral priors in numbers")


def _prior_sd(coefficient: Coefficient, column: NumberFormat) -> str:
    """Format a prior SD. One far above the interquartile range rests on a few draws, so it gets one digit."""
    sd, quartiles = coefficient.prior_sd, coefficient.prior_quartiles
    if sd and quartiles and sd > 1.5 * (quartiles[2] - quartiles[0]):
        return f"roughly {wording.number(sd, 1)}"
    return column.cell(sd, None)
