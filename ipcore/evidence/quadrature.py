"""One factor against the intercept, without simulation. The answer is the same under every link.

π1 is exactly Beta(½, ½), which is uniform in u = arcsin √p, so m1 is a beta function and
m2 = E_u Π_rows E_v[H_N(u, v) f(y_row | v)], with u and v uniform on (0, π/2).
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ipcore.chain.arcsine import RIGHT_ANGLE, kappa
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats, Ints
from ipcore.core.runs import Progress, Run
from ipcore.core.workers import generator
from ipcore.evidence.record import Draws, Evidence, Verdict
from ipcore.evidence.weights import log_sum, normalised, replicate_of_each, systematic

_ROUNDING = 1e-4  # above the error of interpolating κ, for each row


@dataclass(frozen=True, eq=False)
class _Row:
    """One level of the factor: its likelihood on an even grid of the angle v, and its κ."""

    v: Floats
    weights: Floats
    log_marginal: float  # E_v f(y | v)
    log_tangents: Floats
    log_kappa: Floats

    @classmethod
    def of(cls, events: int, total: int, size: int) -> "_Row":
        """Tabulate one row's likelihood, and the density of a transition by samples of up to `size`."""
        # The likelihood is about normal with SD 1 / (2√n), and even about both ends: midpoints converge fast.
        middle, reach = _middle(events, total), 5 / np.sqrt(total)
        low, high = max(middle - reach, 0), min(middle + reach, RIGHT_ANGLE)
        v = low + (high - low) * (np.arange(48) + 0.5) / 48
        weights = normalised(2 * events * np.log(np.sin(v)) + 2 * (total - events) * np.log(np.cos(v)))
        log_tangents = np.arange(-7 - np.log(size) / 2, 14, 0.01)
        log_kappa = np.log(kappa(size, np.arctan(np.exp(log_tangents))))
        return cls(v, weights, _log_marginal(events, total), log_tangents, log_kappa)

    def terms(self, u: Floats) -> Floats:
        """H(u, v) × the likelihood's weight at v, as values of u × values of v."""
        both = np.abs(np.tan([u[:, None] - self.v, u[:, None] + self.v]))
        log_kappa = np.interp(np.log(both + 1e-300), self.log_tangents, self.log_kappa)
        return np.exp(log_kappa).mean(axis=0) * self.weights


def applies(pair: Pair) -> bool:
    """Whether the null model is the intercept alone, and the alternative has a free risk for each pattern."""
    return pair.null.design.shape[1] == 1 and pair.alternative.design.shape[1] == len(pair.totals)


def quadrature(pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    """The run that integrates over u by Gauss-Legendre panels.

    Its error is the change from four nodes a panel to six.
    """
    yield Progress(0.0, "Integrating")
    draws, rng = effort.draws, generator(seed)
    rows = [
        _Row.of(*map(int, row))
        for row in zip(pair.events, pair.totals, pair.alternative.repeats, strict=True)
    ]
    edges = _panels(pair.events, pair.totals)
    (_, coarse), (u, fine) = (_integrand(rows, edges, order) for order in (4, 6))
    log_m2 = log_sum(fine) + sum(row.log_marginal for row in rows)
    log_bayes_factor = log_m2 - _log_marginal(int(pair.events.sum()), int(pair.totals.sum()))
    error = abs(log_sum(fine) - log_sum(coarse)) + _ROUNDING * np.sqrt(len(rows))
    prior = _prior(pair, draws, rng) if draws else None
    posterior = _posterior(pair, rows, u[systematic(normalised(fine), draws, rng)], rng) if draws else None
    return Evidence(
        log_bayes_factor, float(error), "quadrature", Verdict.RELIABLE, prior=prior, posterior=posterior
    )


def _middle(events: int | Ints, total: int | Ints) -> Floats:
    return np.arcsin(np.sqrt(events / total))


def _log_marginal(events: int, total: int) -> float:
    """The log marginal likelihood of one group under the Jeffreys prior: log B(y + ½, n - y + ½) - log π."""
    return float(special.betaln(events + 0.5, total - events + 0.5) - np.log(np.pi))


def _panels(events: Ints, totals: Ints) -> Floats:
    """The edges of the panels in u.

    They are close near each row's risk, and spread geometrically in the tails of H.
    """
    middles, widths, finest = _middle(events, totals), 1 / np.sqrt(totals), 1 / np.sqrt(totals.sum())
    edges = [0.0]
    while edges[-1] < RIGHT_ANGLE:
        scales = np.maximum(widths, np.abs(edges[-1] - middles) / 3)
        edges.append(edges[-1] + min(max(np.sum(scales**-2) ** -0.5, finest), 0.2))
    return np.minimum(edges, RIGHT_ANGLE)


def _integrand(rows: list[_Row], edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes in u, and the log of each one's term."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    u = (edges[:-1, None] + halves * (1 + nodes)).ravel()
    log_terms = np.log(halves * weights / RIGHT_ANGLE).ravel()
    for row in rows:
        log_terms += np.log(row.terms(u).sum(axis=1))
    return u, log_terms


def _prior(pair: Pair, draws: int, rng: np.random.Generator) -> Draws:
    """Draw from both priors.

    Under H0 the common angle is uniform. Under H1 each row's angle is one training sample away from it.
    """
    u = rng.uniform(0, RIGHT_ANGLE, (draws, 1))
    sizes = rng.integers(1, pair.alternative.repeats + 1, (draws, len(pair.totals)))
    noise = np.arctan(rng.standard_normal(sizes.shape) / np.sqrt(2 * rng.standard_gamma(sizes + 0.5)))
    return _coefficients(pair, u, u + noise)


def _posterior(pair: Pair, rows: list[_Row], u: Floats, rng: np.random.Generator) -> Draws:
    """Draw from both posteriors.

    `u` holds posterior draws of the common angle from which H1's angles arose.
    """
    nodes, position = np.unique(rng.permutation(u), return_inverse=True)
    angles = []
    for row in rows:
        cumulative = np.cumsum(row.terms(nodes), axis=1)[position]
        cells = (cumulative < rng.random((len(u), 1)) * cumulative[:, -1:]).sum(axis=1)
        angles.append(row.v[cells] + (row.v[1] - row.v[0]) * (rng.random(len(u)) - 0.5))
    counts = np.array([pair.events.sum(), (pair.totals - pair.events).sum()])
    events, others = rng.standard_gamma(counts[:, None] + 0.5, (2, len(u)))
    draws = _coefficients(pair, np.arctan(np.sqrt(events / others))[:, None], np.column_stack(angles))
    return replace(draws, replicate=replicate_of_each(len(u)))


def _coefficients(pair: Pair, null: Floats, alternative: Floats) -> Draws:
    eta = pair.alternative.link.from_angle(alternative)
    return Draws(pair.null.link.from_angle(null), np.linalg.solve(pair.alternative.design, eta.T).T)
