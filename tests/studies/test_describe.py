"""Table 1, held against pandas, SciPy and statsmodels."""

import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

import ipcore
from ipcore.design.spec import Spec

rng = np.random.default_rng(3)
SIZE = 240
TABLE = pd.DataFrame(
    {
        "id": np.arange(SIZE) + 700_001,
        "arm": rng.choice(["a", "b"], SIZE),
        "site": rng.choice(["east", "north", "west"], SIZE),
        "age": rng.normal(55, 9, SIZE).round(),
        "crp": np.where(rng.random(SIZE) < 0.1, np.nan, rng.lognormal(0, 1, SIZE).round(1)),
        "smokes": rng.choice(["no", "yes"], SIZE),
        "seen": pd.date_range("2020-01-01", periods=SIZE).strftime("%Y-%m-%d"),
        "note": [f"remark number {at}" for at in range(SIZE)],
        "ill": rng.integers(0, 2, SIZE),
    }
)


def columns_of(table=TABLE, **options):
    return {column.name: column for column in ipcore.describe(table, **options).columns}


def test_summaries_and_tests_of_two_groups():
    found = columns_of(by="arm", p_values=True)
    assert list(found) == ["site", "age", "crp", "smokes", "ill"]
    a, b = (rows for _, rows in TABLE.groupby("arm"))
    for group, rows in zip(found["crp"].groups, (a, b), strict=True):
        assert (group.subjects, group.missing) == (len(rows), rows.crp.isna().sum())
        expected = [rows.crp.mean(), rows.crp.std(), *rows.crp.quantile([0.5, 0.25, 0.75])]
        assert [group.mean, group.sd, group.median, *group.quartiles] == pytest.approx(expected)
    assert (found["age"].shown_as, found["crp"].shown_as) == ("mean", "median")
    assert found["site"].groups[1].counts == b.site.value_counts().to_dict()
    assert found["age"].p_value == pytest.approx(stats.ttest_ind(a.age, b.age, equal_var=False).pvalue)
    ranks = stats.mannwhitneyu(a.crp.dropna(), b.crp.dropna(), use_continuity=False)
    assert found["crp"].p_value == pytest.approx(ranks.pvalue)
    pearson = stats.chi2_contingency(pd.crosstab(TABLE.arm, TABLE.smokes), correction=False)
    assert found["smokes"].p_value == pytest.approx(pearson.pvalue)
    x, y = (pd.get_dummies(rows.site, dtype=float).iloc[:, :2] for rows in (a, b))
    gap, covariance = x.mean() - y.mean(), (x.cov(ddof=0) + y.cov(ddof=0)) / 2
    assert found["site"].standardised_difference == pytest.approx(
        np.sqrt(gap @ np.linalg.inv(covariance) @ gap)
    )
    assert "p_value" not in columns_of(by="arm", columns="age")["age"]


def test_several_groups_get_the_largest_difference():
    found, ages = columns_of(by="site", p_values=True), [rows.age for _, rows in TABLE.groupby("site")]
    largest = max((x.mean() - y.mean()) / np.sqrt((x.var() + y.var()) / 2) for x in ages for y in ages)
    assert found["age"].standardised_difference == pytest.approx(largest)
    assert found["age"].p_value == pytest.approx(anova_oneway(ages, use_var="unequal").pvalue)
    ranks = stats.kruskal(*(rows.crp.dropna() for _, rows in TABLE.groupby("site")))
    assert found["crp"].p_value == pytest.approx(ranks.pvalue)


def test_sparse_tables_get_fishers_test():
    table = pd.DataFrame({"arm": list("aaabbb"), "site": list("xyzxyz"), "n": [5, 1, 1, 1, 4, 3]})
    law = stats.multivariate_hypergeom([6, 5, 4], 7)
    chances = law.pmf([[x, y, 7 - x - y] for x in range(7) for y in range(6) if 0 <= 7 - x - y <= 4])
    exact = chances[chances <= law.pmf([5, 1, 1]) * (1 + 1e-9)].sum()
    found = columns_of(table, by="arm", weight="n", p_values=True)["site"]
    assert found.p_value == pytest.approx(exact, abs=4 * np.sqrt(exact / 20_000))
    two = columns_of(table, by="arm", weight="n", p_values=True, exclude="site=z")["site"]
    assert two.p_value == pytest.approx(stats.fisher_exact([[5, 1], [1, 4]]).pvalue)


