"""The warning about an outlying measurement that is probably mistyped."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import ipcore
from ipcore.analyses.checks import table_notices
from ipcore.api.validation import prepare
from ipcore.tidy.missing import far_values
from ipcore.views.doubts import is_doubt, remedies

SKEWED = {
    "viral load": lambda rng, n: np.maximum(10 ** rng.normal(4, 1.2, n), 50).round(),
    "mostly undetectable": lambda rng, n: np.where(
        rng.random(n) < 0.7, 20, 10 ** rng.normal(4, 1.2, n)
    ).round(),
    "mostly zero": lambda rng, n: np.where(rng.random(n) < 0.8, 0, rng.exponential(20, n)).round(),
    "a count": lambda rng, n: rng.negative_binomial(0.4, 0.1, n).astype(float),
}


@pytest.mark.parametrize("kind", SKEWED)
def test_a_skewed_marker_is_seldom_doubted(kind):
    rng = np.random.default_rng(0)
    assert sum(far_values(SKEWED[kind](rng, n)).any() for n in 50 * [40, 200, 2000]) <= 3


@pytest.mark.parametrize(
    "slips", [[1700.0], [1.72], [-170.0], [1650.0, 1810.0, 17_500.0], [1.6, 1.8, 1750.0]]
)
def test_slips_on_either_side_are_found(slips):
    heights = np.concatenate([slips, np.random.default_rng(0).normal(170, 8, 80).round()])
    assert np.flatnonzero(far_values(heights)).tolist() == list(range(len(slips)))


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    marker = rng.normal(5, 1, 120).round(2)
    table = pd.DataFrame(
        {"marker": marker, "ill": (rng.random(120) < 1 / (1 + np.exp(5 - marker))).astype(int)}
    )
    table.loc[7] = 5120.5, 0
    return table


def test_the_doubt_gives_the_row_the_change_and_a_remedy_that_works(frame):
    asked = prepare(frame, outcome="ill", test="marker", link="probit")
    (notice,) = table_notices(asked)
    assert is_doubt(notice)
    assert (notice.facts["values"], notice.facts["count"]) == (["5120.5"], 1)
    rest = frame.drop(7)
    known = sm.Probit(rest.ill, sm.add_constant(rest.marker)).fit(disp=0)
    assert notice.facts["change"]["estimates"][1] == pytest.approx(known.params.marker, rel=1e-5)
    assert notice.facts["change"]["p_values"][1] == pytest.approx(known.llr_pvalue, rel=1e-4)
    (remedy,) = remedies(notice, asked.spec)
    without = prepare(frame, outcome="ill", test="marker", exclude=remedy.spec.exclude).study
    assert without.totals.sum() == 119
    assert not any(map(is_doubt, without.warnings))


def test_the_doubt_stands_above_the_result_and_survives_a_save(frame, tmp_path):
    result = ipcore.analyze(frame, outcome="ill", test="marker", method="schwarz")
    text = " ".join(str(result).split())
    assert text.index("the odds ratio for marker goes from 1.00 to") < text.index("Probability of")
    ipcore.save(tmp_path / "a.ipcore", result)
    assert ipcore.load(tmp_path / "a.ipcore").warnings == result.warnings


def test_a_measurement_that_is_cut_is_not_doubted(frame):
    assert not prepare(frame, outcome="ill", test="marker", cut={"marker": [5]}).study.warnings
