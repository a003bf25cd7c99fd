"""One model of a pair, in the form that the compiled loops use."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ipcore.chain.arcsine import chance_tables, kappa_table, link_tables, noise_table
from ipcore.chain.pair import Model
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled, compiled_sum
from ipcore.glm.far_rows import FarRows


class PackedModel(NamedTuple):
    """The arrays of one model for the compiled loops. `design` is patterns × coefficients."""

    design: Floats  # orthonormal over the subjects; the Bayes factor is the same on any scale
    to_user: Floats  # turns coefficients of `design` into those of the model's own design
    cumulative: Floats  # the share of the subjects in the patterns up to each one
    cutpoints: Ints  # where to start looking in `cumulative`
    repeats: Ints
    size_index: Ints  # each pattern's table in `noise` and `kappa`
    noise: Floats
    kappa: Floats
    angle: Floats
    eta: Floats
    log_j: Floats
    log_q: Floats  # log(1 - p)
    constraints: Floats  # θ is valid where constraints · θ < 0; there are none unless the link is bounded
    bulk_gram: (
        Floats  # X'X / n with the far rows moved in; empty unless the link is bounded and has such rows
    )


def pack(model: Model, totals: Ints) -> PackedModel:
    """Make a model's design orthonormal over the subjects, and build its tables."""
    shares = totals / totals.sum()
    design, to_user = _whiten(model.design, shares)
    sizes, size_index = np.unique(model.repeats, return_inverse=True)
    return PackedModel(
        design,
        to_user,
        *_sampling_tables(totals),
        np.array(model.repeats, dtype=np.int64),
        size_index.astype(np.int64),
        np.stack([noise_table(int(size)) for size in sizes]),
        np.stack([kappa_table(int(size)) for size in sizes]),
        *link_tables(model.link),
        chance_tables(model.link)[1],
        design[_corners(model.design)] if model.link.bounded else design[:0].copy(),
        _bulk_gram(model, totals, to_user),
    )


def with_shares(model: PackedModel, weights: Floats) -> PackedModel:
    """The model with its patterns drawn in proportion to these weights, in place of their subjects."""
    cumulative, cutpoints = _sampling_tables(weights)
    return model._replace(cumulative=cumulative, cutpoints=cutpoints)


def _sampling_tables(weights: Floats | Ints) -> tuple[Floats, Ints]:
    running = np.cumsum(weights)
    cumulative = running / running[-1]
    return cumulative, np.searchsorted(cumulative, np.arange(len(weights)) / len(weights)).astype(np.int64)


@compiled
def combine(matrix: Floats, row: int, columns: Floats, out: Floats) -> None:
    """Set `out` to matrix[row] · columns. Taking four terms at a time spares most of the trips to memory."""
    k = matrix.shape[1]
    for i in range(len(out)):
        out[i] = 0
    for j in range(0, k - 3, 4):
        a, b, c, d = matrix[row, j], matrix[row, j + 1], matrix[row, j + 2], matrix[row, j + 3]
        for i in range(len(out)):
            out[i] += (
                a * columns[j, i] + b * columns[j + 1, i] + c * columns[j + 2, i] + d * columns[j + 3, i]
            )
    for j in range(k - k % 4, k):
        a = matrix[row, j]
        for i in range(len(out)):
            out[i] += a * columns[j, i]


@compiled_sum
def dot(left: Floats, i: int, right: Floats, j: int) -> float:
    """The inner product of row i of `left` and row j of `right`."""
    total = 0.0
    for n in range(left.shape[1]):
        total += left[i, n] * right[j, n]
    return total


@compiled
def highest_eta(constraints: Floats, theta: Floats) -> Floats:
    """For each column of θ, the highest of constraints · θ; or -∞ where there are none."""
    highest = np.full(theta.shape[1], -np.inf)
    for start in range(0, len(highest), 256):  # so that the draws stay in the fastest cache
        block, top = theta[:, start : start + 256].copy(), highest[start : start + 256]
        eta = np.empty(len(top))
        for row in range(len(constraints)):
            combine(constraints, row, block, eta)
            for n in range(len(eta)):
                top[n] = eta[n] if eta[n] > top[n] else top[n]
    return highest


def _whiten(design: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The design made orthonormal over the subjects, and the matrix that turns its coefficients back."""
    centre = np.einsum("p,pk->k", shares, design)
    centre[0] = 0
    centred = design - centre
    factor = np.linalg.qr(centred * np.sqrt(shares)[:, None], mode="r")
    rotation = linalg.solve_triangular(factor * np.sign(np.diag(factor))[:, None], np.eye(len(centre)))
    to_user = rotation.copy()
    to_user[0] -= centre @ rotation
    return np.ascontiguousarray(np.einsum("pk,kj->pj", centred, rotation)), to_user


def _bulk_gram(model: Model, totals: Ints, to_user: Floats) -> Floats:
    """XᵀWX for the design with its far values pulled in, where W holds the patterns' shares of the subjects.

    It is empty unless the link is bounded and the design has far rows.
    """
    if model.link.bounded and len((far := FarRows.of(model.design, totals, totals.sum() / 2)).rows):
        bulk = np.einsum("pj,jk->pk", far.bulk_design(), to_user)
        return np.einsum("p,pj,pk->jk", totals / totals.sum(), bulk, bulk)
    return np.empty((0, 0))


def _corners(design: Floats) -> Ints:
    """Patterns that include every vertex of the design's convex hull. If their risks are below 1, all are."""
    _, distinct = np.unique(design, axis=0, return_index=True)
    binary = np.array([len(np.unique(column)) <= 2 for column in design.T])
    if binary.all():
        return distinct
    _, stratum = np.unique(design[distinct][:, binary], axis=0, return_inverse=True)
    strata = np.split(distinct[np.argsort(stratum, kind="stable")], np.cumsum(np.bincount(stratum))[:-1])
    scaled = design[:, ~binary] / design[:, ~binary].std(axis=0)
    return np.concatenate([rows[_hull(scaled[rows])] for rows in strata])


def _hull(points: Floats) -> Ints:
    """The positions of the vertices of the points' convex hull, or of all points if that is too costly."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and only the log link comes here

    axes, lengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    axes = axes[:, lengths > 1e-9 * lengths[0]]
    if axes.shape[1] == 1:
        return np.array([axes.argmin(), axes.argmax()])
    if 2 <= axes.shape[1] <= 5:  # in more dimensions the hull costs more than it saves
        try:
            return ConvexHull(axes).vertices
        except QhullError:
            pass
    return np.arange(len(points))
