"""The subjects' mean risk under each draw of the coefficients.

The probability of a statement about the effect that is false when there is none.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Mask
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence
from ipcore.glm.links import Link

_BATCHES = 16  # for the draws of a version 1 file, which does not say where each came from


class Probability(NamedTuple):
    value: float
    error: float


def of_alternative(evidence: Evidence, prior: float) -> Probability:
    """P(H1 | data)."""
    value, error = evidence.log_bayes_factor, evidence.error
    return Probability(
        odds.posterior_probability(value, prior), odds.posterior_probability_error(value, error, prior)
    )


def of_statement(holds: Mask, evidence: Evidence, prior: float) -> Probability:
    """P(H1 | data) × the share of the posterior draws in which it `holds`."""
    assert evidence.posterior is not None
    replicate = evidence.posterior.replicate
    if replicate is None:
        replicate = np.arange(len(holds)) * _BATCHES // len(holds)
    share, sizes = float(holds.mean()), np.bincount(replicate)
    # The variance of a ratio between replicates, as in a cluster sample. No error is below one draw.
    residuals, count = np.bincount(replicate, holds) - share * sizes, np.count_nonzero(sizes)
    noise = max(math.sqrt(residuals @ residuals * count / max(count - 1, 1)), 1) / len(holds)
    alternative = of_alternative(evidence, prior)
    return Probability(
        alternative.value * share, math.hypot(alternative.value * noise, alternative.error * share)
    )


_MOST_PATTERNS = 1000  # with 8,000 draws, about a tenth of a second
_BLOCK = 64  # draws at a time, which stay in the cache
_MOST_VARIANCE = 4.0  # of a linear predictor, so that a separated level does not take the whole sample
_MOST_CORRECTION = 0.1  # in the log odds: far out in a tail, a straight line must not take over


def mean_risks(design: Floats, shares: Floats, link: Link, draws: Floats) -> Floats:
    """Σ share × g⁻¹(xθ) over the patterns, for each row θ of `draws`.

    With very many patterns, a systematic sample of them stands in. Its error is corrected in value and in
    slope at the posterior median; so many subjects keep the posterior close to that.
    """
    if len(design) <= _MOST_PATTERNS:
        return _exact(design, shares, link, draws)
    centre = np.median(draws, axis=0)
    risks = np.exp(link.log_p(design @ centre))
    order = np.argsort(risks, kind="stable")
    # A pattern is sampled partly by its subjects and partly by its events, which matter when they are rare.
    # And partly by its uncertainty: a straight line corrects a rare level badly.
    variances = np.minimum(((design @ np.atleast_2d(np.cov(draws.T))) * design).sum(axis=1), _MOST_VARIANCE)
    chances = (shares * (risks + shares @ risks + 1e-300) * (variances + shares @ variances))[order]
    steps = (np.arange(_MOST_PATTERNS) + 0.5) / _MOST_PATTERNS
    chosen = np.searchsorted(np.cumsum(chances), steps * chances.sum())
    weights = shares[order][chosen] / chances[chosen]
    sample = design[order[chosen]], weights / weights.sum()
    level, slope = _log_odds(design, shares, link, centre)
    sample_level, sample_slope = _log_odds(*sample, link, centre)
    correction = np.nan_to_num(level - sample_level + (draws - centre) @ (slope - sample_slope))
    correction = np.clip(correction, -_MOST_CORRECTION, _MOST_CORRECTION)
    return special.expit(special.logit(np.minimum(_exact(*sample, link, draws), 1)) + correction)


def _exact(design: Floats, shares: Floats, link: Link, draws: Floats) -> Floats:
    blocks = (draws[start : start + _BLOCK] for start in range(0, len(draws), _BLOCK))
    return np.concatenate([np.exp(link.log_p(block @ design.T)) @ shares for block in blocks])


def _log_odds(design: Floats, shares: Floats, link: Link, theta: Floats) -> tuple[float, Floats]:
    """That of the mean risk, and its gradient."""
    eta = design @ theta
    risk = np.clip(shares @ np.exp(link.log_p(eta)), 1e-300, 1 - 1e-15)
    return float(special.logit(risk)), shares * np.exp(link.log_slope(eta)) @ design / (risk * (1 - risk))
