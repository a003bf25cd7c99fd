"""The models and the candidates of a finished selection, each with its error."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.analyses.ranking import never_certain
from ipcore.analyses.selection.space import Space
from ipcore.analyses.selection.tally import Tally
from ipcore.arrays import Floats
from ipcore.design.study import term_name
from ipcore.evidence.record import Verdict


@dataclass(frozen=True)
class RankedModel:
    """Without a usable run a model has no Bayes factor, and its probability is the screen's prediction."""

    terms: tuple[str, ...]  # its candidates; the adjusted terms are in every model
    posterior_probability: float
    posterior_probability_error: float
    prior_probability: float
    log_bayes_factor: float | None  # over the smallest model
    log_bayes_factor_error: float | None
    rank: tuple[int, int]  # the best and the worst that the errors allow
    verdict: Verdict  # that of its run; or reference, screened (it had none) or failed

    @property
    def has_run(self) -> bool:
        return self.verdict not in (Verdict.SCREENED, Verdict.UNRELIABLE, Verdict.FAILED)


@dataclass(frozen=True)
class Inclusion:
    term: str
    probability: float
    error: float
    prior_probability: float


def ranked_models(
    space: Space, tally: Tally, prior: Floats, outcomes: Mapping[int, Outcome]
) -> tuple[RankedModel, ...]:
    ranking = tally.ranking
    errors, ranks = ranking.errors(), ranking.ranks()
    models = []
    for at in np.argsort(-(tally.values + np.log(prior)), kind="stable").tolist():
        value, error = tally.over_smallest(at) or (None, None)
        without_run = Verdict.REFERENCE if tally.known[at] else Verdict.SCREENED
        models.append(
            RankedModel(
                terms=tuple(map(term_name, space.chosen(at))),
                posterior_probability=never_certain(ranking.probabilities[at]),
                posterior_probability_error=float(errors[at]),
                prior_probability=float(prior[at]),
                log_bayes_factor=value,
                log_bayes_factor_error=error,
                rank=ranks[at],
                verdict=outcomes[at].verdict if at in outcomes else without_run,
            )
        )
    return tuple(models)


def inclusions(space: Space, tally: Tally, prior: Floats) -> tuple[Inclusion, ...]:
    members = space.members.astype(float)
    columns = tally.ranking.probabilities @ members, tally.ranking.errors(members), prior @ members
    return tuple(
        Inclusion(term_name(term), never_certain(probability), float(error), float(before))
        for term, probability, error, before in zip(space.study.test, *columns, strict=True)
    )


def share_without_run(tally: Tally) -> float:
    """How much probability the models without a usable run may hold: the upper end of its 95% range."""
    return float(np.quantile(tally.ranking.scenarios[:, ~tally.known].sum(axis=1), 0.975))
