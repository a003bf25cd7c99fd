"""Where a posterior lies, pattern by pattern, and which bases give it the most density."""

from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.basis import draw_tilted_bases
from ipcore.chain.packed import PackedModel, with_shares
from ipcore.evidence.likelihood import product
from ipcore.glm.far_rows import FarRows
from ipcore.glm.links import Link


class Anchor(NamedTuple):
    angle: Floats
    log_j: Floats  # of the posterior mean of j(η)
    tries: int  # candidates for each row of a basis; 1 where bases differ too little to choose among them


def anchor_of(model: PackedModel, link: Link, posterior: Floats, far: FarRows) -> Anchor:
    patterns, k = model.design.shape
    eta = product(model.design, posterior[:, : max(8, 200_000 // patterns)])
    risk = np.exp(link.log_p(eta)).mean(axis=1)
    j = np.exp(link.log_jeffreys(eta)).mean(axis=1) + 1e-20
    # A far row's j is large in a small part of the posterior, which these few draws may miss. With this
    # floor, j × the row's distance, and so its chance of being chosen for a basis, is at least typical.
    j[far.rows] = np.maximum(j[far.rows], np.median(j) / far.distance[far.rows])
    shares = np.diff(model.cumulative, prepend=0)
    unevenness = (shares * j**2).sum() / (shares * j).sum() ** 2
    # Under a bounded link a small determinant is made up for by a small chance of validity.
    alike = unevenness < 1.5 or patterns <= 2 * k or link.bounded
    tries = 1 if alike else int(min(3 * unevenness, 100))
    return Anchor(np.arcsin(np.sqrt(np.minimum(risk, 1))), np.log(j), tries)


def favoured_bases(
    model: PackedModel, anchor: Anchor, far: FarRows, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The rows of some bases, and the log of |det X_S| × a weight that makes each stand for the chain's.

    Far rows are put into about half of them. The weight for that is exact only if no row is passed over.
    """
    shares, k = np.diff(model.cumulative, prepend=0), model.design.shape[1]
    boost = np.ones(len(shares))
    if len(far.rows):
        boost[far.rows] = max(1 / (2 * k * shares[far.rows].sum()), 1)
        model = with_shares(model, shares * boost)
    appeal = np.exp(anchor.log_j)
    appeal[far.rows] = np.median(appeal)
    rows, _, log_dets, log_weights = draw_tilted_bases(model, appeal, anchor.tries, count, rng)
    return rows, log_dets + log_weights - np.log(boost[rows]).sum(axis=1)
