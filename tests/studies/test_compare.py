"""Tables of tests, held against statsmodels and against the single tests that their rows stand for."""

import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import integrate, stats
from statsmodels.stats.multitest import multipletests

import ipcore
from ipcore.analyses.comparison import Layout, plan_comparison, run_comparison
from ipcore.api.presentable import Presentable
from ipcore.api.validation import prepare, read_setup
from ipcore.cli.parser import parse
from ipcore.core.runs import finish
from ipcore.views.comparison import tables
from ipcore.views.comparison.report import VIEW

FOODS = ["ham", "milk", "cream", "salad"]


@pytest.fixture(scope="module")
def supper():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.integers(0, 2, (160, 5)), columns=[*FOODS, "sex"]).astype(float)
    frame["ill"] = (rng.random(160) < 0.2 + 0.4 * frame.cream).astype(int)
    frame["fever"] = rng.choice(["mild", "high"], 160)
    frame.loc[:9, "sex"] = frame.loc[20:22, "milk"] = np.nan
    return frame.assign(water=1)


@pytest.fixture(scope="module")
def outbreak(supper):
    return ipcore.compare(
        supper, outcome="ill", each=[*FOODS, "water"], design="cohort", prior_probability=0.4, seed=1
    )


def test_each_exposure_has_its_own_subjects_and_the_adjustments_for_multiplicity(supper, outbreak):
    *rows, water = outbreak.rows
    assert (water.verdict, water.p_value_holm) == ("failed", None) and "constant" in water.refusal
    fits = [smf.logit(f"ill ~ {food}", supper).fit(disp=0) for food in FOODS]
    holm = multipletests([fit.llr_pvalue for fit in fits], method="holm")[1]
    for row, fit, adjusted in zip(rows, fits, holm, strict=True):
        assert (row.subjects, row.effects[0].ratio.estimate) == pytest.approx(
            (fit.nobs, np.exp(fit.params.iloc[1]))
        )
        assert (row.p_value_lrt, row.p_value_holm) == pytest.approx((fit.llr_pvalue, adjusted), rel=1e-4)
        odds = row.posterior_probability_adjusted / (1 - row.posterior_probability_adjusted)
        assert (1 / (1 + odds / np.exp(row.log_bayes_factor))) ** 4 == pytest.approx(0.6)
    assert "For cream, the odds ratio (1 vs 0) was" in outbreak.sentence


def test_the_table_says_once_what_all_its_exposures_compare(outbreak):
    table = tables.main_table(outbreak.record)
    assert table.header[0] == "Exposure (1 vs 0)" and [row[0] for row in table.rows] == [*FOODS, "water"]


def test_a_row_stopped_before_the_other_training_rules_says_so(outbreak):
    row = outbreak.record.rows[0]
    assert "range incomplete" in tables.probability_cell(outbreak.record, replace(row, rules=row.rules[:1]))
    assert "range incomplete" not in tables.probability_cell(outbreak.record, row)
    assert row.spread(0.5) and not replace(row, rules=row.rules[:1]).spread(0.5)


def test_attributable_fractions_are_those_of_the_counts(supper, outbreak):
    unexposed, exposed = supper.groupby("cream").ill.mean()
    found = outbreak.rows[2].effects[0].attributable_fraction
    assert found.exposed.estimate == pytest.approx(1 - unexposed / exposed)
    assert found.population == pytest.approx(1 - unexposed / supper.ill.mean())


