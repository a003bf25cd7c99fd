"""A cheap prediction of each model's marginal likelihood, which decides where the runs go.

It is the maximum log-likelihood, less a penalty for each term, plus a multiple of the mean log size of the
training samples. The multiples are learnt by Bayesian regression from the models that were run.

The models that a list of candidates allows, and their prior probabilities.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.ranking import shocks
from ipcore.analyses.settings import Settings
from ipcore.choices.effort import MAX_CANDIDATES
from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run
from ipcore.design.study import Study, Term
from ipcore.glm.likelihood import Likelihood, maximum
from ipcore.glm.links import LINKS
from ipcore.tidy.column import group_rows


@dataclass(frozen=True, eq=False)
class Space:
    """The candidates are the study's tested terms. The smallest model is first, and the full one last."""

    study: Study
    members: Mask  # models × candidates

    @classmethod
    def of(cls, study: Study) -> "Space":
        candidates = study.test
        if not candidates:
            raise InputError("There are no candidates. Name at least one covariate (--candidates).")
        if len(candidates) > MAX_CANDIDATES:
            raise InputError(
                f"There are {len(candidates)} candidates, above the limit of {MAX_CANDIDATES} "
                f"({2**MAX_CANDIDATES:,} models). Adjust for those that belong in every model (--adjust), "
                "and leave out the least likely."
            )
        members = np.array(sorted(itertools.product((True, False), repeat=len(candidates)), key=sum))
        for (i, part), (j, whole) in itertools.permutations(enumerate(candidates), 2):
            if set(part) < set(whole):
                members = members[members[:, i] | ~members[:, j]]
        return cls(study, members)

    def __len__(self) -> int:
        return len(self.members)

    def chosen(self, model: int) -> tuple[Term, ...]:
        return tuple(itertools.compress(self.study.test, self.members[model]))

    def terms(self, model: int) -> tuple[Term, ...]:
        return self.study.adjust + self.chosen(model)

    def prior(self, name: str) -> Floats:
        """Beta-binomial(1, 1) gives each size the same mass, shared among the allowed models of that size."""
        sizes = self.members.sum(axis=1)
        weights = np.ones(len(self)) if name == "uniform" else 1 / np.bincount(sizes)[sizes]
        return weights / weights.sum()


_PENALTY, _PENALTY_SD = 1.5, 2.0  # for each coefficient, before any run; integral priors give 1 to 2.5
_SIZE_SD = 1.0  # of the multiple of the log size, which was -0.6 for low birth weight
_LEAST_MISFIT = 0.2  # added to the SD of a prediction; on low birth weight the true one is 0.13


@dataclass(frozen=True, eq=False)
class Screen:
    log_likelihoods: Floats  # each model's maximum
    sizes: Floats  # models × candidates: the coefficients that each candidate adds
    log_repeats: Floats  # each model's mean of log N(x) over the subjects

    def predict(
        self, values: Floats, errors: Floats, known: Mask, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Log marginal likelihoods on the scale of the known `values`, and scenarios of their errors."""
        features = np.column_stack([np.ones(len(known)), self.log_repeats, self.sizes])
        precisions = np.diag([1e-6, _SIZE_SD**-2] + [_PENALTY_SD**-2] * self.sizes.shape[1])
        base = self.log_likelihoods - _PENALTY * self.sizes.sum(axis=1)
        base += np.mean((values - base)[known])
        seen, residual, misfit = features[known], (values - base)[known], _LEAST_MISFIT
        for _ in range(3):  # the misfit and the fit depend on each other
            weights = 1 / (errors[known] ** 2 + misfit**2)
            information = np.einsum("mi,m,mj->ij", seen, weights, seen)
            covariance = np.linalg.inv(information + precisions)
            multiples = covariance @ np.einsum("mi,m->i", seen, weights * residual)
            freedom = max(len(seen) - np.trace(covariance @ information), 1)
            misfit = np.hypot(_LEAST_MISFIT, np.sqrt(np.sum((residual - seen @ multiples) ** 2) / freedom))
        # The models left out differ from those that were run, so their predictions may all be off together.
        shared = np.column_stack([features @ np.linalg.cholesky(covariance), np.full(len(known), misfit)])
        deviations = shocks(shared.shape[1], rng) @ shared.T + misfit * shocks(len(known), rng)
        return base + features @ multiples, deviations


def screen(space: Space, settings: Settings, stage: str, end: float) -> Run[Screen]:
    study, log_likelihoods, log_repeats = space.study, np.zeros(len(space)), np.zeros(len(space))
    for model in range(len(space)):
        if model % 8 == 0:
            yield Progress(end * model / len(space), stage)
        log_likelihoods[model] = _log_likelihood(space, model, settings.link)
        repeats = study.repeats(space.terms(model), settings.training)
        log_repeats[model] = np.average(np.log(repeats), weights=study.totals)
    owners = study.design(space.terms(-1)).terms
    sizes = space.members * np.array([float(owners.count(term)) for term in study.test])
    return Screen(log_likelihoods, sizes, log_repeats)


def _log_likelihood(space: Space, model: int, link: str) -> float:
    study = space.study
    design = study.design(space.terms(model)).matrix
    group = group_rows(design.T, len(design))
    events, totals = (np.bincount(group, counts).astype(float) for counts in (study.events, study.totals))
    rows = design[np.unique(group, return_index=True)[1]]
    rows[:, 1:] -= rows[:, 1:].mean(axis=0)
    likelihood = Likelihood(np.linalg.qr(rows)[0], LINKS[link], events, totals - events)
    return likelihood(maximum(likelihood))
