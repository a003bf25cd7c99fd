"""What the chained equations draw, and what they refuse."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.imputation import imputed
from benchmarks.missing_exposure import COLUMNS, TABLES
from benchmarks.missing_studies import SCENARIOS
from ipcore import InputError
from ipcore.analyses.imputation import MAIN, run_imputation
from ipcore.analyses.models import tested_fit as fit_of
from ipcore.analyses.test import run_test
from ipcore.api.validation import prepare
from ipcore.core.runs import finish
from ipcore.glm.imputing import draw_levels

OWN = SCENARIOS["confounder"](np.random.default_rng(1), 300, 0.6)


def completed(frame=OWN.observed, **options):
    incomplete = prepare(frame, impute=True, **(OWN.options | options)).study.incomplete
    return incomplete.completed(np.random.default_rng(1))[0]


def values(study, name):
    return np.repeat(study.covariate(name).values, study.totals)


def test_every_subject_with_an_outcome_is_kept_with_the_values_that_were_observed():
    frame = OWN.observed.assign(y=OWN.observed["y"].mask(np.arange(300) < 10))
    study, kept = completed(frame), frame[10:]
    assert (study.totals.sum(), study.events.sum(), study.dropped) == (290, kept["y"].sum(), 10)
    assert values(study, "x").sum() == kept["x"].sum()
    assert np.unique(values(study, "c")) == pytest.approx(np.unique(kept["c"].dropna()))


def test_derived_columns_follow_their_imputed_source():
    study = completed(derive=["square = c * c", "high = c > 0.5"], adjust=["c", "square", "high"])
    assert values(study, "square") == pytest.approx(values(study, "c") ** 2)
    assert (values(study, "high") == (values(study, "c") > 0.5)).all()


def test_a_cut_follows_the_imputed_measurement():
    study = completed(derive="twice = 2 * c", adjust=["c", "twice"], cut={"c": [-0.5, 0.5]})
    assert (values(study, "c") == np.searchsorted([-1, 1], values(study, "twice"))).all()


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("interaction", {}),
        ("interaction", {"derive": "product = x * c", "test": "product"}),
        ("spline", {}),
        ("collinear", {}),
        ("factor", {}),
        ("exposure", {}),
    ],
)
def test_imputation_recovers_the_estimate_of_the_complete_data(name, more):
    own, count = SCENARIOS[name](np.random.default_rng(1), 3000, 0.6), 5
    options = own.options | more
    whole = fit_of(prepare(own.complete, **options).study, "logit")
    pooled = imputed(own.observed, count, seed=1, **options).pooled
    # Under half of the information is missing, so the two differ by less than the standard error.
    assert pooled.mean[-1] == pytest.approx(whole.estimates[-1], abs=2.5 * whole.standard_errors[-1])


def test_an_auxiliary_column_restores_the_information():
    frame = OWN.observed.assign(proxy=OWN.complete["c"] + np.random.default_rng(1).normal(0, 0.1, 300))
    plain, helped = (
        imputed(frame, 10, seed=1, auxiliary=own, **OWN.options).pooled for own in ([], ["proxy"])
    )
    assert helped.between[1][1] < plain.between[1][1] / 5


def test_a_level_never_seen_with_an_outcome_is_drawn_as_under_the_jeffreys_prior():
    outcome, level, weights = np.array(
        [[0, 0, 1, *[1] * 30], [0, 1, 0, *[np.nan] * 30], [14, 20, 8, *[1] * 30]]
    )
    design, rng = np.column_stack([np.ones(33), 2 * outcome - 1]), np.random.default_rng(1)
    drawn = [draw_levels(design, level, weights, rng).sum() for _ in range(300)]
    exact = stats.betabinom(30, 0.5, 8.5)
    assert np.mean(drawn) == pytest.approx(exact.mean(), abs=4 * exact.std() / np.sqrt(300))


@pytest.mark.parametrize("options", [{"numeric": "x"}, {"cut": {"x": [0.5]}}])
def test_a_zero_cell_of_a_measurement_is_not_taken_as_certain(options):
    x = [0, 1, np.nan] if "numeric" in options else [0, 1, 0.2, 1.2, np.nan]
    counts = {3: [[8, 0, 8], [14, 20, 30]], 5: [[4, 0, 4, 0, 8], [7, 10, 7, 10, 30]]}[len(x)]
    frame = pd.DataFrame({"x": x, "ill": counts[0], "well": counts[1]})
    gaps = prepare(frame, impute=True, **(COLUMNS | {"test": "x"}), **options).study.incomplete
    rng, exact = np.random.default_rng(1), stats.betabinom(8, 0.5, 8.5)
    drawn = [gaps.completed(rng)[0].events[1] for _ in range(100)]
    assert np.mean(drawn) == pytest.approx(exact.mean(), abs=3 * exact.std() / 10)


def test_a_tested_spline_is_read_at_the_same_values_in_every_imputation():
    question = prepare(OWN.observed, outcome="y", test="c", spline="c", impute=5, seed=1, method="schwarz")
    test = finish(run_test(question))
    for effect in test.effects:  # nothing is adjusted for, so the two are pooled from the same figures
        assert effect.crude.confidence_interval == pytest.approx(effect.adjusted.confidence_interval)
    assert test.shapes["nonlinearity"].study.pooled.imputations == 5


def test_counts_and_shuffled_rows_give_the_same_imputations():
    counts = TABLES["small"].frame
    long = counts.melt("exposed", var_name="status")
    rows = long.loc[long.index.repeat(long["value"])].sample(frac=1, random_state=1)
    found = imputed(rows, 5, seed=1, outcome="status", event="ill", test="exposed")
    assert found.pooled == imputed(counts, 5, seed=1, **COLUMNS).pooled


def test_the_seed_alone_decides_the_imputations():
    with ThreadPoolExecutor(3) as threads:
        run = run_imputation(prepare(OWN.observed, impute=7, seed=1, **OWN.options), threads)
        threaded = finish(run)[MAIN].pooled
    same, other = (imputed(OWN.observed, 7, seed=seed, **OWN.options).pooled for seed in (1, 2))
    assert threaded == same != other


@pytest.mark.parametrize(
    ("known", "words"),
    [(np.arange(300) < 25, "25 of the 300 subjects, too few"), (OWN.complete["y"] == 0, "with the event")],
)
def test_a_column_of_which_too_little_is_known_is_refused(known, words):
    with pytest.raises(InputError, match=words):
        imputed(OWN.complete.assign(c=OWN.complete["c"].where(known)), **OWN.options)


def test_matched_sets_are_refused():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"set": [f"s{at // 2}" for at in range(80)], "y": [0, 1] * 40})
    frame["x"] = np.where(np.arange(80) < 4, np.nan, rng.normal(size=80))
    with pytest.raises(InputError, match="Matched sets cannot be imputed"):
        imputed(frame, outcome="y", test="x", adjust="set")
