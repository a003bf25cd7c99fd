"""Marginal likelihoods under normal priors, by importance sampling.

All the priors of one model share their draws, which come from a mixture of Student t densities, each at the
posterior mode under one of the priors. So the likelihood is evaluated once, and a curve over the priors is
smooth.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints
from ipcore.evidence.classical_check import classical_maximum, deviance_limit
from ipcore.evidence.record import Evidence, Verdict
from ipcore.evidence.weights import effective_size, normalised
from ipcore.glm.far_rows import FarRows
from ipcore.glm.likelihood import Likelihood, Ridge, climb
from ipcore.glm.links import Link

_DEGREES = 8  # tails heavy enough for a skewed posterior, yet half the draws count with 25 coefficients
_DRAWS = 2000  # from each density in each round
_FEWER_DRAWS = 300
_ADAPTATIONS = 4  # at most; only a skewed or cut posterior needs any
WANTED_ERROR = 0.004  # of each log marginal, so that a log Bayes factor has under 0.01
_MAX_ROUNDS = 20
_MAX_CELLS = 1e8  # patterns × draws, a few seconds
_FEWEST_EFFECTIVE = 200  # below this the error of an importance sample cannot be believed
_ROUGH_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class NormalPrior:
    """A prior under which `rows @ coefficients` are independent normals with these means and SD 1.

    It is flat in all other directions.
    """

    rows: Floats
    means: Floats
    log_constant: float  # of the density of the coefficients

    def log_density(self, coefficients: Floats) -> Floats:
        deviations = np.einsum("jk,kn->jn", self.rows, coefficients) - self.means[:, None]
        return self.log_constant - np.square(deviations).sum(axis=0) / 2


@dataclass(frozen=True)
class MarginalLikelihood:
    """An estimate of log ∫ f(y | θ) π(θ) dθ, with its Monte Carlo error."""

    log_value: float  # without the binomial coefficients
    error: float
    effective_draws: float
    missed_maximum: bool = False  # no draw came near the classical fit


@dataclass(frozen=True, eq=False)
class _Student:
    """A multivariate Student t. Unlike `importance.StudentT`, it does not load the compiler."""

    centre: Floats
    root: Floats  # the Cholesky factor of its scale

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((len(self.centre), count))
        spread = np.sqrt(_DEGREES / rng.chisquare(_DEGREES, count))
        return self.centre[:, None] + np.einsum("jk,kn->jn", self.root, normal * spread)

    def log_density(self, theta: Floats) -> Floats:
        """The log density of this multivariate Student t at each column of θ."""
        size = len(self.centre)
        z = np.einsum("jk,kn->jn", np.linalg.inv(self.root), theta - self.centre[:, None])
        constant = special.gammaln((_DEGREES + size) / 2) - special.gammaln(_DEGREES / 2)
        constant -= size / 2 * np.log(_DEGREES * np.pi) + np.log(np.diag(self.root)).sum()
        return constant - (_DEGREES + size) / 2 * np.log1p(np.square(z).sum(axis=0) / _DEGREES)


def flat_prior(size: int) -> NormalPrior:
    """The prior with density 1 on all of `size` coefficients."""
    return NormalPrior(np.empty((0, size)), np.empty(0), 0.0)


def marginals(
    design: Floats,
    link: Link,
    events: Ints,
    totals: Ints,
    priors: Sequence[NormalPrior],
    rng: np.random.Generator,
    aimed_at: Sequence[NormalPrior] | None = None,
    error: float = WANTED_ERROR,
) -> list[MarginalLikelihood]:
    """A model's marginal likelihood under each prior: the mean of f(y | θ) π(θ) / ψ(θ) over draws from ψ.

    `design` is patterns × coefficients. ψ has a component for each prior in `aimed_at`, by default all of
    them; those must span the range of the priors. A wider `error` of the logs than the usual one takes fewer
    draws.
    """
    design, pattern = np.unique(design, axis=0, return_inverse=True)
    events, totals = (np.bincount(pattern, count).astype(np.int64) for count in (events, totals))
    counts = events.astype(float), (totals - events).astype(float)
    orthogonal, triangle = np.linalg.qr(design)
    likelihood, to_user = Likelihood(orthogonal, link, *counts), np.linalg.inv(triangle)
    aims = aimed_at or priors
    draws = _DRAWS if error <= WANTED_ERROR else _FEWER_DRAWS
    densities = [
        _adapted(_at_mode(likelihood, to_user, prior), likelihood, to_user, prior, rng, draws)
        for prior in aims
    ]
    # Outlying rows give the posterior several scales. Each design with those rows moved in finds one.
    for moved in FarRows.of(design, totals, events.sum()).moved_in()[1:]:
        densities += [_at_mode(replace(likelihood, design=moved @ to_user), to_user, prior) for prior in aims]
    log_jacobian = -np.log(np.abs(np.diag(triangle))).sum()

    cells = len(design) * len(densities)  # for each draw from every density
    count = int(np.clip(_MAX_CELLS / cells, draws / 4, draws))
    log_weights, highest = np.empty((len(priors), 0)), np.full(len(priors), -np.inf)
    for _ in range(int(np.clip(_MAX_CELLS / (cells * count), 1, _MAX_ROUNDS))):
        theta = np.hstack([density.draw(count, rng) for density in densities])
        mixture = special.logsumexp([d.log_density(theta) for d in densities], axis=0, b=1 / len(densities))
        coefficients = np.einsum("jk,kn->jn", to_user, theta)
        heights = likelihood.of_columns(theta) + [prior.log_density(coefficients) for prior in priors]
        highest = np.maximum(highest, heights.max(axis=1))
        log_weights = np.hstack([log_weights, heights + log_jacobian - mixture])
        found = [_mean(row, count, len(densities)) for row in log_weights]
        if all(
            marginal.error < error and marginal.effective_draws >= _FEWEST_EFFECTIVE for marginal in found
        ):
            break
    # As a check, under each prior, some draw must come near the density at the classical maximum.
    best = classical_maximum(design, link, events, totals)
    heights = likelihood.of_columns(triangle @ best[:, None]) + [p.log_density(best[:, None]) for p in priors]
    missed = 2 * (heights[:, 0] - highest) > deviance_limit(len(best))
    return [
        replace(marginal, missed_maximum=bool(miss)) for marginal, miss in zip(found, missed, strict=True)
    ]


def evidence_between(null: MarginalLikelihood, alternative: MarginalLikelihood) -> Evidence:
    """The Bayes factor of two marginal likelihoods, with its error and verdict."""
    error = float(np.hypot(null.error, alternative.error))
    effective = min(null.effective_draws, alternative.effective_draws)
    verdict = Verdict.ROUGH if error > _ROUGH_ERROR else Verdict.RELIABLE
    if effective < _FEWEST_EFFECTIVE or null.missed_maximum or alternative.missed_maximum:
        verdict = Verdict.UNRELIABLE
    log_bayes_factor = alternative.log_value - null.log_value
    return Evidence(log_bayes_factor, error, "importance", verdict, effective_samples=effective)


def _mean(log_weights: Floats, count: int, densities: int) -> MarginalLikelihood:
    """Estimate a log marginal likelihood and its error, as the log of the mean of the importance weights.

    Each of the importance densities gives `count` draws a round. The draws are thus stratified, and only the
    variance within each density is error.
    """
    if not np.isfinite(top := log_weights.max()):
        return MarginalLikelihood(np.nan, np.nan, 0.0)
    weights = np.exp(log_weights - top)
    variance = weights.reshape(-1, densities, count).var(axis=(0, 2)).mean()
    error = np.sqrt(variance / len(weights)) / weights.mean()
    return MarginalLikelihood(float(top + np.log(weights.mean())), float(error), effective_size(log_weights))


def _at_mode(likelihood: Likelihood, to_user: Floats, prior: NormalPrior) -> _Student:
    """A Student t at the posterior mode, scaled by the inverse of the information there."""
    rows = prior.rows @ to_user
    ridge = Ridge(np.linalg.lstsq(rows, prior.means)[0], rows.T @ rows)
    padded = likelihood
    if likelihood.link.bounded:  # half a non-event in all keeps the mode off the edge, where a risk is 1
        at_risk = likelihood.non_events == 0
        padded = likelihood.plus(0, at_risk / (2 * max(at_risk.sum(), 1) ** 0.5))
    mode = climb(lambda _: padded, padded.flat(), tolerance=1e-10, ridge=ridge)
    return _Student(mode, _root(np.linalg.inv(padded.information(mode) + ridge.precision)))


def _adapted(
    density: _Student,
    likelihood: Likelihood,
    to_user: Floats,
    prior: NormalPrior,
    rng: np.random.Generator,
    draws: int,
) -> _Student:
    """The density moved towards the posterior's moments, until half of its draws are effective."""
    count = int(np.clip(_MAX_CELLS / 20 / len(likelihood.design), draws / 10, draws))
    for _ in range(_ADAPTATIONS):
        theta = density.draw(count, rng)
        log_weights = likelihood.of_columns(theta) - density.log_density(theta)
        log_weights += prior.log_density(np.einsum("jk,kn->jn", to_user, theta))
        effective = effective_size(log_weights)
        if not 0 < effective < count / 2:
            break
        weights, trust = normalised(log_weights), effective / (effective + 5 * len(theta))
        centre = density.centre + trust * (np.einsum("kn,n->k", theta, weights) - density.centre)
        deviations = theta - centre[:, None]
        spread = np.einsum("jn,kn->jk", deviations * weights, deviations)
        density = _Student(centre, _root(trust * spread + (1 - trust) * density.root @ density.root.T))
    return density


def _root(covariance: Floats) -> Floats:
    return np.linalg.cholesky((covariance + covariance.T) / 2)
