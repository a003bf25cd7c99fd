"""The forward estimator on chains that are split near the data, for tables where few would get there."""

from dataclasses import replace

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.basis import typical_rows
from ipcore.chain.guide import Guide
from ipcore.chain.probes import Probes
from ipcore.evidence import tuning
from ipcore.evidence.rao_blackwell.forward import with_tailored_bases
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.scheme import Scheme


def _strength(problem: Problem) -> float:
    """At ½ the chains spread evenly over the scales of distance, and above it they gather near the data.

    In more dimensions, fewer of the chains in any range of distances are close, so the guide is stronger.
    A slow chain needs less help to stay near the data: a strong guide trebled its leak, and gained little.
    """
    most = np.interp(np.log(problem.chain.relaxation), np.log([25, 100]), [0.8, 0.58])
    return float(np.clip(0.42 + 0.03 * len(problem.posteriors[0]), 0.55, most))


def guided_scheme(problem: Problem, forward: Scheme, rng: np.random.Generator) -> Scheme:
    strength = _strength(problem)
    chain, start, null = problem.chain, problem.posteriors[0], problem.anchors[0].angle
    moved = np.concatenate(list(next(chain.run(chain.start_at(start, 64, 4, rng), 1, rng)).end.theta), axis=1)
    after, centre = problem.angles(0, np.arange(len(null)), moved), (null + problem.anchors[1].angle) / 2
    spread, step = (np.quantile((after - c[:, None]) ** 2, 0.68, axis=1) + 1e-14 for c in (centre, null))

    def guide(which: int) -> Guide:
        # What matters about a θ is its angles on the rows that the other model will draw next.
        rows, counts = typical_rows(chain.models[1 - which], tuning.GUIDE_ROWS, rng)
        link, power = chain.pair.models[which].link, strength * len(start) * counts / counts.sum()

        def log_v(eta: Floats) -> Floats:
            distance = (link.angle(eta) - centre[rows, None]) ** 2 / (tuning.GUIDE_WIDTH * spread[rows, None])
            return -power[:, None] * np.log1p(distance)

        design = chain.models[which].design[rows]
        return Guide(
            Probes.around(design, link, centre[rows], 2 * np.sqrt(spread[rows]), log_v), centre, 1 / spread
        )

    slowness = max(1.0, float(np.average(spread / step, weights=chain.pair.totals)))
    guided = replace(
        forward,
        method="guided",
        chain=replace(chain, guides=(guide(0), guide(1))),
        groups=tuning.GUIDED_BASES,
        per_basis=32 if chain.bounded else 64,
        burn_in=min(chain.burn_in, int(tuning.GUIDE_SETTLING * slowness)),
        start=start,
        widening=tuning.GUIDED_WIDENING,
    )
    return with_tailored_bases(problem, guided, rng)
