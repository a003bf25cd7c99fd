"""A study's models: as a pair for the chain, and as classical fits."""

from collections.abc import Sequence

from ipcore.chain.pair import Model, Pair
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.memo import memoised
from ipcore.design.study import Study, Term
from ipcore.glm import classical
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.glm.poisson import modified_poisson

_ROUNDING = 1e-6


def pair_of(
    study: Study,
    null_terms: Sequence[Term],
    alternative_terms: Sequence[Term],
    link: str,
    training: str,
    null_link: str | None = None,
) -> Pair:
    """Return the two models with these terms, for the chain. Their columns are those of `study.design`.

    Both have `link`, unless `null_link` gives the null model another.
    """
    null, alternative = (
        Model(study.design(terms).matrix, LINKS[name], study.repeats(terms, training))
        for terms, name in ((null_terms, null_link or link), (alternative_terms, link))
    )
    return Pair(null, alternative, study.events, study.totals)


def tested_pair(study: Study, link: str, training: str) -> Pair:
    """Return the models of the study's test: H0 has the adjusted terms, and H1 adds the tested ones."""
    if not study.test:
        raise InputError("Nothing is tested. Name at least one covariate to test (--test).")
    return pair_of(study, study.adjust, study.adjust + study.test, link, training)


@memoised
def model_fit(study: Study, terms: tuple[Term, ...], link: str) -> classical.Fit:
    """Return the maximum-likelihood fit of the model with these terms."""
    return classical.fit(study.design(terms).matrix, LINKS[link], study.events, study.totals)


def tested_fit(study: Study, link: str) -> classical.Fit:
    """Return the maximum-likelihood fit of H1."""
    return model_fit(study, study.adjust + study.test, link)


def estimate_of(study: Study, link: str, combination: Floats) -> Estimate:
    """Return the estimate of combination · coefficients under H1, pooled if the study was imputed."""
    return (study.pooled or tested_fit(study, link)).wald(combination)


@memoised
def poisson_fit(study: Study, link: str) -> classical.Fit | None:
    """Return the modified Poisson fit of H1 under the log link, and None under any other."""
    if not LINKS[link].bounded:
        return None
    design = study.design(study.adjust + study.test).matrix
    return modified_poisson(design, study.events, study.totals, tested_fit(study, link))


def log_link_fails(study: Study, link: str) -> bool:
    """Whether constant risk ratios would need a risk above 1, so that the bound has distorted the fit.

    A fit that only touches the bound, as when every subject of a 2×2 table's row had the event, is sound.
    """
    if study.matched_by or study.pooled or not LINKS[link].bounded or not tested_fit(study, link).at_edge:
        return False
    fit = poisson_fit(study, link)
    return fit is not None and bool(fit.fitted.max() > 1 + _ROUNDING)


def p_values(study: Study, link: str) -> tuple[float, float | None]:
    """Return the likelihood-ratio and Wald p-values for the tested terms jointly. Wald's may not exist."""
    if study.pooled:
        return study.pooled.p_value_lrt, study.pooled.p_value_wald
    null, alternative = model_fit(study, study.adjust, link), tested_fit(study, link)
    tested = slice(len(null.theta), None)
    wald = classical.wald(alternative.estimates[tested], alternative.covariance[tested, tested])
    return classical.likelihood_ratio(null, alternative), wald
