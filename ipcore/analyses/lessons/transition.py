"""The paper's section 4.1 as it is written, one transition at a time and with every count kept.

The engine has the same law, but skips the counts by adding noise on the arcsine scale.
"""

from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.basis import draw_bases
from ipcore.chain.chain import Chain
from ipcore.chain.log_link import draw_inside, region_of

JEFFREYS = 0.5  # both shapes of the beta prior on each risk


@dataclass(frozen=True, eq=False)
class Half:
    """Steps 1 and 2, or 3 and 4: a training sample from one model, and the other's draw given it."""

    rows: Ints  # the patterns drawn
    risks: Floats  # theirs under the model that makes up the counts
    sizes: Ints
    events: Ints
    drawn: Floats  # the risks drawn from the posterior
    theta: Floats  # on the scale of the chain
    coefficients: Floats  # the same on the user's scale

    @property
    def shapes(self) -> Floats:
        return posterior_shapes(self.sizes, self.events)


@dataclass(frozen=True, eq=False)
class Transition:
    number: int  # from 1
    start: Floats  # the alternative's coefficients before it
    halves: tuple[Half, Half]  # to the null model, and back to the alternative


def posterior_shapes(sizes: Ints, events: Ints) -> Floats:
    """a and b of each row's beta posterior."""
    return np.array([events, sizes - events]) + JEFFREYS


def first_transition(chain: Chain, rng: np.random.Generator) -> Transition:
    """From a risk of ½ for everyone, which is valid under every link and easy to follow."""
    model, half = chain.models[1], np.array([0.5])
    start = np.zeros(model.design.shape[1])
    start[:1] = chain.pair.alternative.link.eta(half, half)
    return Transition(1, start, _halves(chain, np.linalg.solve(model.to_user, start), rng))


def next_transition(chain: Chain, last: Transition, rng: np.random.Generator) -> Transition:
    end = last.halves[1]
    return Transition(last.number + 1, end.coefficients, _halves(chain, end.theta, rng))


def _halves(chain: Chain, theta: Floats, rng: np.random.Generator) -> tuple[Half, Half]:
    null = _half(chain, 0, theta, rng)
    return null, _half(chain, 1, null.theta, rng)


def _half(chain: Chain, target: int, theta: Floats, rng: np.random.Generator) -> Half:
    """Take the other model's θ to the `target` model's."""
    model, link, source = chain.models[target], chain.pair.models[target].link, 1 - target
    (rows,), (inverse,), _ = draw_bases(model, 1, rng)
    risks = np.exp(chain.pair.models[source].link.log_p(chain.models[source].design[rows] @ theta))
    sizes = rng.integers(1, model.repeats[rows], endpoint=True)
    events = rng.binomial(sizes, risks)
    shapes = posterior_shapes(sizes, events)
    if link.bounded:
        eta: Floats = np.empty(len(rows))
        region = region_of(model, rows, inverse)
        region.shapes[:] = shapes
        draw_inside(region, eta, rng)
    else:
        gammas = rng.standard_gamma(shapes)  # a beta draw would round to 1
        eta = link.eta(*gammas / gammas.sum(axis=0))
    theta = inverse @ eta
    return Half(rows, risks, sizes, events, np.exp(link.log_p(eta)), theta, model.to_user @ theta)
