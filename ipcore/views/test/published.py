"""The probabilities that the paper published for its two examples, to show beside ours."""

import functools
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.settings import Settings
from ipcore.design.study import Study


@dataclass(frozen=True)
class PaperResult:
    """A published P(H1 | data), with a note that quotes it."""

    probability: float
    note: str  # the figure, and one sentence on why ours may differ


def published_for(study: Study, settings: Settings, prior_probability: float) -> PaperResult | None:
    """Return the paper's result if the data, the models and the settings match one of its examples."""
    if (settings.link, settings.training) != ("logit", "repeats") or len(study.totals) > 100:
        return None
    figure = _examples().get(_fingerprint(study))
    if figure is None:
        return None
    at_prior = "" if prior_probability == 0.5 else " at a prior probability of 0.5"
    if settings.method == "kde":
        why = "This run follows its kernel recipe, which varies between runs and is biased low by smoothing."
    else:
        why = "It smoothed the priors with a kernel estimate, which biases the answer low; this run does not."
    return PaperResult(figure, f"The paper published {figure}{at_prior}. {why}")


@functools.cache
def _examples() -> dict[object, float]:
    """Return the published probabilities, by the fingerprint of each example."""
    from ipcore.design.build import build_study
    from ipcore.design.samples import SAMPLES
    from ipcore.table import read_table

    return {
        _fingerprint(build_study(read_table(sample.path), sample.spec)): sample.published
        for sample in SAMPLES
        if sample.published
    }


def _fingerprint(study: Study) -> object:
    """Return a value that identifies the data and both models, whatever the names, order or reference levels.

    It lists each covariate pattern's counts and its leverage in each model: the diagonal of X X⁺, where X is
    the design matrix.
    """
    leverages = []
    for terms in (study.adjust, study.adjust + study.test):
        design = study.design(terms).matrix
        leverages.append((design * np.linalg.pinv(design).T).sum(axis=1).round(7).tolist())
    return tuple(sorted(zip(study.events.tolist(), study.totals.tolist(), *leverages, strict=True)))
