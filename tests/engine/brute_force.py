"""The paper's chain and its ergodic average, written out with nothing from the engine. For tiny tables."""

import numpy as np
from scipy import special

LINKS = {
    "logit": (special.logit, special.expit),
    "probit": (special.ndtri, special.ndtr),
    "cloglog": (lambda p: np.log(-np.log1p(-p)), lambda eta: -np.expm1(-np.exp(np.minimum(eta, 50)))),
    "cauchit": (lambda p: np.tan(np.pi * (p - 0.5)), lambda eta: 0.5 + np.arctan(eta) / np.pi),
    "log": (np.log, np.exp),
}


def all_bases(design, totals, kept=(), chance=1.0):
    """Every ordered basis, with its chance when subjects come in random order."""
    if len(kept) == design.shape[1]:
        return [(kept, chance)]
    raising = [i for i in range(len(design)) if np.linalg.matrix_rank(design[[*kept, i]]) > len(kept)]
    mass = totals[raising].sum()
    return [b for i in raising for b in all_bases(design, totals, (*kept, i), chance * totals[i] / mass)]


def half_step(model, bases, risks, rng):
    """From each chain's risks under the other model to its risks under this one."""
    rows = bases[0][rng.choice(len(bases[1]), len(risks), p=bases[1])]
    sizes = rng.integers(1, model.repeats[rows] + 1)
    successes = rng.binomial(sizes, np.take_along_axis(risks, rows, axis=1))
    link, inverse_link = LINKS[model.link.name]
    spread = model.design @ np.linalg.inv(model.design[rows])
    eta, again = np.empty(risks.shape), np.arange(len(risks))
    while len(again):
        tries = np.repeat(again, len(risks) // len(again))  # the few that are left get many tries at once
        p = rng.beta(successes[tries] + 0.5, (sizes - successes)[tries] + 0.5).clip(1e-15, 1 - 1e-15)
        drawn = (spread[tries] @ link(p)[..., None])[..., 0]
        valid = (drawn < 0).all(axis=1) | (model.link.name != "log")
        eta[tries[valid]] = drawn[valid]
        again = np.setdiff1d(again, tries[valid])
    return inverse_link(eta)


def log_bayes_factor(pair, chains=6000, steps=70, burn_in=15):
    rng = np.random.default_rng(0)
    bases = [
        [np.array(part) for part in zip(*all_bases(m.design, pair.totals), strict=True)] for m in pair.models
    ]
    risks = np.repeat(rng.beta(0.5, 0.5, (chains, 1)), len(pair.totals), axis=1)
    sums = np.zeros((2, chains))
    for step in range(-burn_in, steps):
        for which in (1, 0):
            risks = half_step(pair.models[which], bases[which], risks, rng)
            sums[which] += (step >= 0) * np.prod(
                risks**pair.events * (1 - risks) ** (pair.totals - pair.events), axis=1
            )
    means = sums.mean(axis=1)
    return np.log(means[1] / means[0]), (sums[1] / means[1] - sums[0] / means[0]).std() / np.sqrt(chains)
