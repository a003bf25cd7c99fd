"""Seeded studies of the kinds that mislead a sampler, and their Bayes factors by the reference chain."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ipcore.analyses.models import tested_pair
from ipcore.chain import reference
from ipcore.chain.arcsine import relaxation_rate
from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.choices.training_rules import RULES
from ipcore.core.arrays import Floats
from ipcore.design.coding import Factor, Linear
from ipcore.design.study import Covariate, Study
from ipcore.glm.likelihood import Likelihood
from ipcore.glm.links import LINKS

KINDS = (
    "far value",
    "several far values",
    "far value against the slope",
    "heavy skew",
    "near-collinearity",
    "rare level",
    "near-separation",
    "unequal cells",
)
_GROUPS, _CHAINS = 24, 96  # independent groups of reference chains, and the chains that share a basis in each
_MOST_DRAWS = 5000  # calls for beta draws in one transition; under the log link, rejection can stall


@dataclass(frozen=True, eq=False)
class Awkward:
    seed: int
    kind: str
    link: str
    rule: str
    pair: Pair

    def __str__(self) -> str:
        k, n = self.pair.alternative.design.shape[1], self.pair.totals.sum()
        return f"seed {self.seed}: {self.kind}, {self.link}, {self.rule}, {k} coefficients, {n} subjects"


def awkward_study(seed: int, large: bool = False) -> Awkward:
    """With 2 to 4 coefficients, or 5 to 8 if `large`.

    Successive seeds go through every kind, link and rule.
    """
    kind, link = KINDS[seed % len(KINDS)], list(LINKS)[seed % len(LINKS)]
    rule, rng = list(RULES)[seed % len(RULES)], np.random.default_rng([seed, large])
    while True:
        width = int(rng.integers(4, 8) if large else rng.integers(1, 4))
        n = int(rng.integers(80, 400) if large else rng.integers(30, (250, 120, 60)[width - 1]))
        columns, outcome = _subjects(kind, n, width, rng)
        patterns, pattern = np.unique(
            columns[:, rng.permutation(columns.shape[1])], axis=0, return_inverse=True
        )
        terms = [(f"x{at}",) for at in range(patterns.shape[1])]
        tested = 1 + int(len(terms) > 1 and rng.random() < 0.2)
        study = Study(
            np.bincount(pattern, outcome).astype(np.int64),
            np.bincount(pattern).astype(np.int64),
            tuple(map(_covariate, terms, patterns.T)),
            tuple(terms[:tested]),
            tuple(terms[tested:]),
            "event",
        )
        if np.linalg.matrix_rank(study.design(terms).matrix) > len(terms) and 0 < outcome.sum() < len(
            outcome
        ):
            return Awkward(seed, kind, link, rule, tested_pair(study, link, rule).collapsed())


def _covariate(term: tuple[str], values: Floats) -> Covariate:
    binary = np.isin(values, (0, 1)).all()
    return Covariate(term[0], values, Factor(("no", "yes"), "no") if binary else Linear())


def _subjects(kind: str, n: int, width: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Subjects × columns, and their outcomes. The first column or two are the awkward ones."""
    width = max(width, 2) if kind in ("near-collinearity", "unequal cells") else width
    binary = rng.random(width) < 0.5
    binary[: 1 + (kind == "near-collinearity")] = kind == "rare level"
    z = np.where(binary, rng.random((n, width)) < 0.4, rng.standard_normal((n, width)))
    slopes = rng.normal(0, 0.6, width) * (rng.random(width) < 0.7)
    if kind == "near-collinearity":
        z[:, 1] = z[:, 0] + 10 ** rng.uniform(-3, -1) * z[:, 1]
    elif kind == "rare level":
        z[:, 0] = np.arange(n) < rng.integers(1, 5)
    elif kind == "near-separation":
        slopes[0] = rng.choice([-1, 1]) * rng.uniform(3, 10)
    elif kind == "unequal cells":
        z, binary[:] = 1.0 * (rng.random((2 * n, width)) < 10 ** rng.uniform(-1.7, -0.7, width)), True
    outcome = 1.0 * (rng.random(len(z)) < special.expit(rng.normal(-0.7, 0.7) + z @ slopes))
    x = np.where(binary, z, 5 + z)
    if kind == "heavy skew":
        x[:, 0] = np.exp(rng.uniform(1.5, 3) * z[:, 0])
    elif "far value" in kind:
        for row in range(rng.integers(2, 5) if "several" in kind else 1):
            column, sign = rng.choice(np.flatnonzero(~binary)) if row else 0, rng.choice([1, 1, -1])
            x[row, column] *= sign * 10 ** rng.uniform(1, 4.5)
            if "several" not in kind:
                outcome[row] = (sign * slopes[0] >= 0) != ("against" in kind)
    elif kind == "near-collinearity" and rng.random() < 0.3:
        x[0, 0] += rng.choice([2, 30])  # one subject off the ridge
    return x, outcome


