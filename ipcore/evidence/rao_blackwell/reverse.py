"""A half step taken against the chain's direction. H is symmetric, so the same noise serves."""

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.arcsine import add_noise, transfer
from ipcore.chain.packed import PackedModel, highest_eta
from ipcore.compiled import compiled


@compiled
def perturbed(model: PackedModel, rows: Ints, angles: Floats, rng: np.random.Generator) -> Floats:
    """Points × rows of angles, after the noise of this model's training samples."""
    after = np.empty_like(angles)
    for n in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            after[n, i] = add_noise(model.noise, model.size_index[rows[n, i]], angles[n, i], rng.random())
    return after


@compiled
def log_transfer(model: PackedModel, rows: Ints, before: Floats, after: Floats) -> Floats:
    logs = np.empty_like(before)
    for n in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            logs[n, i] = np.log(
                transfer(model.kappa, model.size_index[rows[n, i]], before[n, i], after[n, i])
            )
    return logs


def inside(model: PackedModel, theta: Floats) -> np.ndarray:
    """Which columns of θ this model's link allows."""
    return np.isfinite(theta).all(axis=0) & (highest_eta(model.constraints, np.ascontiguousarray(theta)) < 0)
