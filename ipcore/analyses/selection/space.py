"""The models that a list of candidates allows, and their prior probabilities."""

import itertools
from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats, Mask
from ipcore.design.study import Study, Term
from ipcore.errors import InputError
from ipcore.options import MAX_CANDIDATES


@dataclass(frozen=True, eq=False)
class Space:
    """The candidates are the study's tested terms. The smallest model is first, and the full one last."""

    study: Study
    members: Mask  # models × candidates

    @classmethod
    def of(cls, study: Study) -> "Space":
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
        return tuple(itertools.compress(self.study.test, self.members[model]))

    def terms(self, model: int) -> tuple[Term, ...]:
        return self.study.adjust + self.chosen(model)

    def prior(self, name: str) -> Floats:
        """Beta-binomial(1, 1) gives each size the same mass, shared among the allowed models of that size."""
        sizes = self.members.sum(axis=1)
        weights = np.ones(len(self)) if name == "uniform" else 1 / np.bincount(sizes)[sizes]
        return weights / weights.sum()
