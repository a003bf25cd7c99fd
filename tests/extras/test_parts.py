"""Subgroups and sequences: each part must be the plain test on its own subjects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ipcore
from ipcore.analyses.sequence import simulate

TABLE = pd.DataFrame({"x": [0, 1, 0, 1], "sex": list("ffmm"), "ill": [5, 12, 9, 30], "n": [60, 55, 50, 58]})
OPTIONS = {"events": "ill", "total": "n", "test": "x", "seed": 1}


@pytest.fixture(scope="module")
def by_sex():
    return ipcore.subgroups(TABLE, **OPTIONS, by="sex", design="cohort")


def test_each_group_and_the_interaction_are_plain_tests(by_sex):
    for group, (_, rows) in zip(by_sex.groups, TABLE.groupby("sex"), strict=True):
        alone = ipcore.analyze(rows, **OPTIONS)
        assert (group["subjects"], group["log_bayes_factor"]) == (alone.subjects, alone.log_bayes_factor)
    crossed = ipcore.analyze(TABLE, **OPTIONS | {"test": "x:sex"}, adjust=["sex", "x"])
    assert by_sex.interaction.keys() == crossed.to_dict().keys()
    assert by_sex.interaction["log_bayes_factor"] == crossed.log_bayes_factor
    assert "differs by sex" in by_sex.sentence


def test_the_relative_excess_risk_is_that_of_the_four_risks(by_sex):
    p, n = (TABLE.ill / TABLE.n).to_numpy(), TABLE.n.to_numpy()
    reri = (p[3] - p[2] - p[1]) / p[0] + 1
    gradient = np.array([-(reri - 1), -1, -1, 1]) / p[0]
    reach = stats.norm.ppf(0.975) * np.sqrt(gradient**2 @ (p * (1 - p) / n))
    found = by_sex.joint["reri"]
    assert [found["estimate"], *found["confidence_interval"]] == pytest.approx(
        [reri, reri - reach, reri + reach]
    )
    assert found["credible_interval"][0] < reri < found["credible_interval"][1]


def test_a_measurement_or_the_exposure_forms_no_groups():
    table = pd.DataFrame({"x": np.arange(40) % 2, "age": np.arange(40) / 2, "ill": np.arange(40) % 3 == 0})
    for by, remedy in (("age", "Cut it into groups"), ("x", "Choose another column")):
        with pytest.raises(ipcore.InputError, match=remedy):
            ipcore.subgroups(table, outcome="ill", test="x", by=by)


def test_each_step_is_the_test_on_the_data_so_far_in_the_order_of_time():
    table = TABLE.assign(date=["13/02/2021", "13/02/2021", "28/11/2020", "28/11/2020"])
    first, last = ipcore.sequence(table, **OPTIONS, order="date").steps
    assert (first["subjects"], last["subjects"]) == (108, 223)
    assert first["log_bayes_factor"] == pytest.approx(ipcore.analyze(table[2:], **OPTIONS).log_bayes_factor)
    assert last["log_bayes_factor"] == ipcore.analyze(table, **OPTIONS).log_bayes_factor


def test_many_dates_give_at_most_the_looks_asked_for_and_undated_subjects_come_last():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"x": rng.integers(2, size=300), "ill": rng.integers(2, size=300), "day": np.arange(300.0)}
    )
    table.loc[:9, "day"] = np.nan
    found = ipcore.sequence(table, outcome="ill", test="x", order="day", looks=5, seed=1)
    assert [step["subjects"] for step in found.steps][-2:] == [290, 300] and len(found.steps) == 5


def test_one_look_misleads_as_often_as_the_exact_sum_says_and_more_looks_more_often():
    exact = ipcore.plan(risks=(0.3, 0.2), size=200, evidence=3).chance_if_none
    found = simulate(np.column_stack([np.arange(20, 201, 20)] * 2), 0.2, "repeats", 1)
    share = found.evidence[0]
    assert abs(share.at_last_look - exact) < 4 * found.error(exact)
    assert share.at_any_look > 2 * exact


def test_each_new_result_is_saved_opened_and_reported(by_sex, tmp_path):
    results = by_sex, ipcore.sequence(TABLE, **OPTIONS, order="sex"), ipcore.priors(TABLE, **OPTIONS)
    ipcore.save(tmp_path / "all.ipcore", *results)
    opened = ipcore.load(tmp_path / "all.ipcore")
    assert [result.to_dict() for result in opened] == [result.to_dict() for result in results]
    ipcore.write_report(tmp_path / "all.html", *opened)
    assert "Figure 3. The answer against the width" in (tmp_path / "all.html").read_text(encoding="utf-8")
