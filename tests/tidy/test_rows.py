"""Totals are left out, strata are not, and blanks are filled in only where they stand for a label."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

from ipcore.core.errors import InputError
from ipcore.design.build import build_study
from ipcore.design.spec import Spec
from ipcore.views.doubts import is_doubt, remedies
from tests.design.studies import (
    BREAST,
    BREAST_SPEC,
    COUNTS,
    HEADER,
    ROWS,
    arrays,
    is_breast,
    said,
    study_of,
    table_of,
)

BLOCKS = ("I,low,2,12|I,high,5,55", "II,low,9,22|II,high,17,74", "III,low,12,14|III,high,9,15")
STAGES = (("I", "7,67"), ("II", "26,96"), ("III", "21,29"))


def with_subtotals(shape, once=False):
    blocks = [
        shape.format(rows=rows.replace(f"|{stage},", "|,") if once else rows, stage=stage, sums=sums)
        for rows, (stage, sums) in zip(BLOCKS, STAGES, strict=True)
    ]
    return "|".join([HEADER, *blocks])


MARGINS = {
    "total": f"{BREAST}|Total,,54,192",
    "total in both columns": f"{BREAST}|All,All,54,192",
    "total on top": f"{HEADER}|Overall,,54,192|{ROWS}",
    "total among shuffled rows": BREAST.replace("|II,low", "|Total,Total,54,192|II,low"),
    "no label": f"{BREAST}|,,54,192",
    "a total of one column": f"{BREAST}|Total,,,192",
    "a coded margin": f"{BREAST}|9,low,23,48|9,high,31,144",
    "dashes": f"{BREAST}|Total,-,54,192",
    "after a gap": f"{BREAST}||Total,,54,192|Source: records",
    "another language": f"{BREAST}|合計,,54,192",
    "an unknown word": f"{BREAST}|Kokku,,54,192",
    "unknown words in both columns": f"{BREAST}|Kokku,Molemad,54,192",
    "a range": f"{BREAST}|I-III,any,54,192",
    "subtotals": with_subtotals("{rows}|{stage},Subtotal,{sums}") + "|Total,,54,192",
    "subtotals in an unknown word": with_subtotals("{rows}|{stage},Kokku,{sums}") + "|Kokku,Kokku,54,192",
    "unlabelled subtotals": with_subtotals("{rows}|{stage},,{sums}") + "|,,54,192",
    "bare subtotals": with_subtotals("{rows}|,,{sums}") + "|,,54,192",
    "subtotals in the first column": with_subtotals("{rows}|Subtotal,,{sums}") + "|Total,,54,192",
    "pivot table": with_subtotals("{rows}|{stage} Total,,{sums}", once=True) + "|Grand Total,,54,192",
    "subtotals on top": with_subtotals("{stage},,{sums}|{rows}"),
    "crosstab": (
        with_subtotals("{rows}|,Total,{sums}", once=True) + "|Total,low,23,48|,high,31,144|,Total,54,192"
    ),
    "both margins": (
        with_subtotals("{rows}|{stage},All,{sums}") + "|All,low,23,48|All,high,31,144|All,All,54,192"
    ),
    "outline": re.sub(r"I+,(?=low|high)", ",", with_subtotals("{stage},,{sums}|{rows}")),
}


# No label calls these totals, so only arithmetic speaks against them.
UNMARKED = {name: MARGINS.pop(name) for name in ("a coded margin", "subtotals in an unknown word")}
UNMARKED_ALONE = {name: MARGINS[name] for name in ("unknown words in both columns", "a range")}


def settled(text, **settings):
    """Return the study after applying the first remedy of each doubt. There must be a doubt."""
    table, spec = table_of(text), Spec(**(settings or BREAST_SPEC))
    study = build_study(table, spec)
    assert any(map(is_doubt, study.warnings))
    while doubt := next(filter(is_doubt, study.warnings), None):
        spec = remedies(doubt, spec)[0].spec
        study = build_study(table, spec)
    return study


@pytest.mark.parametrize("text", (UNMARKED | UNMARKED_ALONE).values(), ids=UNMARKED | UNMARKED_ALONE)
@pytest.mark.parametrize("name", ["stage", "receptor"])
def test_an_unmarked_margin_is_kept_with_a_doubt_whose_remedy_removes_it(text, name):
    assert study_of(text, **COUNTS, test=(name,)).totals.sum() > 192
    assert settled(text, **COUNTS, test=(name,)).totals.sum() == 192


@pytest.mark.parametrize("text", MARGINS.values(), ids=MARGINS)
def test_margins_are_left_out(text):
    study = study_of(text)
    assert is_breast(study)
    assert study.dropped == 0
    assert "total of other rows" in said(study)


@pytest.mark.parametrize(
    "kind", [kind for kind in MARGINS if kind not in (*UNMARKED_ALONE, "an unknown word")]
)
@pytest.mark.parametrize("name", ["stage", "receptor"])
def test_margins_are_left_out_whichever_column_is_used(kind, name):
    study = study_of(MARGINS[kind], **COUNTS, test=(name,))
    assert (study.totals.sum(), study.dropped) == (192, 0)


def test_a_total_beside_percentages_and_row_names():
    text = "no,dose,deaths,total,risk,share|1,0.5,1,10,0.1,10%|2,1.5,6,20,0.3,30%|"
    text += "3,2.5,5,10,0.5,50%|4,Total,12,40,0.3,30%"
    study = study_of(text, **COUNTS, test=("dose",))
    assert study.covariate("dose").values.tolist() == [0.5, 1.5, 2.5]


def test_the_subtotal_of_a_single_row():
    study = study_of(f"{HEADER}|I,low,2,12|I,high,5,55|I,Total,7,67|II,low,9,22|II,Total,9,22|Total,,16,89")
    assert study.totals.sum() == 89


@pytest.mark.parametrize("word", ["Sum", ""])
def test_margins_of_a_weighted_table(word):
    rows = (
        f"a,yes,3|a,no,7|a,{word},10|b,yes,5|b,no,15|b,{word},20|{word},yes,8|{word},no,22|{word},{word},30"
    )
    study = study_of(f"g,ill,n|{rows}", outcome="ill", weight="n", test=("g",))
    assert (study.events.tolist(), study.totals.tolist(), study.dropped) == ([3, 5], [10, 20], 0)


def test_a_total_under_a_list_of_subjects():
    study = study_of("id,g,ill|1,a,1|2,a,0|3,b,1|4,b,1|Total,,3", outcome="ill", test=("g",))
    assert (study.totals.sum(), study.dropped) == (4, 0)


@pytest.mark.parametrize(
    "rows",
    [
        "A,2,10|B,3,20|C,5,30",
        "low,5,50|medium,10,100|high,15,150",
        "0,1,10|1,1,10|2,2,20|3,4,40",
        "North,2,10|South,3,20|East,5,30",
        "no,10,100|yes,10,100",
        "Partial,10,100|Total,10,100|Wedge,3,50",
        "Subtotal,12,80|Total,9,31",
        "Partial,10,100|Total,10,100",
        "ALL,4,40|AML,9,50|CLL,2,70",
        "total hip,4,40|total knee,9,50",
    ],
)
def test_real_strata_are_kept(rows):
    study = study_of(f"g,deaths,total|{rows}", **COUNTS, test=("g",))
    assert len(study.totals) == rows.count("|") + 1


def test_a_weight_that_equals_a_sum_is_kept():
    text = "g,ill,n|north,yes,5|north,no,10|south,yes,15|south,no,30"
    assert study_of(text, outcome="ill", weight="n", test=("g",)).totals.sum() == 60


def test_a_label_that_says_all_in_every_row_marks_nothing():
    text = "site,g,deaths,total|All sites,a,1,10|All sites,b,1,10|All sites,c,2,20"
    assert study_of(text, **COUNTS, test=("g",)).totals.sum() == 40


def test_group_totals_in_the_column_of_labels():
    text = "g,deaths,total|Men,13,45|a,3,20|b,10,25|Women,10,46|a,4,20|b,6,26"
    assert settled(text, **COUNTS, test=("g",)).totals.tolist() == [40, 51]


@pytest.mark.parametrize(
    "rows", ["never,3,20|ever,14,55|former,10,25|current,4,30", "men,5,30|women,6,20|young,3,25|old,8,25"]
)
def test_rows_that_may_overlap_are_pointed_out(rows):
    assert "counted twice" in said(study_of(f"g,deaths,total|{rows}", **COUNTS, test=("g",)))


def test_a_total_does_not_hide_a_suppressed_count():
    with pytest.raises(InputError, match="suppressed"):
        study_of(f"{BREAST.replace(',2,', ',<5,')}|Total,,54,192")


def test_a_stratum_called_both_has_a_subtotal_too():
    text = with_subtotals("{rows}|{stage},Total,{sums}").replace("|II,", "|both,")
    assert study_of(f"{text}|Total,,54,192").totals.sum() == 192


def random_counts(rng, most):
    sites = ["north", "south", "east", "both"][: rng.integers(2, 5)]
    frame = pd.DataFrame(itertools.product(sites, ["f", "m"], ["a", "b", "c"]), columns=["site", "sex", "g"])
    frame["total"] = rng.integers(1, most, len(frame))
    return frame.assign(deaths=rng.binomial(frame["total"], 0.3))


@pytest.mark.parametrize("seed", range(12))
def test_small_counts_that_often_agree_by_chance_lose_no_stratum(seed):
    rng = np.random.default_rng(seed)
    frame = random_counts(rng, most=5)
    frame.loc[rng.choice(len(frame), 2), "sex"] = None
    weights = frame.eval("alive = total - deaths").melt(["site", "sex", "g"], ["alive", "deaths"], "status")
    assert study_of(frame, **COUNTS, test=("site",)).totals.sum() == frame["total"].sum()
    study = study_of(weights, outcome="status", event="deaths", weight="value", test=("site",))
    assert study.totals.sum() == frame["total"].sum()


@pytest.mark.parametrize("seed", range(12))
def test_any_margins_in_any_order_are_left_out(seed):
    rng = np.random.default_rng(seed)
    frame, labels = random_counts(rng, most=50), ["site", "sex", "g"]
    summed = [
        over for size in (1, 2, 3) for over in itertools.combinations(labels, size) if rng.random() < 0.6
    ]
    margins = [
        frame.assign(**dict.fromkeys(over, "Total")).groupby(labels).sum().reset_index() for over in summed
    ]
    whole = pd.concat([frame, *margins]).sample(frac=1, random_state=seed)
    settings = {**COUNTS, "test": ("g",), "adjust": ("site",)}
    assert arrays(study_of(whole, **settings)) == arrays(study_of(frame, **settings))


def test_a_missing_value_whose_weight_equals_a_sum_is_counted_as_dropped():
    text = "g,ill,n|a,yes,1|a,no,2|,yes,3|b,yes,4|b,no,9"
    assert study_of(text, outcome="ill", weight="n", test=("g",)).dropped == 3


def test_a_doubtful_row_is_pointed_out():
    assert "g=East" in said(study_of("g,deaths,total|North,2,10|South,3,20|East,5,30", **COUNTS, test=("g",)))


def test_arithmetic_alone_deletes_no_row():
    text = "g,deaths,total|exposed,2,10|unexposed,3,20|Cohort,5,30"
    assert study_of(text, **COUNTS, test=("g",)).totals.sum() == 60
    assert settled(text, **COUNTS, test=("g",)).totals.sum() == 30


def test_a_total_that_does_not_add_up_is_refused():
    with pytest.raises(InputError, match=r"Row 8 .* 55 and 195 .* 54 and 192"):
        study_of(f"{BREAST}|Total,,55,195")


def test_the_same_subjects_under_two_headings_are_refused():
    with pytest.raises(InputError, match="same subjects twice"):
        study_of("g,deaths,total|Sex,,|men,4,30|women,6,20|Age,,|young,3,25|old,7,25", **COUNTS, test=("g",))


@pytest.mark.parametrize(
    "text",
    [
        with_subtotals("{rows}", once=True),
        f"{HEADER}|I,,,|,low,2,12|,high,5,55|II,,,|,low,9,22|,high,17,74|III,,,|,low,12,14|,high,9,15",
    ],
)
def test_labels_written_once(text):
    study = study_of(text)
    assert is_breast(study)
    assert "Blank cells" in said(study)
    assert "count is missing" not in said(study)


def test_two_levels_of_labels_written_once():
    text = "a,b,ill,n|x,p,yes,1|,,no,2|,q,yes,3|,,no,3|y,p,yes,6|,,no,6|,q,yes,7|,,no,8"
    study = study_of(text, outcome="ill", weight="n", test=("a",), adjust=("b",))
    assert study.totals.tolist() == [3, 6, 12, 15]


@pytest.mark.parametrize(
    ("text", "dropped"),
    [
        (BREAST.replace("II,high,17", ",high,17"), {"stage": 74}),
        (BREAST.replace("II,high,17", "II,,17"), {"receptor": 74}),
        (f"{BREAST}|,low,1,3|,high,2,4", {"stage": 7}),
        (f"{HEADER}|I,low,2,12|II,low,9,22|,low,1,3|I,high,5,55|II,high,17,74|,high,2,4", {"stage": 7}),
        (BREAST.replace("17,74", ",74"), {"deaths": 74}),
    ],
)
def test_missing_values_are_not_filled_in(text, dropped):
    assert study_of(text).dropped_by_column == dropped


@pytest.mark.parametrize(
    "text",
    [
        "id,g,ill,n|P1,a,1,2|P2,,0,3|P3,b,1,4|P4,a,0,6|P5,b,0,9",
        "g,remark,ill,n|a,checked,1,2|b,late,0,4|,lost,0,3",
        "home,g,ill,n|h1,a,1,2|h1,b,0,4|h2,,1,3|h3,a,0,6|h4,b,1,9",
    ],
)
def test_columns_that_make_every_row_differ_do_not_make_an_outline(text):
    assert study_of(text, outcome="ill", weight="n", test=("g",)).dropped == 3


def test_labels_written_once_among_subjects_are_refused():
    with pytest.raises(InputError, match="blank cells under it"):
        study_of("g,ill|a,1|,0|,1|b,0|,0|,1", outcome="ill", test=("g",))
