"""Tables for the studies, and a stand-in for the engine whose answers and failures a test decides."""

import numpy as np
import pandas as pd

from ipcore.core.runs import Progress
from ipcore.design.samples import SAMPLES
from ipcore.evidence.record import Evidence

PATHS = {sample.key: sample.path for sample in SAMPLES}
BREAST = PATHS["breast_cancer"]
COUNTS = {"events": "deaths", "total": "total"}
RECEPTOR = COUNTS | {"test": "receptor", "adjust": "stage"}
BEETLES = {"events": "killed", "total": "total", "adjust": "log_dose"}


def cohort(effects, subjects=400, seed=0):
    """Binary covariates a, b, ... with these log odds ratios, and the outcome y."""
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 2, (subjects, len(effects)))
    y = rng.logistic(size=subjects) < (x - 0.5) @ effects
    return pd.DataFrame(x, columns=list("abcdefghijklm"[: len(effects)])).assign(y=y.astype(int))


def use_engine(monkeypatch, answer):
    """`answer(pair, effort, rng)` gives a log Bayes factor, its error and a verdict. Returns the calls."""
    calls = []

    def estimate_bayes_factor(pair, effort, seed, executor=None):
        calls.append((pair, effort))
        yield Progress(0.5, "Half")
        value, error, verdict = answer(pair, effort, np.random.default_rng(seed))
        method = "forward" if effort.method == "auto" else effort.method
        return Evidence(value, error, method, verdict, effort.length or 0)

    for user in ("batch", "bayes_factor", "links"):
        monkeypatch.setattr(f"ipcore.analyses.{user}.estimate_bayes_factor", estimate_bayes_factor)
    return calls
