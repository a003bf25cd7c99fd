"""Summaries of the posterior draws: the probability of a statement about the effect, and mean risks."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Mask
from ipcore.evidence import odds
from ipcore.evidence.record import Draws, Evidence
from ipcore.glm.links import Link

_BATCHES = 16  # draws from a version 1 file have no replicate numbers, so they are split in batches

_MOST_PATTERNS = 1000  # with more patterns than this, a sample of them is used, for speed
_BLOCK = 64  # draws handled at a time, so that they stay in the processor's cache
_MOST_VARIANCE = 4.0  # caps a pattern's variance, so that a separated level cannot fill the sample
_MOST_CORRECTION = 0.1  # caps the linear correction to the log odds, which is poor far out in a tail


class Probability(NamedTuple):
    """A probability with its Monte Carlo standard error."""

    value: float
    error: float


def probability_of_h1(evidence: Evidence, prior: float) -> Probability:
    """Return P(H1 | data), given the prior probability of H1."""
    value, error = evidence.log_bayes_factor, evidence.error
    return Probability(
        odds.posterior_probability(value, prior), odds.posterior_probability_error(value, error, prior)
    )


def probability_if_effect(holds: Mask, posterior: Draws) -> Probability:
    """Return P(statement | H1, data). `holds` says for each posterior draw whether the statement is true."""
    replicate = posterior.replicate
    if replicate is None:
        replicate = np.arange(len(holds)) * _BATCHES // len(holds)
    share, sizes = float(holds.mean()), np.bincount(replicate)
    # Replicates are treated as the clusters of a cluster sample. The error is at least one draw's share.
    residuals, count = np.bincount(replicate, holds) - share * sizes, np.count_nonzero(sizes)
    noise = max(math.sqrt(residuals @ residuals * count / max(count - 1, 1)), 1) / len(holds)
    return Probability(share, noise)


def unconditional(if_effect: Probability, h1: Probability) -> Probability:
    """Return the probability of a statement that is false under H0, such as "the risk is higher".

    It is P(H1 | data) × P(statement | H1, data), and its error combines the errors of both factors.
    """
    error = math.hypot(h1.value * if_effect.error, h1.error * if_effect.value)
    return Probability(h1.value * if_effect.value, error)


def mean_risks(design: Floats, shares: Floats, link: Link, draws: Floats) -> Floats:
    """Return the mean risk Σᵢ wᵢ g⁻¹(xᵢθ) for each draw θ, where g is the link.

    `design` (patterns × coefficients) has the rows xᵢ, `shares` (patterns) has the weights wᵢ, which add to
    1, and `draws` is draws × coefficients.

    With very many patterns, the sum is over a weighted systematic sample of them. The log odds of that sum
    are then corrected by a linear function of θ, which makes their value and gradient exact at the posterior
    median. This is accurate because so large a study has a narrow posterior.
    """
    if len(design) <= _MOST_PATTERNS:
        return _exact_mean_risks(design, shares, link, draws)
    centre = np.median(draws, axis=0)
    risks = np.exp(link.log_p(design @ centre))
    order = np.argsort(risks, kind="stable")
    # A pattern is sampled partly by its subjects, partly by its expected events (which matter when events
    # are rare), and partly by its posterior variance (the linear correction is poor for a rare level).
    variances = np.minimum(((design @ np.atleast_2d(np.cov(draws.T))) * design).sum(axis=1), _MOST_VARIANCE)
    chances = (shares * (risks + shares @ risks + 1e-300) * (variances + shares @ variances))[order]
    steps = (np.arange(_MOST_PATTERNS) + 0.5) / _MOST_PATTERNS
    chosen = np.searchsorted(np.cumsum(chances), steps * chances.sum())
    weights = shares[order][chosen] / chances[chosen]
    sample = design[order[chosen]], weights / weights.sum()
    level, slope = _mean_log_odds(design, shares, link, centre)
    sample_level, sample_slope = _mean_log_odds(*sample, link, centre)
    correction = np.nan_to_num(level - sample_level + (draws - centre) @ (slope - sample_slope))
    correction = np.clip(correction, -_MOST_CORRECTION, _MOST_CORRECTION)
    return special.expit(special.logit(np.minimum(_exact_mean_risks(*sample, link, draws), 1)) + correction)


def _exact_mean_risks(design: Floats, shares: Floats, link: Link, draws: Floats) -> Floats:
    blocks = (draws[start : start + _BLOCK] for start in range(0, len(draws), _BLOCK))
    return np.concatenate([np.exp(link.log_p(block @ design.T)) @ shares for block in blocks])


def _mean_log_odds(design: Floats, shares: Floats, link: Link, theta: Floats) -> tuple[float, Floats]:
    """Return the log odds of the mean risk at `theta`, and their gradient in the coefficients."""
    eta = design @ theta
    risk = np.clip(shares @ np.exp(link.log_p(eta)), 1e-300, 1 - 1e-15)
    return float(special.logit(risk)), shares * np.exp(link.log_slope(eta)) @ design / (risk * (1 - risk))
