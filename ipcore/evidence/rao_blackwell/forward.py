"""The schemes that smooth nothing: free, guided and lifted chains.

All use the Rao-Blackwell formula at the end of the paper's section 4.2. A prior is the mean, over the chain's
training samples, of their posteriors K. So with θ' drawn from an importance density ψ,

    m = E[ K(θ' | θ, S) f(y | θ') / ψ(θ') ]
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ipcore.chain.basis import draw_bases, typical_rows
from ipcore.chain.guide import Guide, Probes
from ipcore.core.arrays import Floats
from ipcore.evidence import tuning
from ipcore.evidence.importance import Importance, StudentT
from ipcore.evidence.rao_blackwell.pairing import inside, perturbed
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import MarginalSampler, Scheme, WeightedDraws
from ipcore.evidence.rao_blackwell.tailored import Tailor
from ipcore.evidence.rao_blackwell.validity import divided_by_validity


def forward_scheme(problem: Problem, per_basis: int, keep: float = tuning.SCREENED) -> Scheme:
    """The scheme of free chains.

    `per_basis` chains share each basis, and `keep` of the training samples are paired.
    """
    chain, marginals = problem.chain, (direct_marginal(problem, 0, keep), direct_marginal(problem, 1, keep))
    return Scheme(
        "forward",
        chain,
        marginals,
        (chain.models,),
        1,
        per_basis,
        chain.burn_in,
        envelopes=problem.envelopes,
        allowances=(problem.unseen,),
    )


def direct_marginal(problem: Problem, which: int, keep: float) -> MarginalSampler:
    """The sampler of a model's marginal likelihood that uses its own prior and importance density."""
    importance = problem.importances[which]
    draw = partial(_points, importance)
    return MarginalSampler(draw, importance.cost, which, problem.anchors[which], keep, tuning.TEMPER)


def with_tailored_bases(
    problem: Problem, scheme: Scheme, rng: np.random.Generator, least: float = 0.0
) -> Scheme:
    """The scheme with a basis chosen for each state that is kept.

    As many bases are made as cost what the chain does, and at `least` this many for each state.
    """
    marginals = list(scheme.marginals)
    for which, marginal in enumerate(scheme.marginals):
        if marginal.prior == which:
            tailor = Tailor.of(problem.chain, which, problem.anchors[which], problem.far[which].rows, rng)
            keep = min(max(scheme.chain.cost(scheme.per_basis) / tailor.cost, least), max(least, 1.0))
            # Under a bounded link the scores leave out the determinant, which is what a far row changes.
            blind = problem.chain.bounded and len(problem.far[which].rows)
            marginals[which] = replace(
                marginal, keep=keep, temper=0.0 if blind else tuning.TAILORED_TEMPER, tailor=tailor
            )
    return replace(scheme, marginals=(marginals[0], marginals[1]))


def _points(importance: Importance, count: int, rng: np.random.Generator) -> WeightedDraws:
    theta, log_weight = importance.draw(count, rng)
    return WeightedDraws(theta, log_weight, theta)


def _strength(problem: Problem) -> float:
    """The exponent of the guide.

    At ½ the chains spread evenly over the scales of distance, and above it they gather.

    In more dimensions, fewer of the chains in any range of distances are close, so the guide is stronger. A
    slow chain needs less help to stay near the data, and loses more weight under a strong guide.
    """
    most = np.interp(np.log(problem.chain.relaxation), np.log([25, 100]), [0.8, 0.58])
    return float(np.clip(0.42 + 0.03 * len(problem.posteriors[0]), 0.55, most))


def guided_scheme(problem: Problem, forward: Scheme, rng: np.random.Generator) -> Scheme:
    """The forward scheme on chains that are resampled towards the data, for tables where few would get there.

    The resampling potential is V(θ) = Π (1 + (u - û)² / σ²)^-a over a few rows. Here u is a row's angle, û is
    midway between the two posteriors, and σ is the spread about û after one transition from the posterior.
    The exponents a add up to `_strength` × the number of coefficients. The chains start at the posterior, so
    they need less burn-in.
    """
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


def worth_lifting(problem: Problem, rng: np.random.Generator) -> bool:
    """Whether the null model's training samples cover far less volume than the alternative's."""
    (null, alternative), pair = problem.chain.models, problem.chain.pair
    rows = draw_bases(null, 32, rng)[0]
    log_narrowing = np.log(null.repeats[rows] / alternative.repeats[rows]).sum(axis=1).mean() / 2
    return pair.null.link.name == pair.alternative.link.name and log_narrowing > tuning.LIFTING_GAIN


def lifted_scheme(problem: Problem, forward: Scheme, rng: np.random.Generator) -> Scheme:
    """The forward scheme with the null model's marginal likelihood taken through the alternative's prior.

    When a measurement is tested beside large cells, the null model's training samples are so sharp that none
    lands near the data, while the alternative's are broad. π1 is one known step from π2, so that step is
    reversed.
    """
    chain, importance = problem.chain, problem.importances[0]
    null, alternative = chain.models
    # Both designs are orthonormal, so this splits θ2 into the null model's part and the tested part.
    shared = np.einsum("pj,p,pi->ji", alternative.design, np.diff(null.cumulative, prepend=0), null.design)
    tested = np.linalg.qr(shared, mode="complete")[0][:, shared.shape[1] :]
    stretch = next(chain.run(chain.start_at(problem.posteriors[0], 64, 4, rng), 1, rng))
    sizes = np.abs(np.einsum("jt,gjl->tgl", tested, stretch.traces[1].theta))
    count = tested.shape[1]
    free = StudentT(np.zeros(count), np.eye(count) * np.median(sizes), 2)
    cost = importance.cost + chain.cost(1)
    draw = partial(_lifted_points, problem, shared, tested, free)
    lifted = replace(
        forward.marginals[0], draw=draw, cost=cost, prior=1, temper=tuning.LIFTED_TEMPER, tailor=None
    )
    return replace(forward, marginals=(lifted, forward.marginals[1]))


def _lifted_points(
    problem: Problem,
    shared: np.ndarray,
    tested: np.ndarray,
    free: StudentT,
    count: int,
    rng: np.random.Generator,
) -> WeightedDraws:
    """Weighted points θ2 at which the mean of weight × π2 is the null model's marginal likelihood.

    From θ1, add the noise on a basis R of the null model, and draw the tested directions from the density
    `free`. The weight is f1(θ1) / ψ(θ1) × Π_R j(η1) / j(η2), over that density.
    """
    (null, alternative), link = problem.chain.models, problem.chain.pair.null.link
    origin, log_weight = problem.importances[0].draw(count, rng)
    rows, inverses, _ = draw_bases(null, count, rng)
    eta = np.einsum("nik,kn->ni", null.design[rows], origin)
    after = link.angle(eta)
    before = perturbed(null, rows, after, rng)
    earlier = link.from_angle(before)
    effect = free.draw(count, rng)
    offset = np.einsum("jt,tn->jn", tested, effect)
    rest = np.einsum(
        "nki,ni->kn", inverses, earlier - np.einsum("nij,jn->ni", alternative.design[rows], offset)
    )
    theta = np.einsum("jk,kn->jn", shared, rest) + offset
    # |det A_R| and H stand in both the step's density and the proposal's, and cancel.
    log_weight += (link.log_jeffreys(eta) - link.log_jeffreys(earlier)).sum(axis=1) - free.log_density(effect)
    log_weight[~inside(alternative, theta)] = -np.inf
    log_weight, work = divided_by_validity(null, rows, (before, after), log_weight, rng)
    return WeightedDraws(theta, log_weight, origin, work)
