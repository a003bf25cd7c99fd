"""Effects averaged over the models, from their posterior draws."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.coefficients import contrast
from ipcore.analyses.selection.space import Space
from ipcore.arrays import Floats
from ipcore.design.study import term_name
from ipcore.glm.intervals import Interval

_COVERED = 0.5  # of a term's probability must lie in models that have draws
_LEVELS = (0.5, 0.025, 0.975)


@dataclass(frozen=True)
class Effect:
    """One coefficient, such as a log odds ratio, with 95% credible intervals. None was not established."""

    name: str
    contrast: str
    term: str
    median: float | None  # over all models; those that leave the term out count as 0
    credible_interval: Interval | None
    median_if_included: float | None
    credible_interval_if_included: Interval | None


def averaged_effects(space: Space, probabilities: Floats, draws: Mapping[int, Floats]) -> Iterator[Effect]:
    """`draws` holds posterior draws × coefficients for the models that have them."""
    study = space.study
    full = study.design(space.terms(-1))
    names = {model: study.design(space.terms(model)).names for model in draws}
    for name, term in zip(full.names[1:], full.terms[1:], strict=True):
        included = probabilities[space.members[:, study.test.index(term)]].sum() if term in study.test else 1
        sources = [model for model in draws if name in names[model] and probabilities[model] > 0]
        summaries: list[tuple[float | None, Interval | None]] = [(None, None)] * 2
        if sources and probabilities[sources].sum() >= _COVERED * included:
            values = np.concatenate([draws[model][:, names[model].index(name)] for model in sources])
            counts = [len(draws[model]) for model in sources]
            weights = np.repeat(probabilities[sources] / probabilities[sources].sum() / counts, counts)
            summaries = [
                _summary(np.append(values, 0), np.append(included * weights, max(1 - included, 0))),
                _summary(values, weights),
            ]
        yield Effect(name, contrast(study, name, term), term_name(term), *summaries[0], *summaries[1])


def _summary(values: Floats, weights: Floats) -> tuple[float, Interval]:
    median, low, high = np.quantile(values, _LEVELS, weights=weights, method="inverted_cdf").tolist()
    return median, (low, high)
