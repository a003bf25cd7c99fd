"""The basis that is chosen for a pair, against the sum over every basis."""

import numpy as np
import pytest
from scipy import stats

from ipcore.chain.arcsine import kappa
from ipcore.chain.chain import Chain
from ipcore.chain.transition import empty_trace
from ipcore.evidence.importance import anchor_of
from ipcore.evidence.rao_blackwell.tailored import Tailor
from ipcore.glm.far_rows import FarRows
from tests.engine.brute_force import all_bases
from tests.engine.pairs import made_pair


def few_patterns(rng, link):
    return made_pair([[0, 1, 0, 1, 1]], [[0, 0, 1, 2, 3.5]], [0] * 5, [3, 40, 7, 1, 12], link=link)


def a_rare_level(rng, link):
    """Too many patterns for one batch, and a level that most batches lack."""
    totals = np.r_[1, rng.integers(1, 9, 49)]
    return made_pair([np.arange(50) == 0], [rng.normal(size=50)], [0] * 50, totals, link=link)


def a_far_row(rng, link):
    """It is in few of the chain's bases, and those carry much of the sum."""
    x = np.r_[300, rng.normal(size=49)]
    return made_pair([np.arange(50) == 1], [x], [0] * 50, np.r_[1, rng.integers(1, 30, 49)], link=link)


@pytest.mark.parametrize(
    ("make", "link"),
    [(few_patterns, "logit"), (few_patterns, "log"), (a_rare_level, "probit"), (a_far_row, "logit")],
)
def test_the_estimate_is_unbiased(make, link):
    rng = np.random.default_rng(5)
    pair = make(rng, link)
    chain = Chain.of(pair)
    null, alternative = chain.models
    state, draw = np.array([-1.2, 0.02]), np.array([-1.0, 0.02, 0.02 if make is a_far_row else 0.2])
    model, eta = pair.alternative, alternative.design @ draw
    u, v = model.link.angle(null.design @ state), model.link.angle(eta)
    h = [kappa(n, np.array([a - b, a + b])).mean() for n, a, b in zip(model.repeats, u, v, strict=True)]
    factors = np.exp(model.link.log_jeffreys(eta)) * h
    rows, chances = (np.array(part) for part in zip(*all_bases(model.design, pair.totals), strict=True))
    known = chances @ (np.abs(np.linalg.det(alternative.design[rows])) * factors[rows].prod(axis=1))

    states = empty_trace(null, alternative, 20_000, 1)
    weights = rng.permutation(np.resize([0.001, 0.001, 0.001, 3.997], 20_000))  # mean 1; screening uses them
    states.source[:], states.log_weight[:, 0] = state[:, None], np.log(weights)
    far = FarRows.of(model.design, pair.totals, 20)
    assert far.rows.tolist() == ([0] if make is a_far_row else [])
    tailor = Tailor.of(chain, 1, anchor_of(alternative, model.link, draw[:, None] * 0.8, far), far.rows, rng)
    trace, _, _ = tailor.retraced(states, 1, rng)
    np.testing.assert_allclose(trace.log_det, np.linalg.slogdet(alternative.design[trace.rows])[1], atol=1e-8)
    estimates = np.exp(trace.log_weight[:, 0] + trace.log_det) * factors[trace.rows].prod(axis=1)
    assert abs(estimates.mean() - known) < 4 * stats.sem(estimates) < 0.05 * known
