"""A cheap guess at each model's weight, which decides where the runs go.

The guess is the maximum log-likelihood less a penalty for each term. The penalties start near those
that integral priors usually give, and are learnt by Bayesian regression from the models that were run.
"""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.selection.space import Space
from ipcore.analyses.standing import shocks
from ipcore.arrays import Floats, Mask
from ipcore.design.groups import group_rows
from ipcore.glm.likelihood import Likelihood
from ipcore.glm.links import link_named
from ipcore.runs import Progress, Run

_PENALTY, _PENALTY_SD = 1.5, 2.0  # for each coefficient, before any run
_LEAST_MISFIT = 0.5  # the SD of a guess is never taken to be smaller


@dataclass(frozen=True, eq=False)
class Screen:
    heights: Floats  # each model's maximum log-likelihood
    sizes: Floats  # models × candidates: the coefficients that each candidate adds

    def guess(
        self, values: Floats, errors: Floats, known: Mask, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Log marginal likelihoods on the scale of the known `values`, and scenarios of their errors."""
        features = np.column_stack([np.ones(len(known)), self.sizes])
        base = self.heights - _PENALTY * self.sizes.sum(axis=1)
        base += np.mean((values - base)[known])
        seen, residual = features[known], (values - base)[known]
        weights = 1 / (errors[known] ** 2 + _LEAST_MISFIT**2)
        information = np.einsum("mi,m,mj->ij", seen, weights, seen)
        covariance = np.linalg.inv(information + np.diag([1e-6] + [_PENALTY_SD**-2] * self.sizes.shape[1]))
        penalties = covariance @ np.einsum("mi,m->i", seen, weights * residual)
        misfit = np.hypot(_LEAST_MISFIT, np.sqrt(np.mean((residual - seen @ penalties) ** 2)))
        # The models left out differ from those that were run, so their guesses may all be off together.
        shared = np.column_stack([features @ np.linalg.cholesky(covariance), np.full(len(known), misfit)])
        deviations = shocks(shared.shape[1], rng) @ shared.T + misfit * shocks(len(known), rng)
        return base + features @ penalties, deviations


def screen(space: Space, link: str, stage: str, end: float) -> Run[Screen]:
    heights = np.zeros(len(space))
    for model in range(len(space)):
        if model % 8 == 0:
            yield Progress(end * model / len(space), stage)
        heights[model] = _height(space, model, link)
    owners = space.study.design(space.terms(-1)).terms
    return Screen(heights, space.members * np.array([float(owners.count(term)) for term in space.study.test]))


def _height(space: Space, model: int, link: str) -> float:
    study = space.study
    design = study.design(space.terms(model)).matrix
    group = group_rows(design.T, len(design))
    events, totals = (np.bincount(group, counts).astype(float) for counts in (study.events, study.totals))
    rows = design[np.unique(group, return_index=True)[1]]
    rows[:, 1:] -= rows[:, 1:].mean(axis=0)
    likelihood = Likelihood(np.linalg.qr(rows)[0], link_named(link), events, totals - events)
    risk = np.array([(events.sum() + 0.5) / (totals.sum() + 1)])
    return likelihood(likelihood.climb(likelihood.link.eta(risk, 1 - risk) * likelihood.design.sum(axis=0)))