def test_weights_count_as_repeated_rows():
    weights = rng.integers(0, 4, SIZE)
    options = {"by": "arm", "columns": ["age", "crp", "site"], "p_values": True, "cut": {"age": "quartiles"}}
    weighted = ipcore.describe(TABLE.assign(n=weights), weight="n", **options)
    repeated = ipcore.describe(TABLE.loc[TABLE.index.repeat(weights)].reset_index(drop=True), **options)
    assert weighted.parts.details[0].rows == repeated.parts.details[0].rows
    with pytest.raises(ipcore.InputError, match="whole numbers"):
        ipcore.describe(TABLE.assign(n=1.5), weight="n")


def test_a_table_of_counts_by_exposure_and_by_outcome():
    table = pd.DataFrame(
        {"arm": list("abab"), "sex": list("FFMM"), "ill": [2, 9, 3, 11], "n": [20, 30, 40, 50]}
    )
    options = {"events": "ill", "total": "n", "test": "arm"}
    found = columns_of(table.assign(risk=table.ill / table.n), **options)
    assert list(found) == ["sex"]
    assert [group.counts for group in found["sex"].groups] == [{"F": 20, "M": 40}, {"F": 30, "M": 50}]
    assert all("--events" in ipcore.describe(rows, by="arm").warnings[0] for rows in (table, table[:2]))
    assert not ipcore.describe(TABLE, by="arm").warnings
    cases = columns_of(table, by="ill", **options)["arm"].groups
    assert [group.counts for group in cases] == [{"a": 55, "b": 60}, {"a": 5, "b": 20}]


def test_missing_groups_codes_and_flags():
    table = TABLE.assign(
        arm=TABLE.arm.mask(TABLE.index < 5),
        age=TABLE.age.mask(TABLE.index > 235, 999),
        flag=np.where(TABLE.ill, "Y", ""),
        empty=np.nan,
    )
    found = ipcore.describe(table, by="arm", columns=["age", "flag", "empty"], p_values=True)
    assert found.ungrouped == found.columns[0].ungrouped.subjects == 5
    assert [group.level for group in found.columns[0].groups] == ["a", "b"]
    assert "arm missing" in str(found) and "(n = 5)" in " ".join(str(found).split())
    assert all(any(word in warning for warning in found.warnings) for word in ("999", "5 subjects"))
    assert found.columns[1].overall.counts == {"N": SIZE - TABLE.ill.sum(), "Y": TABLE.ill.sum()}
    assert columns_of(table, columns="age", missing="age=999")["age"].overall.missing == 4
    slip = ipcore.describe(TABLE.assign(age=TABLE.age.mask(TABLE.index == 0, 5400)), columns="age")
    assert "5400" in slip.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"by": "age"}, "--cut"), ({"columns": "note"}, "too many"), ({"mean": "site"}, "not a number")],
)
def test_refusals(options, words):
    with pytest.raises(ipcore.InputError, match=words):
        ipcore.describe(TABLE, **options)


def test_it_follows_an_analysis_and_saves_no_rows(tmp_path):
    found = ipcore.describe(TABLE, by="arm", columns=["old", "site"], derive="old = age > 60")
    record = pickle.loads(pickle.dumps(found.record))
    model = record.for_analysis(Spec(outcome="ill", test=("arm",), adjust=("crp",)))
    assert (record.subjects, model.subjects, model.analysed) == (SIZE, TABLE.crp.count(), True)
    assert model.characteristics[0].overall.counts[1] == (TABLE.dropna().age > 60).sum()
    assert record.for_analysis(Spec(outcome="absent", test=("arm",))) is record
    ipcore.save(path := tmp_path / "table.ipcore", found)
    assert ipcore.load(path).to_dict() == found.to_dict()
    with zipfile.ZipFile(path) as saved:
        assert not any(
            b"700001" in saved.read(name) or b"remark" in saved.read(name) for name in saved.namelist()
        )
