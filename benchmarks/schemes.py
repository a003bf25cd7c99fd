"""What each scheme buys: the tables that it was made for, with it and without it.

python -m benchmarks.schemes
"""

import math
import time
from unittest import mock

from benchmarks.tables import patients, table_pair, trials
from ipcore.choices.effort import Effort
from ipcore.core.runs import finish
from ipcore.evidence import tuning
from ipcore.evidence.estimate import estimate_bayes_factor

EFFORT = Effort(draws=0, budget=0.3)


def main() -> None:
    factors, counts = ["sex", "race", "stage"], {"events": "events", "total": "total"}
    lifted = table_pair(patients(5000, 0), outcome="case", test="pulse", adjust=factors, categorical=factors)
    backward = table_pair(
        trials(), **counts, test="latitude", adjust=["treated", "trial"], numeric="latitude"
    )
    finish(estimate_bayes_factor(lifted, Effort(length=100), 0))  # loads the compiled code
    for name, pair, switched_off in (
        ("lifted", lifted, {"LIFTING_GAIN": math.inf}),
        ("backward", backward, {"MOST_SMOOTHING": 0.0}),
    ):
        for label, changes in (("with", {}), ("without", switched_off)):
            with mock.patch.dict(vars(tuning), changes):
                started, found = time.perf_counter(), finish(estimate_bayes_factor(pair, EFFORT, 1))
            print(
                f"{label:8}{name:9}{found.log_bayes_factor:8.2f} ± {found.error:.2f} {found.verdict:11}"
                f"{time.perf_counter() - started:5.1f} s"
            )


if __name__ == "__main__":
    main()
