"""Where a posterior lies, pattern by pattern, and which bases give it the most density."""

from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.basis import draw_tilted_bases
from ipcore.chain.packed import PackedModel
from ipcore.evidence.likelihood import product
from ipcore.glm.links import Link


class Anchor(NamedTuple):
    angle: Floats
    log_j: Floats  # of the posterior mean of j(η)
    tries: int  # candidates for each row of a basis; 1 where bases differ too little to choose among them


def anchor_of(model: PackedModel, link: Link, posterior: Floats) -> Anchor:
    patterns, k = model.design.shape
    eta = product(model.design, posterior[:, : max(8, 200_000 // patterns)])
    risk = np.exp(link.log_p(eta)).mean(axis=1)
    j = np.exp(link.log_jeffreys(eta)).mean(axis=1) + 1e-20
    shares = np.diff(model.cumulative, prepend=0)
    unevenness = (shares * j**2).sum() / (shares * j).sum() ** 2
    # Under a bounded link a small determinant is made up for by a small chance of validity.
    alike = unevenness < 1.5 or patterns <= 2 * k or link.bounded
    tries = 1 if alike else int(min(3 * unevenness, 100))
    return Anchor(np.arcsin(np.sqrt(np.minimum(risk, 1))), np.log(j), tries)


def favoured_bases(
    model: PackedModel, anchor: Anchor, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats, Floats]:
    """Rows, inverses, log determinants, and log weights that make them stand for the chain's bases."""
    return draw_tilted_bases(model, np.exp(anchor.log_j), anchor.tries, count, rng)
