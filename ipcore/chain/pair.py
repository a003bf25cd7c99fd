"""Two models over the same covariate patterns: all that a chain needs to know."""

from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.glm.links import Link


@dataclass(frozen=True, eq=False)
class Model:
    """One binomial regression: its design, its link and the sizes of its training samples."""

    design: Floats  # patterns × coefficients, of full rank, with the intercept first
    link: Link
    repeats: Ints  # N(x): the largest training sample that each pattern may give


@dataclass(frozen=True, eq=False)
class Pair:
    """The two models of one Bayes factor, with the events and subjects of their shared patterns.

    The null model's columns must lie in the span of the alternative's.
    """

    null: Model
    alternative: Model
    events: Ints
    totals: Ints

    @property
    def models(self) -> tuple[Model, Model]:
        return self.null, self.alternative

    def collapsed(self) -> "Pair":
        """The same pair with the patterns merged that neither model tells apart."""
        rows = np.column_stack([self.alternative.design, self.null.design])
        _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        null, alternative = (Model(m.design[first], m.link, m.repeats[first]) for m in self.models)
        events, totals = (np.bincount(group, c).astype(np.int64) for c in (self.events, self.totals))
        return Pair(null, alternative, events, totals)
