"""A 2×2 table with further subjects whose exposure is unknown, and its exact Bayes factor and posterior.

Every way of completing the table is enumerated. The share exposed has the Jeffreys prior under both models.
Nothing here uses the engine: under H1 each group's risk has the beta posterior of a training sample of q
subjects, z of them with the event, drawn at a common risk that has the Jeffreys prior.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from ipcore.core.arrays import Floats, Ints

_RISKS = np.sin((np.arange(200) + 0.5) * np.pi / 400) ** 2  # equally probable under the Jeffreys prior
COLUMNS = {"events": "ill", "non_events": "well", "test": "exposed"}


class Gaps(NamedTuple):
    """The subjects with and without the event, in each of three groups."""

    exposed: tuple[int, int]
    unexposed: tuple[int, int]
    unknown: tuple[int, int]
    training: str = "minimal"

    @property
    def frame(self) -> pd.DataFrame:
        ill, well = zip(*self[:3], strict=True)
        return pd.DataFrame({"exposed": ["yes", "no", None], "ill": ill, "well": well})

    def log_bayes_factor(self) -> float:
        _, chances, likelihoods = self._completions()
        ill, well = np.sum(self[:3], axis=0)
        null = special.betaln(ill + 0.5, well + 0.5) - np.log(np.pi)
        return float(
            special.logsumexp(chances[:, None] + likelihoods.sum(axis=0)) - np.log(len(_RISKS)) - null
        )

    def log_odds_ratios(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draw from the posterior under H1: a completion with a common risk, training samples, and risks."""
        groups, chances, likelihoods = self._completions()
        weights = special.softmax(chances[:, None] + likelihoods.sum(axis=0))
        tables, risks = np.unravel_index(rng.choice(weights.size, draws, p=weights.ravel()), weights.shape)
        logits = np.empty((2, draws))
        for group, draw in np.ndindex(2, draws):
            ill, well = groups[group, :, tables[draw]]
            q, z, terms = self._training_samples(ill, ill + well)
            at = rng.choice(len(q), p=special.softmax(terms + stats.binom.logpmf(z, q, _RISKS[risks[draw]])))
            logits[group, draw] = special.logit(rng.beta(ill + z[at] + 0.5, well + q[at] - z[at] + 0.5))
        return logits[0] - logits[1]

    def _completions(self) -> tuple[Floats, Floats, Floats]:
        """Return the counts (groups × outcomes × tables), each table's log prior probability, and each
        group's log likelihood (groups × tables × common risks).
        """
        unknown = np.array(self.unknown)[:, None]
        added = np.indices(np.add(self.unknown, 1)).reshape(2, -1)
        groups = np.array([np.c_[list(self.exposed)] + added, np.c_[list(self.unexposed)] + unknown - added])
        ways = stats.binom.logpmf(added, unknown, 0.5).sum(axis=0)
        chances = ways + special.betaln(*(groups.sum(axis=1) + 0.5))
        q, z, _ = self._training_samples(0, groups.sum(axis=1).max())
        samples = stats.binom.pmf(z[:, None], q[:, None], _RISKS)
        likelihoods = np.empty((2, added.shape[1], len(_RISKS)))
        for group, own in enumerate(groups):
            for size in np.unique(own.sum(axis=0)):
                tables = own.sum(axis=0) == size
                terms = self._training_samples(own[0, tables, None], size)[2]
                top = terms.max(axis=1, keepdims=True)
                sums = np.exp(terms - top) @ samples[: terms.shape[1]]
                likelihoods[group, tables] = top + np.log(sums + 1e-300)
        return groups, chances - special.logsumexp(chances), likelihoods

    def _training_samples(self, ill: int | Ints, size: int) -> tuple[Floats, Floats, Floats]:
        """Return q and z of every training sample, and log P(q) + log P(the group's outcomes | q, z)."""
        most = 1 if self.training == "minimal" else size
        q, z = (each[1:] for each in np.tril_indices(most + 1))
        halves, wholes = (special.gammaln(np.arange(most + size + 1) + add) for add in (0.5, 1))
        after = halves[z + ill] + halves[q - z + size - ill] - wholes[q + size]
        return q, z, after - halves[z] - halves[q - z] + wholes[q] - np.log(most)


TABLES = {
    "moderate": Gaps((64, 136), (40, 160), (94, 266)),
    "strong": Gaps((90, 110), (40, 160), (60, 140)),
    "overwhelming": Gaps((150, 50), (40, 160), (100, 100)),
    "null": Gaps((50, 150), (50, 150), (60, 180)),
    "by-outcome": Gaps((24, 130), (12, 170), (70, 20)),
    "rare-exposure": Gaps((8, 12), (60, 320), (40, 160)),
    "rare-outcome": Gaps((40, 400), (8, 1600), (30, 400)),
    "mostly-missing": Gaps((30, 10), (10, 30), (120, 120)),
    "controls-missing": Gaps((60, 10), (30, 50), (0, 200)),
    "one-event": Gaps((1, 30), (12, 20), (12, 50)),
    "small": Gaps((8, 4), (3, 9), (5, 6)),
    "zero-cell": Gaps((0, 20), (8, 14), (8, 30)),
    "repeats-moderate": Gaps((20, 15), (9, 26), (24, 36), "repeats"),
    "repeats-strong": Gaps((27, 8), (8, 27), (20, 20), "repeats"),
    "repeats-null": Gaps((12, 20), (12, 20), (15, 25), "repeats"),
    "repeats-by-outcome": Gaps((10, 30), (4, 40), (30, 5), "repeats"),
    "repeats-small": Gaps((8, 4), (3, 9), (5, 6), "repeats"),
    "repeats-zero-cell": Gaps((0, 20), (8, 14), (8, 30), "repeats"),
}
