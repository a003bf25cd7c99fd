"""One transition as the paper gives it (section 4.1), in plain NumPy. The tests hold the kernels to it.

Model 1 is the null and model 2 the alternative. X has a row for each covariate pattern, n counts its
subjects, N bounds its training samples, and g is the link. θ is coefficients × chains. The chains share
their rows S, which do not depend on θ, so each of them is exactly the paper's chain.
"""

import numpy as np

from ipcore.chain.pair import Model, Pair
from ipcore.core.arrays import Floats, Ints


def transition(theta_2: Floats, pair: Pair, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """From θ2 to θ1 and a new θ2. In the long run they follow the integral priors π1 and π2."""
    z_1 = training_sample(pair.null, pair.alternative, theta_2, pair.totals, rng)  # step 1
    theta_1 = posterior_draw(pair.null, *z_1, rng)  # step 2
    z_2 = training_sample(pair.alternative, pair.null, theta_1, pair.totals, rng)  # step 3
    return theta_1, posterior_draw(pair.alternative, *z_2, rng)  # step 4


def training_sample(
    model: Model, source: Model, theta: Floats, n: Ints, rng: np.random.Generator
) -> tuple[list[int], Ints, Ints]:
    """Draw a training sample for `model`, with its events simulated under `source`.

    It has rows S that are a basis for `model`, q imaginary subjects in each, and their events s.
    """
    X, S = model.design, list[int]()
    while len(S) < X.shape[1]:
        row = int(rng.choice(len(n), p=n / n.sum()))
        if np.linalg.matrix_rank(X[[*S, row]]) > len(S):
            S.append(row)
    q = rng.integers(1, model.repeats[S, None] + 1, (len(S), theta.shape[1]))
    return S, q, rng.binomial(q, np.exp(source.link.log_p(source.design[S] @ theta)))


def posterior_draw(model: Model, S: list[int], q: Ints, s: Ints, rng: np.random.Generator) -> Floats:
    """Draw θ given a training sample.

    Each risk p is drawn from its Jeffreys posterior, Beta(s + ½, q - s + ½), and θ solves X_S θ = g(p).
    """
    X, g = model.design, model.link.eta
    theta, again = np.empty(q.shape), np.arange(q.shape[1])
    while len(again):  # under the log link, a draw with a risk above 1 is made again
        events, others = rng.standard_gamma([s[:, again] + 0.5, (q - s)[:, again] + 0.5])
        p, one_less_p = events / (events + others), others / (events + others)  # each with all its digits
        theta[:, again] = np.linalg.solve(X[S], g(p, one_less_p))
        again = again[(X @ theta[:, again] >= 0).any(axis=0) & model.link.bounded]
    return theta
