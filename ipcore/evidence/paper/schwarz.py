"""Schwarz's approximation, which uses no prior at all."""

from concurrent.futures import Executor

import numpy as np

from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.evidence.likelihood import CompiledLikelihood
from ipcore.evidence.priors import with_priors
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.likelihood import maximum


def schwarz(pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    """The run that gives half the difference in BIC: ℓ2 - ℓ1 - ½ (k2 - k1) log n (Schwarz, 1978)."""
    yield Progress(0.0, "Fitting the two models")
    chain = Chain.of(pair)
    scores = []
    for which in (0, 1):
        likelihood = CompiledLikelihood.of(chain, which)
        theta = maximum(likelihood.at_one_point)
        scores.append(likelihood.at_one_point(theta) - len(theta) / 2 * np.log(chain.pair.totals.sum()))
    warning = Notice("schwarz_ignores_priors")
    evidence = Evidence(
        float(scores[1] - scores[0]), 0.0, "schwarz", Verdict.APPROXIMATE, warnings=(warning,)
    )
    return with_priors(evidence, chain, effort, seed.spawn(2)[1], executor)