def test_a_row_opens_as_the_full_test_and_the_table_is_saved_and_reported(outbreak, tmp_path):
    full, row = outbreak.test(1), outbreak.rows[1]
    assert full.log_bayes_factor == pytest.approx(row.log_bayes_factor, abs=1e-6)
    assert (full.sensitivity.lowest, full.sensitivity.highest) == pytest.approx(
        row.posterior_probability_range
    )
    ipcore.save(tmp_path / "a.ipcore", outbreak)
    assert ipcore.load(tmp_path / "a.ipcore").to_dict() == outbreak.to_dict()
    ipcore.write_report(tmp_path / "a.html", outbreak)
    assert "Attack rates and attributable fractions" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_models_share_their_subjects_and_one_prior(supper):
    options = {"outcome": ["ill", "fever"], "event": {"fever": "high"}, "test": "cream", "seed": 2}
    with ThreadPoolExecutor(1) as executor:
        table = ipcore.compare(supper, model=["Crude=", "By sex=sex"], executor=executor, **options)
    assert [(row.outcome, row.model, row.subjects) for row in table.rows] == [
        (outcome, model, 150) for outcome in ("ill", "fever") for model in ("Crude", "By sex")
    ]
    assert tables.main_table(table.record).header[2] == "cream = 1: events / subjects"
    words = parse(shlex.split(table.rows[0].command)[1:])
    assert prepare(supper, outcome="ill", test="cream", where=words["where"]).study.totals.sum() == 150
    again = {
        name: value
        for name, value in parse(shlex.split(table.command)[1:]).items()
        if name not in ("command", "file")
    }
    assert ipcore.compare(supper, **again).rows == table.rows

    counts = supper.dropna(subset="sex").groupby("cream").ill.agg(["sum", "size"]).to_numpy()
    a, b = np.meshgrid(np.linspace(-5, 3, 401), np.linspace(-3, 5, 401), indexing="ij")
    likelihood = np.prod([stats.binom.pmf(*counts[x], stats.logistic.cdf(a + x * b)) for x in (0, 1)], axis=0)
    over_a = integrate.trapezoid(likelihood, axis=0)
    factor = integrate.trapezoid(over_a * stats.norm.pdf(b[0], 0, np.log(4) / 1.96), b[0]) / over_a[150]
    crude = table.record.rows[0].common
    assert crude.log_bayes_factor == pytest.approx(np.log(factor), abs=4 * crude.error)


def test_stopping_keeps_the_classical_columns(supper):
    setup = read_setup(supper, outcome="ill", adjust="sex")
    planned = plan_comparison(setup, Layout(each=tuple(FOODS))).comparison
    stopped = Presentable(finish(run_comparison(planned), lambda step: step.can_stop), VIEW)
    assert {row.verdict for row in stopped.rows} == {"stopped"} and all(
        row.p_value_lrt for row in stopped.rows
    )
    assert "not run" in str(stopped)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"each": "hamm"}, 'Did you mean "ham"'),
        ({}, "Nothing is tested"),
        ({"each": "water"}, "constant"),
        ({"each": FOODS, "model": {f"m{at}": [] for at in range(51)}}, "may have 200"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused(supper, options, words):
    with pytest.raises(ipcore.InputError, match=words):
        ipcore.compare(supper, outcome="ill", **options)


def test_several_exposures_go_one_at_a_time_in_one_click_and_a_row_opens(app, supper):
    app.upload("supper.csv", supper[["ill", *FOODS]].to_csv(index=False).encode())
    app.work.change_spec(test=("ham", "cream"))
    app.redraw()
    app.set("one-at-a-time", True)
    app.go_to("compare")
    app.wait()
    assert [row.exposure for row in app.result("compare").rows] == ["ham", "cream"]
    table, uploader, exposure = app.work, app.at.file_uploader[0].key, app.widget("test").key
    app.set("compare-open", True)
    app.go_to("analysis")
    app.wait()
    assert app.result().spec.test == ("ham",) and table in app.tab_work.workspaces
    assert app.at.file_uploader[0].key != uploader and app.widget("test").key != exposure


def test_a_table_of_adjustment_sets_outlasts_a_change_to_the_sidebars_adjustment(app, supper):
    app.upload("supper.csv", supper[["ill", *FOODS]].to_csv(index=False).encode())
    app.work.change_spec(test=("cream",), adjust=("ham",))
    app.work.change_settings(method="schwarz")
    app.go_to("compare")
    app.set("compare-add", True)
    app.run()
    app.work.change_spec(adjust=("ham", "salad"))
    assert app.work.results["compare"].inputs.holds_for(app.work)
