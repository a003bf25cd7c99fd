"""The models of a variable selection, their prior probabilities, and a cheap screen of them.

The screen predicts each model's marginal likelihood without running a chain, and so decides which models are
worth a run.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.ranking import antithetic_normals
from ipcore.analyses.settings import Settings
from ipcore.choices.effort import MAX_CANDIDATES
from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run
from ipcore.design.study import Study, Term
from ipcore.glm.likelihood import Likelihood, maximum
from ipcore.glm.links import LINKS
from ipcore.tidy.column import group_rows

_PENALTY, _PENALTY_SD = 1.5, 2.0  # the prior mean and SD of the penalty for each coefficient
_SIZE_SD = 1.0  # the prior SD of the slope on the log size of the training samples
_LEAST_MISFIT = 0.2  # a floor under the residual SD of a prediction, added in quadrature


@dataclass(frozen=True, eq=False)
class Space:
    """The models that the candidates (the study's tested terms) can form.

    A model is an index into the rows of `members`. The smallest model is first, and the full model last.
    """

    study: Study
    members: Mask  # models × candidates

    @classmethod
    def of(cls, study: Study) -> "Space":
        """Return every subset of the candidates in which interactions come with their lower-order terms."""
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
        """Return the candidates that are in the model."""
        return tuple(itertools.compress(self.study.test, self.members[model]))

    def terms(self, model: int) -> tuple[Term, ...]:
        """Return all the terms of the model: the adjusted terms, then its candidates."""
        return self.study.adjust + self.chosen(model)

    def prior(self, name: str) -> Floats:
        """Return each model's prior probability under the "uniform" or the "beta-binomial" prior.

        Beta-binomial(1, 1) gives every number of candidates the same mass, shared equally by the allowed
        models of that size.
        """
        sizes = self.members.sum(axis=1)
        weights = np.ones(len(self)) if name == "uniform" else 1 / np.bincount(sizes)[sizes]
        return weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Screen:
    """The features of each model from which its marginal likelihood is predicted."""

    log_likelihoods: Floats  # each model's maximum
    sizes: Floats  # models × candidates: the coefficients that each candidate adds
    log_repeats: Floats  # each model's mean, over the subjects, of the log of the largest training sample

    def predict(
        self, values: Floats, errors: Floats, known: Mask, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Predict every model's log Bayes factor over the reference, from the models that are `known`.

            prediction = maximum log-likelihood + a + b × log_repeats − Σⱼ penaltyⱼ × sizesⱼ

        The intercept a, the slope b and each candidate's penalty are fitted by Bayesian linear regression to
        the known `values`, whose standard errors are `errors`. Returns the predictions (models) and
        simulations of their errors (simulations × models).
        """
        features = np.column_stack([np.ones(len(known)), self.log_repeats, self.sizes])
        precisions = np.diag([1e-6, _SIZE_SD**-2] + [_PENALTY_SD**-2] * self.sizes.shape[1])
        base = self.log_likelihoods - _PENALTY * self.sizes.sum(axis=1)
        base += np.mean((values - base)[known])
        seen, residual, misfit = features[known], (values - base)[known], _LEAST_MISFIT
        for _ in range(3):  # the misfit and the fit depend on each other
            weights = 1 / (errors[known] ** 2 + misfit**2)
            information = np.einsum("mi,m,mj->ij", seen, weights, seen)
            covariance = np.linalg.inv(information + precisions)
            slopes = covariance @ np.einsum("mi,m->i", seen, weights * residual)
            freedom = max(len(seen) - np.trace(covariance @ information), 1)
            misfit = np.hypot(_LEAST_MISFIT, np.sqrt(np.sum((residual - seen @ slopes) ** 2) / freedom))
        # The models left out differ from those that were run, so their predictions may all be off together.
        shared = np.column_stack([features @ np.linalg.cholesky(covariance), np.full(len(known), misfit)])
        deviations = antithetic_normals(shared.shape[1], rng) @ shared.T
        deviations += misfit * antithetic_normals(len(known), rng)
        return base + features @ slopes, deviations


def screen(space: Space, settings: Settings, stage: str, end: float) -> Run[Screen]:
    """Fit every model by maximum likelihood. Progress is reported as `stage`, and goes from 0 to `end`."""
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
    """Return the model's maximum log-likelihood, after merging the patterns that it does not tell apart."""
    study = space.study
    design = study.design(space.terms(model)).matrix
    group = group_rows(design.T, len(design))
    events, totals = (np.bincount(group, counts).astype(float) for counts in (study.events, study.totals))
    rows = design[np.unique(group, return_index=True)[1]]
    rows[:, 1:] -= rows[:, 1:].mean(axis=0)
    likelihood = Likelihood(np.linalg.qr(rows)[0], LINKS[link], events, totals - events)
    return likelihood(maximum(likelihood))
