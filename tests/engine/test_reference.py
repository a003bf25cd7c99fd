"""The compiled kernels against the paper's four steps as `chain/reference.py` writes them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ipcore.chain import reference
from ipcore.chain.chain import Chain
from ipcore.core.workers import generator
from ipcore.glm.links import LINKS
from tests.engine.pairs import made_pair

START = np.array([-1.5, 0.4, 0.2])
DRAWS = 2000


def least_p_value(pair, kernels_pair):
    """Of one transition from θ2, which the kernels take as two half steps of the chain reversed."""
    rng = generator(np.random.SeedSequence(1))
    plain = np.array([np.vstack(reference.transition(START[:, None], pair, rng))[:, 0] for _ in range(DRAWS)])
    chain = Chain.of(kernels_pair)
    chain = replace(chain, models=chain.models[::-1])
    start = np.linalg.solve(chain.models[0].to_user, START)[:, None]
    traces = next(chain.run(chain.start_at(start, 8 * DRAWS, 1, rng), 1, rng)).traces
    compiled = np.hstack([traces[at].theta[..., 0] @ chain.models[at].to_user.T for at in (1, 0)])
    return stats.ks_2samp(plain, compiled).pvalue.min()


def pair_under(link):
    return made_pair([[0, 0, 1, 1, 1]], [[0, 1, 0, 1, 2.5]], [0] * 5, [30, 4, 9, 1, 12], link=link)


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS)
def test_a_transition_has_the_papers_law(link):
    assert least_p_value(pair_under(link), pair_under(link)) > 1e-4


def test_wrong_training_samples_would_be_caught():
    pair = pair_under("logit")
    halved = replace(pair, null=replace(pair.null, repeats=pair.null.repeats // 4))
    assert least_p_value(pair, halved) < 1e-4
