"""Modified Poisson regression (Zou, 2004): risk ratios that do not need every fitted risk to be below 1."""

from dataclasses import replace

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.glm.classical import Fit
from ipcore.glm.separation import spaces

_MOST_STEPS = 100
_TOLERANCE = 1e-10


def modified_poisson(design: Floats, events: Ints, totals: Ints, log_binomial: Fit) -> Fit:
    """Fit a Poisson regression to the subjects' outcomes, with the sandwich covariance.

    With μ = exp(xθ), the estimate solves Σ x (y - nμ) = 0 over the patterns. Its covariance is A⁻¹ B A⁻¹,
    where A = Σ nμ xxᵀ and B = Σ (y (1 - μ)² + (n - y) μ²) xxᵀ. The fit has no log-likelihood.

    `log_binomial` is the fit of the same design under the log link. It gives the starting point, and the
    patterns whose risk separation takes to 0.
    """
    kept = log_binomial.fitted > 0
    if not kept.any():
        return replace(log_binomial, log_likelihood=np.nan)
    scaled, y, n = design[kept] @ log_binomial.scaling, events[kept], totals[kept]
    seen, free = spaces(scaled)
    x, triangle = np.linalg.qr(scaled @ seen)
    theta = x.T @ np.log(log_binomial.fitted[kept])
    for _ in range(_MOST_STEPS):
        risks = np.exp(x @ theta)
        bread = np.linalg.pinv(_gram(x, n * risks))
        step = bread @ (x.T @ (y - n * risks))
        if (change := np.abs(x @ step).max()) < _TOLERANCE:
            break
        theta = theta + step / max(change, 1)  # Newton's step can overshoot where a log risk moves far
    meat = _gram(x, y * (1 - risks) ** 2 + (n - y) * risks**2)
    fitted, back = np.zeros(len(design)), seen @ np.linalg.inv(triangle)
    fitted[kept] = risks
    return Fit(np.nan, fitted, log_binomial.scaling, back @ theta, back @ bread @ meat @ bread @ back.T, free)


def _gram(x: Floats, weights: Floats) -> Floats:
    return np.einsum("p,pj,pk->jk", weights, x, x)
