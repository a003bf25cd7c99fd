"""Results with real tables and fits but made-up evidence, so that wording is tested apart from the engine."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ipcore.analyses.test import with_classical_fit
from ipcore.api.result import Result
from ipcore.api.validation import prepare
from ipcore.evidence.record import Draws, Evidence

BREAST = pd.DataFrame(
    {
        "stage": [1, 1, 2, 2, 3, 3],
        "receptor": [1, 2, 1, 2, 1, 2],
        "deaths": [2, 5, 9, 17, 12, 9],
        "total": [12, 55, 22, 74, 14, 15],
    }
)
BREAST_OPTIONS = {
    "events": "deaths",
    "total": "total",
    "test": "receptor",
    "adjust": "stage",
    "reference": {"receptor": 2},
}
MARKUP = "<b>ER</b> %{x} $a_$ <script>alert(1)</script>"


def made(frame=BREAST, evidence=None, **options):
    asked = prepare(frame, **(BREAST_OPTIONS | {"seed": 1} | options))
    study, rng = asked.study, np.random.default_rng(0)
    sizes = [len(study.design(terms).names) for terms in (study.adjust, study.adjust + study.test)]
    noise = rng.standard_cauchy if asked.settings.link == "cauchit" else rng.standard_normal
    base = Evidence(
        1.158,
        0.02,
        "forward",
        "reliable",
        transitions=200_000,
        effective_samples=5120.0,
        r_hat=1.001,
        pareto_k=0.31,
        prior=Draws(*(4 * noise((500, size)) for size in sizes)),
        posterior=Draws(*(rng.normal(0.9, 0.4, (500, size)) for size in sizes)),
    )
    return Result(with_classical_fit(asked, replace(base, **(evidence or {}))))


def two_by_two(exposed, unexposed, evidence=None, **options):
    """Each group is (events, total)."""
    frame = pd.DataFrame([(1, *exposed), (0, *unexposed)], columns=["exposed", "deaths", "total"])
    return made(frame, evidence, test="exposed", adjust=(), reference=None, **options)


def with_markup():
    frame = BREAST.assign(stage=BREAST.stage.map({1: "_a & b", 2: "=1+1", 3: "<i>$3$</i>"}))
    return made(frame.rename(columns={"receptor": MARKUP}), test=MARKUP, reference=None)