class Stalled(Exception):
    """The reference chain could not draw valid coefficients under the log link."""


class _Impatient(np.random.Generator):
    draws = 0

    def standard_gamma(self, shape):
        self.draws += 1
        if self.draws > _MOST_DRAWS:
            raise Stalled
        return super().standard_gamma(shape)


def _prior_draws(pair: Pair, chains: int, steps: int, seed: list[int]):
    """θ under each model, coefficients × chains, at each step after the burn-in."""
    rng = _Impatient(np.random.PCG64(seed))
    relaxation = 1 / np.min(sum(relaxation_rate(model.repeats.astype(float)) for model in pair.models))
    theta = np.zeros((pair.alternative.design.shape[1], chains))
    theta[0] = pair.alternative.link.from_angle(rng.uniform(0.01, 1.56, chains))
    for step in range(-int(10 + 4 * relaxation), steps):
        rng.draws = 0
        null, theta = reference.transition(theta, pair, rng)
        if step >= 0:
            yield null, theta


def ergodic_average(pair: Pair, steps: int) -> tuple[float, float, float]:
    """The log Bayes factor, its standard error, and the effective number of draws in the poorer model."""
    counts = pair.events.astype(float), (pair.totals - pair.events).astype(float)
    likelihoods = [Likelihood(model.design, model.link, *counts) for model in pair.models]
    sums = np.empty((_GROUPS, 2, 2))  # group, model, power of the likelihood
    for group in range(_GROUPS):
        draws = zip(*_prior_draws(pair, _CHAINS, steps, [1, group]), strict=True)
        for which, thetas in enumerate(draws):
            logs = likelihoods[which].of_columns(np.hstack(thetas))
            sums[group, which] = special.logsumexp([logs, 2 * logs], axis=1)
    total = special.logsumexp(sums, axis=0)
    shares = np.exp(sums[..., 0] - total[:, 0])
    error = np.std(shares[:, 1] - shares[:, 0], ddof=1) * np.sqrt(_GROUPS)
    return total[1, 0] - total[0, 0], error, np.exp(2 * total[:, 0] - total[:, 1]).min()


def simulated(study: Awkward) -> tuple[Pair, Floats | None]:
    """The study's covariates with outcomes drawn from a prior, and θ if that was the prior of H1."""
    rng, pair = np.random.default_rng([2, study.seed]), study.pair
    which = int(rng.integers(2))
    if pair.null.link.bounded:  # the reference chain would stall
        chain = Chain.of(pair)
        *_, last = chain.run(chain.start(1, 1, rng), chain.burn_in, rng)
        theta = chain.models[which].to_user @ last.traces[which].theta[-1, :, 0]
    else:
        theta = next(_prior_draws(pair, 1, 1, [3, study.seed]))[which][:, 0]
    model = pair.models[which]
    events = rng.binomial(pair.totals, np.exp(model.link.log_p(model.design @ theta)))
    return replace(pair, events=events), theta if which else None
