"""What the runs so far say about every model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.analyses.ranking import Ranking, shocks
from ipcore.analyses.selection.screen import Screen
from ipcore.arrays import Floats, Mask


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
