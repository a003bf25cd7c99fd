"""The results of a variable selection: model probabilities, inclusion probabilities and averaged effects."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.analyses.coefficients import contrast
from ipcore.analyses.question import Record
from ipcore.analyses.ranking import Ranking, antithetic_normals, never_certain
from ipcore.analyses.selection.space import Screen, Space
from ipcore.choices.effort import STUDY_PRECISION
from ipcore.core.arrays import Floats, Mask
from ipcore.core.notices import Notice
from ipcore.design.study import term_name
from ipcore.evidence.record import Verdict
from ipcore.glm.intervals import Interval

_COVERED = 0.5  # an average needs this share of the term's probability to be in models with draws

MOST_WITHOUT_RUN = 0.1  # if the models without a run may hold more probability, the answer is unreliable
_MOST_IF_STOPPED = 0.5  # the same limit if the user stopped early and no run failed


@dataclass(frozen=True, eq=False)
class ModelEstimates:
    """What the runs so far say about every model. Each array has one entry for each model."""

    values: Floats  # log Bayes factors over the reference: from a run if `known`, and otherwise predicted
    errors: Floats
    known: Mask  # the reference, and the models whose run passed its checks
    ranking: Ranking

    @property
    def plausible_probabilities(self) -> Floats:
        """Each model's probability or, if larger, its root mean square over the simulated errors."""
        simulations = self.ranking.simulations
        return np.maximum(self.ranking.probabilities, np.sqrt(np.square(simulations).mean(axis=0)))

    def over_smallest(self, model: int) -> tuple[float, float] | None:
        """Return a model's log Bayes factor over the smallest model, and its error.

        Returns None unless both have a usable run. The smallest model's error is part of every model's, so
        these errors are correlated.
        """
        if model == 0:
            return 0.0, 0.0
        if not (self.known[model] and self.known[0]):
            return None
        return float(self.values[model] - self.values[0]), float(np.hypot(*self.errors[[model, 0]]))


def estimate_models(
    outcomes: Mapping[int, Outcome], reference: int, screen: Screen, prior: Floats, seed: int | None
) -> ModelEstimates:
    """Combine the runs so far with the screen's predictions for the other models.

    `outcomes` maps a model to its run against the `reference` model, and `prior` has each model's prior
    probability. The errors of the runs are simulated as independent, and those of the predictions as
    correlated.
    """
    rng = np.random.default_rng(seed)
    values, errors, known = np.zeros(len(prior)), np.zeros(len(prior)), np.arange(len(prior)) == reference
    for model, outcome in outcomes.items():
        if evidence := outcome.usable:
            # A run has the smaller model as H0, so the sign is reversed if the reference is the full model.
            values[model] = evidence.log_bayes_factor * (-1 if reference else 1)
            errors[model], known[model] = evidence.error, True
    predicted, prediction_errors = screen.predict(values, errors, known, rng)
    deviations = np.where(known, errors * antithetic_normals(len(prior), rng), prediction_errors)
    values = np.where(known, values, predicted)
    errors = np.where(known, errors, prediction_errors.std(axis=0))
    return ModelEstimates(values, errors, known, Ranking.of(values + np.log(prior), deviations))


@dataclass(frozen=True)
class RankedModel:
    """One model's place in the ranking.

    A model without a usable run has no Bayes factor, and its probability comes from the screen's prediction.
    """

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
        """Whether the model's probability comes from a usable run and not from the screen's prediction."""
        return self.verdict not in (Verdict.SCREENED, Verdict.UNRELIABLE, Verdict.FAILED)


@dataclass(frozen=True)
class Inclusion:
    """The posterior and the prior probability that one candidate term is in the model."""

    term: str
    probability: float
    error: float
    prior_probability: float


def ranked_models(
    space: Space, estimates: ModelEstimates, prior: Floats, outcomes: Mapping[int, Outcome]
) -> tuple[RankedModel, ...]:
    """Return all the models, the most probable first."""
    ranking = estimates.ranking
    errors, ranks = ranking.errors(), ranking.ranks()
    models = []
    for at in np.argsort(-(estimates.values + np.log(prior)), kind="stable").tolist():
        value, error = estimates.over_smallest(at) or (None, None)
        without_run = Verdict.REFERENCE if estimates.known[at] else Verdict.SCREENED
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


def inclusions(space: Space, estimates: ModelEstimates, prior: Floats) -> tuple[Inclusion, ...]:
    """Return each candidate's inclusion probability: the total probability of the models that contain it."""
    members = space.members.astype(float)
    columns = estimates.ranking.probabilities @ members, estimates.ranking.errors(members), prior @ members
    return tuple(
        Inclusion(term_name(term), never_certain(probability), float(error), float(before))
        for term, probability, error, before in zip(space.study.test, *columns, strict=True)
    )


def share_without_run(estimates: ModelEstimates) -> float:
    """Return the upper end of the 95% range of the total probability of the models without a usable run."""
    return float(np.quantile(estimates.ranking.simulations[:, ~estimates.known].sum(axis=1), 0.975))


@dataclass(frozen=True)
class AveragedEffect:
    """One coefficient averaged over the models, on the scale of the link, with 95% credible intervals.

    The figures are None if too few of the models that contain the term have posterior draws.
    """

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
    """Yield the model-averaged posterior of each coefficient other than the intercept.

        p(β | data) = Σₘ P(m | data) p(β | m, data), with β = 0 in the models that leave the term out.

    `probabilities` has P(m | data) for every model. `draws` maps a model to its posterior draws ×
    coefficients. The models that have draws stand in for all those that contain the term.
    """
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
                _median_and_interval(
                    np.append(values, 0), np.append(included * weights, max(1 - included, 0))
                ),
                _median_and_interval(values, weights),
            ]
        yield AveragedEffect(name, contrast(study, name, term), term_name(term), *summaries[0], *summaries[1])


def _median_and_interval(values: Floats, weights: Floats) -> tuple[float, Interval]:
    """Return the weighted median and the weighted 95% interval with equal tails."""
    median, low, high = np.quantile(
        values, (0.5, 0.025, 0.975), weights=weights, method="inverted_cdf"
    ).tolist()
    return median, (low, high)


@dataclass(frozen=True, eq=False)
class Selection(Record):
    """The result of a variable selection: the probability of each model and of each candidate term."""

    models: tuple[RankedModel, ...]  # the most probable first
    terms: tuple[Inclusion, ...]
    effects: tuple[AveragedEffect, ...]
    without_run: float  # the most probability that the models without a usable run may hold
    encompassing: str
    model_prior: str

    @property
    def precision(self) -> float:
        """The error allowed in each inclusion probability."""
        return self.settings.precision or STUDY_PRECISION

    @property
    def failed(self) -> int:
        """The number of models whose run was refused or failed its checks."""
        return sum(model.verdict in (Verdict.UNRELIABLE, Verdict.FAILED) for model in self.models)

    @property
    def verdict(self) -> Verdict:
        """The verdict on the whole selection. It is unreliable if too much probability is only predicted."""
        limit = _MOST_IF_STOPPED if self.run_notices and not self.failed else MOST_WITHOUT_RUN
        if self.without_run > limit:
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
