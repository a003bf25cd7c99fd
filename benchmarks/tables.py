"""The tables that the benchmarks share: samples, and made-up studies of any size."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ipcore.analyses.models import tested_pair
from ipcore.api.validation import prepare
from ipcore.chain.pair import Pair
from ipcore.design.build import build_study
from ipcore.design.samples import SAMPLES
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


def trials() -> pd.DataFrame:
    """A dozen trials of very unequal sizes, whose effect grows with a trial-level covariate."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"trial": np.repeat(list("ABCDEFGHIJKL"), 2), "treated": np.tile([0, 1], 12)})
    table["total"] = np.repeat(np.round(10 ** rng.uniform(2.2, 4.8, 12)), 2).astype(int)
    table["latitude"] = table.treated * np.repeat(rng.integers(13, 56, 12), 2)
    eta = np.repeat(rng.uniform(-5, -2.5, 12), 2) + 0.3 * table.treated - 0.03 * table.latitude
    return table.assign(events=rng.binomial(table.total, special.expit(eta)))


def patients(subjects: int, effect: float) -> pd.DataFrame:
    """With four measurements and six factors, some with rare levels.

    `effect` is the exposure's log odds ratio.
    """
    rng = np.random.default_rng(0)
    shares = {"sex": [1, 1], "race": [15, 3, 1], "stage": [40, 6, 1], "site": [5, 4, 1], "smoker": [2, 1]}
    shares["disease"] = [40, 20, 10, 8, 7, 7, 4, 2, 1]
    table = pd.DataFrame({name: rng.choice(len(s), subjects, p=s / np.sum(s)) for name, s in shares.items()})
    eta = -2.2 + 0.3 * table.sex + 0.5 * table.stage + 0.2 * table.smoker + 0.1 * table.disease
    for name, mean, sd in (("age", 60, 11), ("pulse", 75, 15), ("pressure", 130, 20), ("weight", 78, 14)):
        table[name] = rng.normal(mean, sd, subjects).round()
        eta += 0.15 * (table[name] - mean) / sd
    table["exposed"] = (rng.random(subjects) < 0.4).astype(int)
    return table.assign(case=(rng.random(subjects) < special.expit(eta + effect * table.exposed)).astype(int))
