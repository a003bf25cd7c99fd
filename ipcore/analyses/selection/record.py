"""The record of a variable selection.

What the runs so far say about every model.

The models and the candidates of a finished selection, each with its error.

Effects averaged over the models, from their posterior draws.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.analyses.coefficients import contrast
from ipcore.analyses.question import Record
from ipcore.analyses.ranking import Ranking, never_certain, shocks
from ipcore.analyses.selection.space import Screen, Space
from ipcore.choices.effort import STUDY_PRECISION
from ipcore.core.arrays import Floats, Mask
from ipcore.core.notices import Notice
from ipcore.design.study import term_name
from ipcore.evidence.record import Verdict
from ipcore.glm.intervals import Interval


@dataclass(frozen=True, eq=False)
class Tally:
    values: (
        Floats  # each model's log Bayes factor over the reference; the screen's prediction where not `known`
    )
    errors: Floats
    known: Mask  # the reference, and the models whose run passed its checks
    ranking: Ranking

    @property
    def reach(self) -> Floats:
        """How probable each model may be, were its estimate or its prediction too low."""
        scenarios = self.ranking.scenarios
        return np.maximum(self.ranking.probabilities, np.sqrt(np.square(scenarios).mean(axis=0)))

    def over_smallest(self, model: int) -> tuple[float, float] | None:
        """The log Bayes factor and its error. Those of all models share the error of the smallest's run."""
        if model == 0:
            return 0.0, 0.0
        if not (self.known[model] and self.known[0]):
            return None
        return float(self.values[model] - self.values[0]), float(np.hypot(*self.errors[[model, 0]]))


def tally(
    outcomes: Mapping[int, Outcome], reference: int, screen: Screen, prior: Floats, seed: int | None
) -> Tally:
    """The runs are independent, and the reference has no error, so the known errors are independent too."""
    rng = np.random.default_rng(seed)
    values, errors, known = np.zeros(len(prior)), np.zeros(len(prior)), np.arange(len(prior)) == reference
    for model, outcome in outcomes.items():
        if evidence := outcome.usable:
            # A pair has the smaller model as its null.
            values[model] = evidence.log_bayes_factor * (-1 if reference else 1)
            errors[model], known[model] = evidence.error, True
    predicted, doubts = screen.predict(values, errors, known, rng)
    deviations = np.where(known, errors * shocks(len(prior), rng), doubts)
    values = np.where(known, values, predicted)
    errors = np.where(known, errors, doubts.std(axis=0))
    return Tally(values, errors, known, Ranking.of(values + np.log(prior), deviations))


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


_COVERED = 0.5  # of a term's probability must lie in models that have draws
_LEVELS = (0.5, 0.025, 0.975)


@dataclass(frozen=True)
class AveragedEffect:
    """One coefficient, such as a log odds ratio, with 95% credible intervals. None was not established."""

    name: str
    contrast: str
    term: str
    median: float | None  # over all models; those that leave the term out count as 0
    credible_interval: Interval | None
    median_if_included: float | None
    credible_interval_if_included: Interval | None


def averaged_effects(
    space: Space, probabilities: Floats, draws: Mapping[int, Floats]
) -> Iterator[AveragedEffect]:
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
        yield AveragedEffect(name, contrast(study, name, term), term_name(term), *summaries[0], *summaries[1])


def _summary(values: Floats, weights: Floats) -> tuple[float, Interval]:
    median, low, high = np.quantile(values, _LEVELS, weights=weights, method="inverted_cdf").tolist()
    return median, (low, high)


MOST_WITHOUT_RUN = 0.1  # of the probability; past this, the answer would rest on the screen's predictions
_MOST_IF_STOPPED = 0.5  # no run has failed then, and the errors allow for the predictions


@dataclass(frozen=True, eq=False)
class Selection(Record):
    """How probable each model and each candidate is."""

    models: tuple[RankedModel, ...]  # the most probable first
    terms: tuple[Inclusion, ...]
    effects: tuple[AveragedEffect, ...]
    without_run: float  # the most probability that the models without a usable run may hold
    encompassing: str
    model_prior: str

    @property
    def precision(self) -> float:
        return self.settings.precision or STUDY_PRECISION

    @property
    def failed(self) -> int:
        return sum(model.verdict in (Verdict.UNRELIABLE, Verdict.FAILED) for model in self.models)

    @property
    def verdict(self) -> Verdict:
        if self.without_run > (
            _MOST_IF_STOPPED if self.run_notices and not self.failed else MOST_WITHOUT_RUN
        ):
            return Verdict.UNRELIABLE
        error = max(term.error for term in self.terms)
        return self.verdict_on([model.verdict for model in self.models], error, self.precision)

    @property
    def notices(self) -> list[Notice]:
        fatal, notices = not self.verdict.quotable, self.verdict_notices(self.verdict, self.precision)
        if self.failed and (fatal or self.without_run > self.precision):
            notices.append(Notice("models_failed", {"count": self.failed, "fatal": fatal}))
        if not fatal and self.models[0].has_run and self.models[0].log_bayes_factor is None:
            notices.append(Notice("smallest_model_failed"))
        return notices
