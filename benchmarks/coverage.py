"""How often the estimate ± 2 errors holds the known log Bayes factor, on each kind of table.

python -m benchmarks.coverage [--seeds N] [KIND ...]

The known values come from quadrature or from an independent implementation's long runs. Their own
errors are added to the run's in quadrature.
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.tables import SAMPLE, sample_pair, table_pair
from ipcore.analyses.models import pair_of
from ipcore.api.validation import prepare
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.runs import finish
from ipcore.core.workers import InlineExecutor
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.record import Evidence


class Kind(NamedTuple):
    pair: Callable[[], Pair]
    known: float
    error: float
    effort: Effort = Effort(draws=0)


def counts(events: list[int], totals: list[int], link: str = "logit", **columns: list) -> Pair:
    """The last column is tested."""
    *adjust, test = columns
    table = pd.DataFrame(columns | {"events": events, "total": totals})
    return table_pair(table, events="events", total="total", test=test, adjust=adjust, link=link)


def rare_cohort() -> Pair:
    age, sex, exposed = map(list, zip(*itertools.product("abc", "fm", "ny"), strict=True))
    totals = [6200, 2100, 5900, 2600, 5100, 1700, 4800, 2300, 3000, 800, 2400, 1000]
    return counts([4, 3, 7, 4, 9, 6, 13, 11, 15, 5, 17, 12], totals, age=age, sex=sex, exposed=exposed)


def continuous() -> Pair:
    return table_pair(SAMPLE["birthwt"].path, outcome="low", test="smoke", adjust=["race", "age", "lwt"])


def separated() -> Pair:
    return counts([0, 0, 3, 2], [3, 2, 3, 2], "cauchit", sex=list("fmfm"), dose=[0, 0.5, 1.5, 4])


def two_links() -> Pair:
    study = prepare(SAMPLE["beetles"].path, events="killed", total="total", test="log_dose").study
    return pair_of(study, study.test, study.test, "cloglog", "repeats", null_link="logit")


SIMULATED = Effort("rao-blackwell", draws=0)  # where auto would use quadrature
KINDS = {
    "zero-cell": Kind(lambda: counts([4, 0], [30, 28], exposed=list("ny")), 1.4683, 0.0005, SIMULATED),
    "strata": Kind(lambda: sample_pair("breast_cancer"), 1.1581, 0.0043),
    "minimal": Kind(lambda: sample_pair("breast_cancer", training="minimal"), 0.703, 0.0014),
    "cauchit": Kind(lambda: sample_pair("breast_cancer", "cauchit"), 0.9139, 0.0049),
    "log": Kind(lambda: sample_pair("breast_cancer", "log"), 1.376, 0.0092),
    "small-cells": Kind(lambda: sample_pair("birthwt"), 1.506, 0.004),
    "continuous": Kind(continuous, 2.0686, 0.0032),
    "separated": Kind(separated, 4.8463, 0.0019),
    "two-links": Kind(two_links, 3.9605, 0.0025),
    "hundreds": Kind(lambda: sample_pair("kidney_stones"), -0.162, 0.003),
    "sparse": Kind(lambda: sample_pair("esoph"), 5.483, 0.012),
    "rare-events": Kind(rare_cohort, 1.072, 0.01),
    "large-cells": Kind(
        lambda: sample_pair("berkeley_admissions"), -0.945, 0.03, Effort(precision=0.015, draws=0)
    ),
}


@cache
def pair_of_kind(name: str) -> Pair:
    return KINDS[name].pair()


def run(name: str, seed: int) -> Evidence:
    return finish(estimate_bayes_factor(pair_of_kind(name), KINDS[name].effort, seed, InlineExecutor()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    with ProcessPoolExecutor() as workers:
        for name in options.kinds or KINDS:
            kind, runs = KINDS[name], list(workers.map(run, [name] * options.seeds, range(options.seeds)))
            estimates, errors = np.array([(found.log_bayes_factor, found.error) for found in runs]).T
            held = np.abs(estimates - kind.known) <= 2 * np.hypot(errors, kind.error)
            methods = dict(Counter(f"{found.method}, {found.verdict}" for found in runs))
            print(
                f"{name:12} held {held.sum():3} of {len(runs)}  known {kind.known:.3f}  "
                f"mean {estimates.mean():.3f}  "
                f"SD {estimates.std(ddof=1):.3f}  error {np.sqrt(np.mean(errors**2)):.3f}  {methods}",
                flush=True,
            )


if __name__ == "__main__":
    main()
