"""The tables that the benchmarks share: samples, and made-up studies of any size."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ipcore.analyses.models import tested_pair
from ipcore.api.validation import prepare
from ipcore.chain.pair import Pair
from ipcore.design.build import build_study
from ipcore.samples import SAMPLES
from ipcore.table import read_table

SAMPLE = {sample.key: sample for sample in SAMPLES}


def sample_pair(key: str, link: str = "logit", training: str = "repeats") -> Pair:
    study = build_study(read_table(SAMPLE[key].path), SAMPLE[key].spec)
    return tested_pair(study, link, training).collapsed()


def table_pair(source: Any, **keywords: Any) -> Pair:
    asked = prepare(source, **keywords)
    return tested_pair(asked.study, asked.settings.link, asked.settings.training).collapsed()


def cohort(subjects: int) -> pd.DataFrame:
    """One row a subject. The effect shrinks with the size, so that the answer stays in doubt."""
    rng = np.random.default_rng(0)
    exposed, sex = rng.random(subjects) < 0.3, rng.integers(2, size=subjects)
    age, region = rng.integers(5, size=subjects), rng.integers(4, size=subjects)
    weight = rng.normal(75, 12, subjects)
    eta = -2.6 + 0.3 * age + 0.2 * sex + 0.1 * region + 0.01 * (weight - 75) + 15 * exposed / subjects**0.5
    columns = {"exposed": exposed, "age": age, "sex": sex, "region": region, "weight": weight.round(5)}
    return pd.DataFrame(columns | {"case": (rng.random(subjects) < special.expit(eta)).astype(int)})
