"""Schwarz's approximation, which uses no prior at all."""

import numpy as np

from ipcore.chain.chain import Chain
from ipcore.evidence.likelihood import Likelihood
from ipcore.evidence.record import Evidence

_WARNING = (
    "Schwarz's approximation (BIC) ignores the integral priors. It has no Monte Carlo error, but it can "
    "miss their log Bayes factor by several units, the more so in large studies. Use the method auto for a "
    "figure to report."
)


def schwarz(chain: Chain) -> Evidence:
    scores = []
    for which in (0, 1):
        likelihood = Likelihood.of(chain, which)
        theta = likelihood.maximum().theta
        scores.append(likelihood(theta[:, None])[0] - len(theta) / 2 * np.log(chain.pair.totals.sum()))
    return Evidence(float(scores[1] - scores[0]), 0.0, "schwarz", "approximate", warnings=(_WARNING,))
