"""A made-up cohort with a three-level exposure, a binary confounder and a measurement."""

import numpy as np
import pandas as pd
from scipy import special

from ipcore.analyses.effects import effects_of
from ipcore.api.validation import prepare


def cohort(size=900, seed=3):
    rng = np.random.default_rng(seed)
    age, male = rng.uniform(30, 70, size).round(1), rng.integers(0, 2, size)
    dose = np.minimum(rng.poisson(0.6 + 0.5 * male), 2)
    risk = special.expit(-4.6 + 0.05 * age + 0.5 * male + 0.35 * dose)
    names = np.array(["a", "b", "c"])
    return pd.DataFrame({"ill": rng.binomial(1, risk), "dose": names[dose], "male": male, "age": age})


def counts(*rows):
    """Each row is a stratum, a level of the exposure, the events and the total."""
    return pd.DataFrame(rows, columns=["stratum", "exposed", "events", "total"])


COUNTS = {"events": "events", "total": "total", "test": "exposed"}


def classical_effects(frame, **options):
    return effects_of(prepare(frame, **options))
