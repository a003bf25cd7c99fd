"""The paper as it is written: one transition at a time, then the full kernel estimate. Logit link only."""

import numpy as np
import statsmodels.api as sm
from scipy import special, stats

from ipcore.chain.pair import Model, Pair
from ipcore.core.arrays import Floats


def half_step(model: Model, subjects: np.ndarray, risks: Floats, rng: np.random.Generator) -> Floats:
    rows: list[int] = []
    for row in rng.permutation(subjects):
        if row not in rows and np.linalg.matrix_rank(model.design[[*rows, row]]) > len(rows):
            rows.append(row)
            if len(rows) == model.design.shape[1]:
                break
    sizes = rng.integers(1, model.repeats[rows] + 1)
    successes = rng.binomial(sizes, risks[rows])
    eta = np.log(rng.gamma(successes + 0.5)) - np.log(rng.gamma(sizes - successes + 0.5))
    return np.linalg.solve(model.design[rows], eta)


def chain(pair: Pair, length: int, rng: np.random.Generator) -> list[Floats]:
    """For each model, transitions × coefficients."""
    subjects = np.repeat(np.arange(len(pair.totals)), pair.totals)
    draws = [np.empty((length, model.design.shape[1])) for model in pair.models]
    risks = np.full(len(pair.totals), 0.5)
    for t in range(length):
        for which in (1, 0):
            draws[which][t] = half_step(pair.models[which], subjects, risks, rng)
            risks = special.expit(pair.models[which].design @ draws[which][t])
    return draws


def log_marginal(pair: Pair, model: Model, draws: Floats, rng: np.random.Generator) -> float:
    (length, k), others = draws.shape, pair.totals - pair.events
    fit = sm.GLM(np.column_stack([pair.events, others]), model.design, family=sm.families.Binomial()).fit()
    importance = stats.multivariate_normal(fit.params, 2 * fit.cov_params())
    points = importance.rvs(length, random_state=rng)
    spreads = (
        draws.std(0),
        stats.iqr(draws, 0, scale="normal"),
        stats.median_abs_deviation(draws, scale="normal"),
    )
    bandwidth = 1.06 * np.min(spreads, axis=0) * length ** (-1 / (4 + k))
    scaled = draws / bandwidth
    prior = [np.exp(-np.square(scaled - point).sum(axis=1) / 2).mean() for point in points / bandwidth]
    log_prior = np.log(np.array(prior) + 1e-300) - np.log(bandwidth * np.sqrt(2 * np.pi)).sum()
    eta = points @ model.design.T
    log_likelihood = special.log_expit(eta) @ pair.events + special.log_expit(-eta) @ others
    return float(special.logsumexp(log_likelihood + log_prior - importance.logpdf(points)) - np.log(length))


def probability(pair: Pair, draws: list[Floats], rng: np.random.Generator) -> float:
    null, alternative = (log_marginal(pair, m, d, rng) for m, d in zip(pair.models, draws, strict=True))
    return float(special.expit(alternative - null))
