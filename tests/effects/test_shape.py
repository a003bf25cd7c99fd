"""Splines, trends and groups at percentiles, against statsmodels, patsy and pandas."""

import json
import shlex
import zipfile

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from scipy import special, stats

import ipcore
from ipcore.api import saving
from ipcore.api.validation import prepare
from ipcore.cli import main
from ipcore.core.errors import InputError
from ipcore.design.build import build_study
from ipcore.design.quantiles import percentiles
from ipcore.render.chart import Band, Line
from ipcore.views.test.shape import curve_chart

RNG = np.random.default_rng(5)
TABLE = pd.DataFrame({"age": RNG.integers(20, 80, 600), "sex": RNG.integers(0, 2, 600)})
TABLE["ill"] = RNG.binomial(1, special.expit(((TABLE.age - 45) / 20) ** 2 + TABLE.sex / 2 - 1.5))
MODEL = {"outcome": "ill", "test": "age", "adjust": "sex", "method": "schwarz", "seed": 1}
KNOTS = np.percentile(TABLE.age, [5, 35, 65, 95])


def basis(ages, knots=KNOTS):
    """Patsy's natural cubic spline, whose columns span the intercept."""
    inner = np.asarray(knots[1:-1])
    return np.asarray(
        patsy.cr(np.asarray(ages, float), knots=inner, lower_bound=knots[0], upper_bound=knots[-1])
    )


def fit(*columns):
    return sm.GLM(TABLE.ill.to_numpy(), np.column_stack(columns), sm.families.Binomial()).fit(tol=1e-12)


def p_value(null, alternative):
    return stats.chi2.sf(2 * (alternative.llf - null.llf), len(alternative.params) - len(null.params))


ONE, SEX = np.ones(len(TABLE)), TABLE.sex.to_numpy()


@pytest.mark.parametrize(
    ("options", "knots", "reference"),
    [
        ({"spline": "age"}, KNOTS, TABLE.age.median()),
        ({"spline": "age=60,30,45", "reference": {"age": 21}}, [30, 45, 60], 21),
    ],
)
def test_a_spline_agrees_with_statsmodels(options, knots, reference):
    result = ipcore.analyze(TABLE, **MODEL, **options, design="cohort")
    curve, crude = fit(basis(TABLE.age, knots), SEX), fit(basis(TABLE.age, knots))
    assert result.splines["age"] == {"knots": pytest.approx(knots), "reference": reference}
    assert result.p_value_lrt == pytest.approx(p_value(fit(ONE, SEX), curve), rel=1e-5)
    assert result.nonlinearity["p_value_lrt"] == pytest.approx(
        p_value(fit(ONE, SEX, TABLE.age), curve), rel=1e-5
    )
    for effect, age in zip(result.effects, np.percentile(TABLE.age, [5, 25, 75, 95]).round(), strict=True):
        row = (basis([age], knots) - basis([reference], knots))[0]
        risk = curve.predict(np.column_stack([basis(age * ONE, knots), SEX])).mean()
        assert effect["contrast"] == f"age: {age:g} vs {reference:g}"
        limits = curve.t_test([*row, 0]).conf_int()[0]
        assert effect["coefficient"]["confidence_interval"] == pytest.approx(limits, abs=1e-5)
        assert effect["crude_coefficient"]["estimate"] == pytest.approx(row @ crude.params, abs=1e-5)
        assert effect["risk_exposed"]["estimate"] == pytest.approx(risk, abs=1e-6)
    for coefficient in result.coefficients[2:]:  # each is the ratio that its name claims
        row = np.subtract(*basis(coefficient.name.removeprefix("age = ").split(" vs "), knots))
        assert coefficient.estimate == pytest.approx(row @ curve.params[:-1], abs=1e-5)
    (band,) = (mark for mark in curve_chart(result.record).panels[0].marks if isinstance(mark, Band))
    row = np.subtract(*basis([band.x[-1], reference], knots))
    assert np.log([band.low[-1], band.high[-1]]) == pytest.approx(
        curve.t_test([*row, 0]).conf_int()[0], abs=1e-5
    )


def test_nonlinearity_covers_a_tested_interaction():
    result = ipcore.analyze(TABLE, **MODEL | {"test": ["age", "age:sex"]}, spline="age")
    curves = fit(basis(TABLE.age), basis(TABLE.age) * SEX[:, None])
    lines = fit(ONE, SEX, TABLE.age, TABLE.age * SEX)
    assert result.nonlinearity["p_value_lrt"] == pytest.approx(p_value(lines, curves), rel=1e-5)
    row = np.subtract(*basis([result.record.effects[0].contrast.value, TABLE.age.median()]))
    average = curves.params @ [*row, *row * SEX.mean()]
    assert result.effects[0]["coefficient"]["estimate"] == pytest.approx(average, abs=1e-5)


def test_the_basis_is_well_conditioned_in_any_units():
    study = prepare(TABLE.assign(age=1e9 + 1e4 * TABLE.age), **MODEL, spline="age").study
    assert np.linalg.cond(study.design(study.test).matrix) < 20


