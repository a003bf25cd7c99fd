"""The intrinsic priors for the probit model, of León-Novelo, Moreno and Casella (2012).

With n subjects and k columns, the intercept included, the prior is flat on the intercept, and normal on the
slopes of the centred columns X, with mean 0 and covariance (2n/k)(X'X)⁻¹.
"""

from collections.abc import Sequence

import numpy as np

from ipcore.analyses.priors.marginal import Marginal, NormalPrior, evidence_between, marginals
from ipcore.design.study import Study, Term
from ipcore.evidence.record import Evidence
from ipcore.glm.links import LINKS


def seed_of(seed: int | None) -> np.random.SeedSequence:
    """The same in every analysis, so that a report has one value, and apart from the seeds of the chains."""
    return np.random.SeedSequence(seed, spawn_key=(2012,))


def intrinsic_probit(study: Study, seed: int | np.random.SeedSequence) -> Evidence | None:
    """None if no subject or every subject had the event: the flat prior then has no finite marginal."""
    if not 0 < study.events.sum() < study.totals.sum():
        return None
    rng = np.random.default_rng(seed)
    null, alternative = (_marginal(study, terms, rng) for terms in (study.adjust, study.adjust + study.test))
    return evidence_between(null, alternative)


def _marginal(study: Study, terms: Sequence[Term], rng: np.random.Generator) -> Marginal:
    design = study.design(terms).matrix.copy()
    design[:, 1:] -= np.average(design[:, 1:], axis=0, weights=study.totals)
    subjects, size = study.totals.sum(), design.shape[1]
    weighted = design * np.sqrt(study.totals * size / (2 * subjects))[:, None]
    rows = np.linalg.qr(weighted).R[1:]  # a square root of the slopes' precision
    log_constant = np.log(np.abs(np.diag(rows, 1)) / np.sqrt(2 * np.pi)).sum()
    prior = NormalPrior(rows, np.zeros(size - 1), float(log_constant))
    return marginals(design, LINKS["probit"], study.events, study.totals, [prior], rng)[0]
