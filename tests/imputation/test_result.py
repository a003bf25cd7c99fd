"""What an imputed test shows, saves and repeats, and how the other analyses treat imputation."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore.api import saving
from ipcore.api.reports import to_html
from ipcore.cli import main
from tests.result.test_saved_damage import altered

QUICK = {"outcome": "ill", "method": "schwarz", "seed": 1}
MODEL = {"test": "smoke", "adjust": "age", **QUICK}


@pytest.fixture(scope="module")
def table():
    """300 subjects, of whom 4 have no outcome. Age is missing more often among the ill."""
    rng = np.random.default_rng(1)
    age = rng.normal(50, 10, 300).round()
    smoke = rng.random(300) < 1 / (1 + np.exp((50 - age) / 15))
    ill = rng.random(300) < 1 / (1 + np.exp(1 - 0.6 * smoke + (50 - age) / 20))
    return pd.DataFrame(
        {
            "ill": np.where(np.arange(300) < 4, np.nan, ill),
            "smoke": np.where(smoke, "yes", "no"),
            "age": np.where(rng.random(300) < 0.15 + 0.2 * ill, np.nan, age),
            "waist": (age + rng.normal(40, 5, 300)).round(),
            "sex": rng.choice(["f", "m"], 300),
        }
    )


@pytest.fixture(scope="module")
def imputed(table):
    return ipcore.analyze(table, impute=10, auxiliary="waist", design="cohort", **MODEL)


def test_all_with_an_outcome_are_used_and_the_complete_cases_stand_beside_them(table, imputed):
    plain, beside = ipcore.analyze(table, **MODEL), imputed.imputation.complete_cases
    assert (imputed.subjects, imputed.dropped, imputed.flow[-1].remaining) == (296, 4, 296)
    assert (beside.subjects, beside.p_value_lrt) == (plain.subjects, plain.p_value_lrt)
    assert beside.log_bayes_factor == plain.log_bayes_factor
    assert [(c.name, c.missing) for c in imputed.imputation.columns] == [("age", table.age[4:].isna().sum())]
    assert plain.imputation is None and "--impute" in " ".join(plain.warnings)


def test_the_report_says_what_was_imputed_and_what_that_assumes(imputed):
    report = to_html(imputed)
    for words in ("missing at random", "10 imputations", "predictive mean matching", "as well as waist"):
        assert words in report
    assert "Imputed and observed values" in report and "complete cases alone" in report


def test_an_imputed_test_reopens_whole(imputed, tmp_path):
    ipcore.save(tmp_path / "a.ipcore", imputed)
    opened = ipcore.load(tmp_path / "a.ipcore")
    assert opened.to_dict() == imputed.to_dict()
    again, fresh = (each.with_prior_probability(0.1).with_threshold(1.5) for each in (opened, imputed))
    assert again.to_dict() == fresh.to_dict() and str(again) == str(fresh)
    assert again.imputation.complete_cases.posterior_probability < (
        imputed.imputation.complete_cases.posterior_probability
    )


def test_damaged_pooled_results_are_refused(imputed):
    def shorten(text):
        keys = json.loads(text)
        keys["table"]["pooled"]["mean"].pop()
        return json.dumps(keys)

    content = altered(saving.dump(saving.Work({"test": imputed})), "1/analysis.json", shorten)
    with pytest.raises(ipcore.InputError, match="pooled results do not match"):
        saving.parse(content)


def test_the_command_repeats_it(table, imputed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table.to_csv("table.csv", index=False)
    assert main([*shlex.split(imputed.command)[1:], "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["log_bayes_factor"], found["p_value_wald"]) == (
        imputed.log_bayes_factor,
        imputed.p_value_wald,
    )


def test_a_table_of_tests_imputes_every_model_on_the_same_subjects(table):
    rows = ipcore.compare(table, test="smoke", model={"Crude": [], "Age": ["age"]}, impute=10, **QUICK).rows
    alone = ipcore.analyze(table, impute=10, **MODEL)
    assert [row.subjects for row in rows] == [296, 296]
    assert rows[1].p_value_lrt == alone.p_value_lrt


@pytest.mark.parametrize(("name", "more"), [("priors", {}), ("subgroups", {"by": "sex"})])
def test_an_analysis_that_cannot_impute_says_so(table, name, more):
    result = getattr(ipcore, name)(table, impute=True, **MODEL, **more)
    assert any("cannot use imputation" in warning for warning in result.warnings)


def test_auxiliary_columns_without_imputation_are_reported(table):
    assert any("--auxiliary" in each for each in ipcore.analyze(table, auxiliary="waist", **MODEL).warnings)


def test_one_click_on_the_notice_imputes(app, table):
    app.upload("gaps.csv", table.to_csv(index=False).encode())
    app.work.change_spec(outcome="ill", test=("smoke",), adjust=("age",))
    app.redraw()
    next(button for button in app.at.main.button if "Impute" in button.label).click()
    app.redraw()
    assert app.work.spec.impute is True and "296 subjects" in app.text()


def test_table_1_describes_the_observed_values_of_all_who_are_used(table):
    found = ipcore.describe(table, outcome="ill", test="smoke", adjust="age", columns="age", impute=True)
    assert found.subjects == 296 and found.columns[0].overall.mean == pytest.approx(table.age[4:].mean())
    assert "none is imputed" in " ".join(str(found).split())


def test_a_confounder_that_is_missing_for_a_whole_exposure_group_is_refused(table):
    with pytest.raises(ipcore.InputError, match="complete cases cannot support the model"):
        ipcore.analyze(table.assign(age=table.age.mask(table.smoke == "yes")), impute=5, **MODEL)


def test_separation_in_only_some_imputations_is_explained():
    rows = [("a", 1, 20), ("a", 0, 60), ("b", 0, 10), (None, 1, 6), ("c", 0, 9), ("c", 1, 5)]
    table = pd.DataFrame(rows, columns=["site", "ill", "n"])
    for seed in range(3):
        found = ipcore.analyze(table, weight="n", test="site", impute=10, **QUICK | {"seed": seed})
        assert found.coefficients[1].estimate is None
        assert "separation" in [notice.code for notice in found.record.notices]
