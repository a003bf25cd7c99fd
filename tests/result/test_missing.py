"""What a result says about its missing values, against pandas, SciPy and a search of every assignment."""

import itertools
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ipcore
from ipcore.analyses.missing import contrast_of
from ipcore.api.saving import parse
from ipcore.core.missing import Tally
from ipcore.design.build import build_study
from ipcore.views.test import missing

QUICK = {"outcome": "died", "test": "arm", "method": "schwarz"}


def counts(**arms):
    """A table with weights, from each arm's events, non-events and missing outcomes."""
    rows = [(arm, y, n) for arm, own in arms.items() for y, n in zip((1, 0, np.nan), own, strict=True)]
    return pd.DataFrame(rows, columns=["arm", "died", "n"])


def cohort():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(50, 10, (400, 4)).round(), columns=["age", "bmi", "sbp", "dose"])
    frame = frame.assign(arm=rng.choice(["a", "b"], 400), died=rng.integers(2, size=400))
    return frame.mask(rng.random(frame.shape) < 0.1).assign(n=rng.integers(4, size=400), site=frame.index % 5)


def conclusion(y, n, other, other_size):
    if y * other_size == other * n:
        return 0
    table = [[y, n - y], [other, other_size - other]]
    p = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    return np.sign(y / n - other / other_size) * (p < 0.05)


def test_the_gaps_are_counted_in_subjects_after_the_users_steps():
    frame, used = cohort(), ["died", "arm", "dose", "age", "bmi", "sbp"]
    options = QUICK | {"test": ["arm", "dose"], "adjust": used[3:], "where": "site > 0"}
    found = ipcore.analyze(frame, weight="n", **options).to_dict()
    each = frame.loc[frame.index.repeat(frame.n)].query("site > 0")
    gaps = each[used].isna()
    out, own = each[gaps.any(axis=1)], found["missing"]
    assert (own["subjects"], own["incomplete"]) == (len(each), len(out)) == (len(each), found["dropped"])
    assert own["by_column"] == gaps.sum().to_dict()
    sizes = gaps[gaps.any(axis=1)].value_counts()
    assert [p["subjects"] for p in own["patterns"]] == sizes.tolist()[:8]
    assert all(sizes[tuple(n in p["columns"] for n in used)] == p["subjects"] for p in own["patterns"])
    assert own["in_other_patterns"] == sum(sizes.tolist()[8:]) > 0
    left = own["left_out"]
    assert (left["with_outcome"], left["events"]) == (out.died.count(), out.died.sum())
    assert left["exposures"]["arm"]["levels"]["b"]["events"] == out.died[out.arm == "b"].sum()
    dose = left["exposures"]["dose"]
    assert (dose["mean"], dose["sd"]) == pytest.approx((out.dose.mean(), out.dose.std()))
    assert own["trial"] is None


def test_those_left_out_are_cut_at_the_points_of_those_kept():
    frame = cohort()
    found = ipcore.analyze(frame, **QUICK | {"test": "dose", "adjust": "age", "cut": {"dose": "tertiles"}})
    kept = frame.dropna(subset=["died", "dose", "age"])
    name, first = next(iter(found.to_dict()["missing"]["left_out"]["exposures"]["dose"]["levels"].items()))
    assert name == found.record.study.covariate("dose").levels[0]
    assert first["subjects"] == (frame.drop(kept.index).dose <= float(name[2:])).sum()


def test_imputed_subjects_are_told_from_those_with_no_outcome():
    frame = cohort()
    found = ipcore.analyze(frame, **QUICK, adjust="age", impute=5, seed=1).to_dict()
    own = found["missing"]
    assert own["left_out"]["subjects"] == frame.died.isna().sum()
    assert own["complete"]["subjects"] == len(frame.dropna(subset=["died", "arm", "age"]))
    assert own["complete"]["subjects"] + own["imputed"]["subjects"] == found["subjects"]


@pytest.mark.parametrize(
    ("arm", "design", "shown"),
    [
        ((10, 35, 5), None, True),
        ((10, 38, 2), None, False),
        ((10, 39, 1), "trial", True),
        ((900, 99_000, 30), None, False),
    ],
)
def test_a_few_gaps_are_not_shown_unless_they_are_outcomes_of_a_trial(arm, design, shown):
    result = ipcore.analyze(counts(a=(20, 30, 0), b=arm), **QUICK, weight="n", design=design)
    assert ("Missing values by column" in str(result)) == shown


def test_the_tipping_point_is_the_nearest_of_all_the_assignments():
    rng, kinds = np.random.default_rng(2), set()
    for _ in range(30):
        sizes, gaps = rng.integers(5, 40, 2).tolist(), rng.integers(0, 7, 2).tolist()
        events = rng.binomial(sizes, rng.random(2)).tolist()
        first, second = (Tally(n + m, n, y) for n, m, y in zip(sizes, gaps, events, strict=True))
        seen = conclusion(events[0], sizes[0], events[1], sizes[1])
        expected = [int(m * y / n + 0.5) for n, m, y in zip(sizes, gaps, events, strict=True)]
        changed = {
            (a, b): abs(a - expected[0]) + abs(b - expected[1])
            for a, b in itertools.product(range(gaps[0] + 1), range(gaps[1] + 1))
            if conclusion(events[0] + a, first.subjects, events[1] + b, second.subjects) != seen
        }
        point = contrast_of((first, second)).tipping_p_value
        assert (point and point.changes) == min(changed.values(), default=None)
        assert not point or changed[point.events] == point.changes
        kinds.add((bool(seen), bool(point)))
    assert len(kinds) == 4


