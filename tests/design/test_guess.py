"""The guesses that fill in the page, and the samples."""

import numpy as np
import pytest
import statsmodels.api as sm

from ipcore.design.build import build_study
from ipcore.design.guess import describe_columns, guess_spec
from ipcore.design.samples import SAMPLES
from ipcore.design.spec import Spec
from ipcore.table import read_table
from tests.design.studies import BREAST, BREAST_SPEC, ROWS, table_of

BY_KEY = {sample.key: sample for sample in SAMPLES}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BREAST, BREAST_SPEC),
        (f"{BREAST}|Total,All,54,192", BREAST_SPEC),
        (BREAST.replace("17", "<5"), BREAST_SPEC),
        (f"a,b,c,d|{ROWS}", {"events": "c", "total": "d", "test": ("b",), "adjust": ("a",)}),
        (
            ",cases,controls|yes,30,10|no,20,40",
            {"events": "cases", "non_events": "controls", "test": ("column A",)},
        ),
        (
            "id,sex,smoker,ill|1,f,no,No|2,m,yes,Yes|3,f,yes,No",
            {"outcome": "ill", "event": "Yes", "test": ("smoker",)},
        ),
        ("status,arm|1,a|2,b|1,b", {"outcome": "status", "test": ("arm",)}),
        ("g,ill,n|a,1,3|a,0,7|b,1,5|b,0,9", {"outcome": "ill", "event": "1", "weight": "n", "test": ("g",)}),
    ],
)
def test_guesses(text, expected):
    assert guess_spec(table_of(text)) == Spec(**expected)


def test_columns_are_described_without_their_totals():
    found = describe_columns(
        table_of("dose,g,deaths,total|0.5,b,1,10|1.5,a,6,20|2.5,?,1,5|Total,,8,35"), ["?"]
    )
    assert (found["dose"].kind, found["dose"].numbers) == ("numeric", True)
    assert (found["g"].levels, found["g"].missing) == (("a", "b"), 1)


@pytest.mark.parametrize(
    ("key", "subjects", "events", "coefficients"),
    [
        ("breast_cancer", 192, 54, 4),
        ("birthwt", 189, 59, 9),
        ("kidney_stones", 700, 562, 3),
        ("berkeley_admissions", 4526, 1755, 7),
        ("esoph", 975, 200, 12),
        ("beetles", 481, 291, 2),
    ],
)
def test_samples(key, subjects, events, coefficients):
    table = read_table(BY_KEY[key].path)
    study = build_study(table, BY_KEY[key].spec)
    assert (study.totals.sum(), study.events.sum(), study.warnings) == (subjects, events, ())
    assert len(study.design(study.adjust + study.test).names) == coefficients
    guess = guess_spec(table)
    assert (guess.events, guess.outcome) == (BY_KEY[key].spec.events, BY_KEY[key].spec.outcome)


@pytest.mark.parametrize(("key", "odds_ratio"), [("breast_cancer", 2.51), ("birthwt", 2.62)])
def test_the_papers_odds_ratios(key, odds_ratio):
    study = build_study(read_table(BY_KEY[key].path), BY_KEY[key].spec)
    counts = np.column_stack([study.events, study.totals - study.events])
    fit = sm.GLM(counts, study.design(study.adjust + study.test).matrix, sm.families.Binomial()).fit()
    assert np.exp(fit.params[-1]) == pytest.approx(odds_ratio, abs=0.005)


@pytest.mark.parametrize("totals", [False, True])
@pytest.mark.parametrize(
    ("outcomes", "groups"),
    [
        (("Disease", "No disease"), ("Exposed", "Unexposed")),
        (("Cases", "Controls"), ("Smokers", "Non-smokers")),
        (("Ill", "Well"), ("Ate", "Did not eat")),
        (("D+", "D-"), ("E+", "E-")),
        (("Lung cancer", "No lung cancer"), ("Exposed", "Not exposed")),
    ],
)
def test_the_textbook_table_with_a_blank_corner_gives_its_own_odds_ratio(outcomes, groups, totals):
    rows = [
        ("", *outcomes, "Total"),
        (groups[0], 23, 25, 48),
        (groups[1], 31, 113, 144),
        ("Total", 54, 138, 192),
    ]
    text = "\n".join("\t".join(map(str, row[: 3 + totals])) for row in rows[: 3 + totals])
    table = read_table(text.encode(), name="pasted.csv")
    study = build_study(table, guess_spec(table))
    (exposure,) = study.covariates
    unexposed = exposure.values == exposure.levels.index(exposure.reference)
    assert exposure.reference == groups[1]
    assert (study.events[unexposed], study.totals[unexposed], study.events.sum()) == (31, 144, 54)