@pytest.mark.parametrize("scores", [True, [0, 5, 20], "1,1,2"])
def test_a_trend_agrees_with_statsmodels(scores):
    trend = ipcore.analyze(TABLE, **MODEL, bands={"age": [40, 60]}, trend=scores).trend
    expected = {"True": [0, 1, 2], "1,1,2": [1, 1, 2]}.get(str(scores), scores)
    line = fit(ONE, SEX, np.take(expected, np.digitize(TABLE.age, [40, 60])))
    assert list(trend["scores"].values()) == expected
    assert trend["p_value_lrt"] == pytest.approx(p_value(fit(ONE, SEX), line), rel=1e-5)
    assert trend["ratio"]["estimate"] == pytest.approx(np.exp(line.params[-1]))


def test_percentiles_count_the_weights():
    values, totals, percents = RNG.normal(size=30), RNG.integers(1, 9, 30), [0, 5, 27.5, 50, 100]
    assert percentiles(values, totals, percents) == pytest.approx(
        np.percentile(values.repeat(totals), percents)
    )


def test_quartiles_are_those_of_the_analysed_subjects():
    table = TABLE.assign(age=TABLE.age + RNG.random(len(TABLE)), sex=TABLE.sex.where(TABLE.age < 70))
    result = ipcore.analyze(table, **MODEL, cut={"age": "quartiles"}, where="age > 30")
    study, ages = result.record.study, table.dropna().query("age > 30").age
    sizes = np.bincount(study.covariate("age").values.astype(int), study.totals)
    assert sizes.tolist() == pd.qcut(ages, 4).value_counts(sort=False).tolist()
    assert "at its quartiles among the subjects analysed" in result.parts.methods


def test_whole_numbers_get_whole_cut_points():
    table = pd.DataFrame({"age": np.arange(1, 11).repeat(2), "ill": [0, 1] * 10})
    study = prepare(table, outcome="ill", test="age", bands={"age": "quintiles"}).study
    assert study.covariate("age").levels == ("<3", "3–4", "5–6", "7–8", "≥9")


def test_tied_percentiles_are_merged_with_a_warning():
    table = TABLE.assign(age=TABLE.age.clip(50))
    for options, code in (({"spline": "age"}, "tied_knots"), ({"bands": "age=tertiles"}, "tied_groups")):
        assert code in [notice.code for notice in prepare(table, **MODEL, **options).study.warnings]
    with pytest.raises(InputError, match="fewer than three different knots"):
        prepare(TABLE.assign(age=TABLE.age.clip(70)), **MODEL, spline="age")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spline": "age=30,45"}, "from 3 to 7 different"),
        ({"spline": "age=30,45,45"}, "from 3 to 7 different"),
        ({"spline": "age=30,45,99"}, "knot at 99, outside"),
        ({"spline": "sex=0,0.5,1"}, "too few different values"),
        ({"spline": "age", "reference": "age=old"}, "Give a number within"),
        ({"spline": "age", "per": "age=10"}, "no single effect per unit"),
        ({"spline": "age", "cut": "age=40"}, "both in groups and a spline"),
        ({"cut": "age=40,60", "trend": [0, 1]}, "has 2 scores, but"),
        ({"cut": "age=40,60", "trend": "1,1,1"}, "not all the same"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ipcore.analyze(TABLE, **MODEL, **options)


def test_a_trend_says_when_it_does_not_apply_or_its_order_is_in_doubt():
    assert "no test for trend" in str(ipcore.analyze(TABLE, **MODEL, trend=True).warnings)
    table = TABLE.assign(age=np.take(["east", "north", "west"], TABLE.age % 3))
    assert "alphabetical order" in str(ipcore.analyze(table, **MODEL, trend=True).warnings)


@pytest.mark.parametrize(
    "flags", ["--spline age --reference age=50", "--bands age=tertiles --trend 0,5,20", "--cut age=quartiles"]
)
def test_the_command_the_saved_file_and_its_collapsed_table_agree(flags, tmp_path, capsys):
    TABLE.to_csv(source := tmp_path / "table.csv", index=False)
    words = ["test", str(source), *f"--outcome ill --test age --method schwarz {flags} --json".split()]
    path = tmp_path / "saved.ipcore"
    assert main([*words, "--save", str(path)]) == 0
    first = json.loads(capsys.readouterr().out)
    assert main([*shlex.split(first["command"])[1:], "--json"]) == 0
    again, opened = json.loads(capsys.readouterr().out), ipcore.load(path).with_prior_probability(0.5)
    for key in ("nonlinearity", "trend", "splines", "effects"):
        assert first[key] == again[key] == opened.to_dict()[key]
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("analysis.json"))["version"] == 3
    work, study = saving.parse(path.read_bytes()), opened.record.study
    rebuilt = build_study(work.table, work.spec)
    assert np.array_equal(rebuilt.design(rebuilt.test).matrix, study.design(study.test).matrix)
    assert (rebuilt.flow.methods, work.spec.trend) == (study.flow.methods, opened.record.spec.trend)


def test_the_chain_finds_the_bend_whatever_the_reference():
    options = MODEL | {"method": "auto", "adjust": (), "length": 20_000, "spline": "age=3"}
    one, other = (ipcore.analyze(TABLE, **options, reference={"age": age}) for age in (50, 25))
    errors = np.hypot(*(result.nonlinearity["log_bayes_factor_error"] for result in (one, other)))
    assert one.nonlinearity["log_bayes_factor"] > 3
    assert abs(one.nonlinearity["log_bayes_factor"] - other.nonlinearity["log_bayes_factor"]) < 4 * errors
    assert sum(isinstance(mark, Line) for mark in curve_chart(one.record).panels[0].marks) == 3