@pytest.mark.parametrize("events", [2150, 2600])
def test_the_search_is_exact_with_many_missing_outcomes(events):
    found = contrast_of((Tally(6000, 5000, events), Tally(5900, 5000, 2100)))
    a, b = np.ogrid[events : events + 1001, 2100:3001]
    risk = (a + b) / 11_900
    gain = sum(
        stats.binom.logpmf(y, n, y / n) - stats.binom.logpmf(y, n, risk) for y, n in ((a, 6000), (b, 5900))
    )
    changed = (2 * gain > stats.chi2.isf(0.05, 1)) != bool(found.observed.conclusion)
    changes = np.abs(a - events - events // 5) + np.abs(b - 2100 - 378)
    assert found.tipping_p_value.changes == changes[changed].min()


def test_each_case_is_the_plain_test_of_its_table():
    options = {"outcome": "died", "test": "arm", "weight": "n", "design": "trial", "prior_probability": 0.3}

    def filled(drug, control):
        table = counts(control=(30 + control, 36 - control, 0), drug=(12 + drug, 56 - drug, 0))
        return ipcore.analyze(table, **options).to_dict()

    result = ipcore.analyze(counts(control=(30, 30, 6), drug=(12, 48, 8)), **options)
    (found,) = result.to_dict()["missing"]["trial"]["comparisons"]
    for name, plain in (
        ("observed", result.to_dict()),
        ("best_case", filled(0, 6)),
        ("worst_case", filled(8, 0)),
    ):
        case, effect = found[name], plain["effects"][0]
        assert case["p_value_lrt"] == pytest.approx(plain["p_value_lrt"], rel=1e-5)
        assert case["posterior_probability"] == pytest.approx(plain["posterior_probability"], abs=1e-3)
        for key in ("ratio", "risk_difference"):
            assert case[key]["confidence_interval"] == pytest.approx(effect[key]["confidence_interval"], 1e-4)
    drug, control = found["tipping_point_probability"]["events"]
    assert (
        filled(drug, control)["posterior_probability"]
        < 0.5
        < filled(drug - 1, control)["posterior_probability"]
    )
    assert "The worst case for the missing outcomes overturned the result" in result.parts.results
    assert "overturns" in missing.caution(result.record)


def test_each_arm_is_compared_with_the_reference_and_one_may_have_no_outcomes():
    table = counts(control=(60, 40, 2), high=(20, 80, 3), lost=(0, 0, 9), low=(58, 42, 1))
    result = ipcore.analyze(table, **QUICK, weight="n", design="trial")
    trial = result.to_dict()["missing"]["trial"]
    assert {arm["level"]: arm["missing"] for arm in trial["arms"]} == {
        "control": 2,
        "high": 3,
        "lost": 9,
        "low": 1,
    }
    assert {each["level"]: each["tipping_point"] for each in trial["comparisons"]} == {
        "high": None,
        "low": None,
    }
    assert "held even in the worst case" in result.parts.results
    assert "no assignment" in result.parts.results
    assert not missing.caution(result.record)


def test_a_saved_result_keeps_its_missing_values_in_version_2(tmp_path):
    table = pd.DataFrame({"arm": ["a", "b", "b"], "deaths": [9, 20, None], "total": [50, 45, 5]})
    result = ipcore.analyze(
        table, events="deaths", total="total", test="arm", design="trial", method="schwarz"
    )
    ipcore.save(path := tmp_path / "trial.ipcore", result)
    assert json.loads(zipfile.ZipFile(path).read("analysis.json"))["version"] == 2
    assert missing.grids(ipcore.load(path).record) == missing.grids(result.record) != []
    assert result.to_dict()["missing"]["trial"]["arms"][1]["missing"] == 5
    # A new run on the saved counts keeps the gaps, unless it tests something else.
    work = parse(path.read_bytes())
    assert build_study(work.table, work.spec).missing == result.record.study.missing
    assert build_study(work.table, replace(work.spec, test=(), adjust=("arm",))).missing is None


@pytest.mark.parametrize(("lost", "verdict"), [(2, "still"), (30, "no longer")])
def test_non_inferiority_is_tried_in_the_case_most_against_the_new_arm(lost, verdict):
    table = counts(control=(42, 358, lost), new=(40, 360, lost))
    margin = {"design": "trial", "threshold_difference": 0.07, "harmful": "higher"}
    result = ipcore.analyze(table, outcome="died", test="arm", weight="n", **margin)
    assert f"unadjusted risk difference was {verdict} shown" in result.parts.results
    assert ("non-inferiority" in missing.caution(result.record)) == (lost == 30)
