"""The maximum-likelihood fit, with its Wald and likelihood-ratio tests."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints
from ipcore.glm.intervals import Estimate
from ipcore.glm.likelihood import Likelihood, maximum
from ipcore.glm.links import Link, link_named
from ipcore.glm.separation import separated, spaces


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum-likelihood fit.

    NaN stands for an estimate that does not exist, and for a covariance that does not hold.
    """

    log_likelihood: float  # the supremum, binomial coefficients included
    fitted: Floats  # the risk in each pattern: exactly 0 or 1 where it is separated
    scaling: Floats  # the rest is in the coefficients of design @ scaling
    theta: Floats  # 0 in the directions that the data leave free
    theta_covariance: Floats
    free: Floats  # those directions, in columns
    at_edge: bool = False  # the log link's maximum has a fitted risk of 1

    def predictions(self, rows: Floats) -> Floats:
        """The estimate of rows · coefficients for each row; NaN where separation leaves it undetermined."""
        scaled = rows @ self.scaling
        loose = np.linalg.norm(scaled @ self.free, axis=-1) > 1e-7 * np.linalg.norm(scaled, axis=-1)
        return np.where(loose, np.nan, scaled @ self.theta)

    def variances(self, rows: Floats) -> Floats:
        """The variance of rows · coefficients for each row."""
        scaled = rows @ self.scaling
        return np.sum(scaled @ self.theta_covariance * scaled, axis=-1)

    def wald(self, combination: Floats) -> Estimate:
        """The estimate of combination · coefficients, with its Wald interval."""
        return Estimate.wald(
            float(self.predictions(combination)), float(np.sqrt(self.variances(combination)))
        )

    @property
    def estimates(self) -> Floats:
        return self.predictions(np.eye(len(self.theta)))

    @property
    def covariance(self) -> Floats:
        rows = np.where(np.isnan(self.estimates)[:, None], np.nan, self.scaling)
        return rows @ self.theta_covariance @ rows.T

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def fit(design: Floats, link: Link, events: Ints, totals: Ints) -> Fit:
    """Fit a design of full rank whose first column is the intercept.

    Separated patterns are fitted perfectly in the limit, so the supremum is the maximum over the others,
    and a coefficient has an estimate just when those others determine it.
    """
    scaling = robust_scaling(design)
    scaled = design @ scaling
    kept = ~separated(scaled, events, totals, link.bounded)
    constant = (
        special.gammaln(totals + 1) - special.gammaln(events + 1) - special.gammaln(totals - events + 1)
    )
    size, fitted = design.shape[1], events / totals
    if not kept.any():
        return Fit(0.0, fitted, scaling, np.zeros(size), np.full((size, size), np.nan), np.eye(size))

    seen, free = spaces(scaled[kept])
    orthogonal, triangle = np.linalg.qr(scaled[kept] @ seen)
    likelihood = Likelihood(orthogonal, link, *(c[kept].astype(float) for c in (events, totals - events)))
    theta, covariance = _maximise(likelihood)
    back, eta = seen @ np.linalg.inv(triangle), orthogonal @ theta
    fitted[kept] = np.exp(link.log_p(eta))
    at_edge = link.bounded and bool((eta[likelihood.non_events == 0] > -1e-4).any())
    covariance = np.full((size, size), np.nan) if at_edge else back @ covariance @ back.T
    return Fit(
        likelihood(theta) + float(constant.sum()), fitted, scaling, back @ theta, covariance, free, at_edge
    )


def robust_scaling(design: Floats) -> Floats:
    """The matrix that centres and scales a design's columns.

    It uses medians, so that an outlier does not set the scale.
    """
    scaling = np.eye(design.shape[1])
    for position, column in enumerate(design.T[1:], start=1):
        centre = np.quantile(column, 0.5, method="lower")
        spread = np.median(np.abs(column - centre)[column != centre])
        scaling[[0, position], position] = -centre / spread, 1 / spread
    return scaling


def _maximise(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """The θ of the highest maximum found, and its covariance from the expected information."""
    peaks = [maximum(likelihood)]
    if not likelihood.link.has_moments:
        peaks += [maximum(likelihood, start) for start in _scattered(likelihood)]
    theta = max(peaks, key=likelihood)
    with np.errstate(all="ignore"):
        return theta, _inverse(likelihood.information(theta))


def _inverse(information: Floats) -> Floats:
    """The inverse of an information matrix, or NaN throughout if it is not positive definite."""
    try:
        root = np.linalg.inv(np.linalg.cholesky(information))
    except np.linalg.LinAlgError:
        return np.full_like(information, np.nan)
    return root.T @ root


def _scattered(likelihood: Likelihood) -> Iterator[Floats]:
    """Starting points for the Cauchit likelihood, whose modes each treat other patterns as outliers."""
    design, events, others = likelihood.design, likelihood.events, likelihood.non_events
    logit = replace(likelihood, link=link_named("logit"))
    centre = maximum(logit)
    yield from (centre, 5 * centre)
    rng = np.random.default_rng(0)
    totals = events + others + 1
    observed = likelihood.link.eta((events + 0.5) / totals, (others + 0.5) / totals)
    for attempt in range(min(60, 300_000 // design.size)):
        rows = rng.permutation(len(design))[: design.shape[1] * (1 + attempt % 2)]
        yield np.linalg.lstsq(design[rows], observed[rows])[0] * (1, 1, 4, 16)[attempt // 2 % 4]


def likelihood_ratio(null: Fit, alternative: Fit) -> float:
    """The p-value of the likelihood-ratio test."""
    statistic = 2 * (alternative.log_likelihood - null.log_likelihood)
    return _tail(statistic, len(alternative.estimates) - len(null.estimates))


def wald(estimates: Floats, covariance: Floats) -> float | None:
    """The p-value of the joint Wald test, or None where an estimate or its error does not exist."""
    errors = np.sqrt(np.diag(covariance))
    if not np.isfinite(errors).all():
        return None
    z = estimates / errors
    return _tail(float(z @ np.linalg.lstsq(covariance / np.outer(errors, errors), z)[0]), len(z))


def _tail(statistic: float, degrees: int) -> float:
    return max(float(special.chdtrc(degrees, max(statistic, 0))), sys.float_info.min)
