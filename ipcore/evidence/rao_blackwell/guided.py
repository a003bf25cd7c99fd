"""The forward estimator on chains that are split near the data, for tables where few would get there."""

from dataclasses import replace

import numpy as np

from ipcore.chain.basis import draw_bases
from ipcore.chain.guide import Guide
from ipcore.evidence.rao_blackwell.forward import with_tailored_bases
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.scheme import Scheme
from ipcore.evidence.weights import systematic

_WIDTH = 0.6  # of the guide's core, as a share of one transition's variance
_ROWS = 5  # that the guide watches, for each coefficient
_WIDENING = 1.25  # all replicates have one guide and one start, so they agree a little too well
_SETTLING = 40  # steps in which the chains spread through a guide one transition wide


def usual_strength(problem: Problem) -> float:
    """In more dimensions, fewer of the chains in any range of distances are close."""
    return float(np.clip(0.42 + 0.03 * len(problem.posteriors[0]), 0.55, 0.75))


def guided_scheme(problem: Problem, forward: Scheme, strength: float, rng: np.random.Generator) -> Scheme:
    """At strength ½ the chains spread evenly over the scales of distance; above it they gather."""
    chain, start = problem.chain, problem.posteriors[0]
    moved = next(chain.run(chain.start_at(start, 128, 8, rng), 1, rng)).end.theta
    moved = np.concatenate(list(moved), axis=1)
    guides, slowness = [], 1.0
    for which, model in enumerate(chain.models):
        # What matters about a θ is its angles on the rows that the other model will draw next.
        drawn = np.sort(draw_bases(chain.models[1 - which], 32, rng)[0].ravel())
        rows = drawn[systematic(np.ones(len(drawn)), _ROWS * len(drawn) // 32, rng)]
        null, alternative = (problem.angles(m, rows, problem.posteriors[m]).mean(axis=1) for m in (0, 1))
        after, centre = problem.angles(0, rows, moved), (null + alternative) / 2
        spread, step = (np.quantile((after - c[:, None]) ** 2, 0.68, axis=1) + 1e-14 for c in (centre, null))
        power = strength * len(start) / len(rows)
        guides.append(Guide(model.design[rows], model.angle, centre, 1 / (_WIDTH * spread), power))
        slowness = max(slowness, float(np.mean(spread / step)))
    guided = replace(
        forward,
        method="guided",
        chain=replace(chain, guides=(guides[0], guides[1])),
        groups=32,
        per_basis=32 if chain.bounded else 64,
        burn_in=min(chain.burn_in, int(_SETTLING * slowness)),
        start=start,
        widening=_WIDENING,
    )
    return with_tailored_bases(problem, guided, rng)
