"""The tests that the user has kept under a name. They never go out of date."""

import hashlib
from dataclasses import dataclass

import pandas as pd

from ipcore.analyses.test import HypothesisTest
from pages.shared.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Kept:
    """A test as it was shown when it was kept, with what is needed to return to it."""

    test: HypothesisTest
    digest: str  # of its table; "" if that is unknown
    origin: Workspace | None = None  # its table and options; None if a saved file did not hold that table

    def is_same(self, test: HypothesisTest) -> bool:
        """Whether `test` is this result, apart from its labels, its thresholds and any follow-up run."""
        return _identity(self.test) == _identity(test)


def _identity(test: HypothesisTest) -> tuple[object, ...]:
    spec, settings = vars(test.spec) | {"label": None}, test.settings
    run = settings.link, settings.training, settings.method, settings.design, settings.seed
    # The numbers are compared as text, in which a missing one equals itself.
    return spec, run, test.prior_probability, f"{test.log_bayes_factor:.9g} {test.p_value_lrt:.9g}"


def digest_of(work: Workspace, test: HypothesisTest) -> str:
    """Return a short text that changes whenever a cell of the workspace's table does.

    It is empty if `test` was run on another table, from whose counts this one was rebuilt.
    """
    if work.collapsed and test.question.source != work.table.name:
        return ""

    def digest() -> str:
        rows = pd.util.hash_pandas_object(work.table.frame, index=False).to_numpy()
        return hashlib.sha256(rows.tobytes()).hexdigest()[:16]

    return work.remembered("digest", None, digest)


def origin_of(work: Workspace) -> Workspace:
    """Return a copy of the workspace that holds only its table and its options."""
    origin = work.copy()
    origin.kept, origin.results, origin.runs = {}, {}, {}
    return origin
