"""What values mean: codes for missing, flags, the event, and units."""

import numpy as np
import pandas as pd
import pytest

from ipcore.core.errors import InputError
from ipcore.design.guess import describe_columns, guess_spec
from ipcore.tidy.column import Column
from ipcore.tidy.kinds import as_numbers
from ipcore.tidy.levels import levels_of
from ipcore.tidy.missing import suspect_codes
from ipcore.views.doubts import is_doubt
from tests.design.studies import study_of, table_of

AGES = list(range(20, 81))
FLAGGED = "flag,g|Y,1|,1|,1|NA,1|Y,0|Y,0|,0|,0|,1"


def column_of(values):
    return Column.of(pd.DataFrame({"x": values}), "x")


@pytest.mark.parametrize(
    ("real", "codes"),
    [
        (AGES, [-99, -98, -97, -96, -95]),
        (AGES, [-95]),
        (AGES, [994, 995, 999]),
        ([1, 2, 3, 4, 5] * 9, [95, 96, 99]),
        (["0", "1"], ["UNK", "NASK"]),
        (["Yes", "No"], ["<Missing>"]),
        (["Yes", "No"], ["NI", "MSK"]),
        (["Yes", "No"], ["-99"]),
        (["MSK", "cardiac", "NI"], []),
        (list(range(-100, 40)), []),
        (list(range(20, 100)), []),
        ([70, 72, *range(90, 97)], []),
    ],
)
def test_codes_for_missing_are_named_and_real_values_are_not(real, codes):
    found = suspect_codes(column_of(real + codes), None)
    assert {value for notice in found for value in notice.facts["values"]} == set(map(str, codes))


@pytest.mark.parametrize("yes", ["Y", "1", "x", "Yes"])
def test_a_blank_in_a_flag_is_no_event_but_na_is_missing(yes):
    study = study_of(FLAGGED.replace("Y", yes), outcome="flag", event=yes, test=("g",))
    assert (study.events.tolist(), study.totals.tolist(), study.dropped) == ([2, 1], [4, 4], 1)
    assert [notice.facts["count"] for notice in study.warnings if is_doubt(notice)] == [5]


def test_a_flag_as_a_covariate_is_compared_with_its_blanks():
    study = study_of(FLAGGED, outcome="g", test=("flag",))
    assert (study.covariates[0].levels, study.totals.tolist()) == (("N", "Y"), [5, 3])
    assert study.flow.arms == ("N", "Y")
    assert any(map(is_doubt, study.warnings))
    assert describe_columns(table_of(FLAGGED))["flag"].levels == ("N", "Y")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (FLAGGED, {}),
        (FLAGGED, {"event": "Y", "undo": ("flags",)}),
        (FLAGGED.replace("|,", "|NA,"), {"event": "Y"}),
        (f"{FLAGGED}|N,2", {"event": "Y", "where": ("g < 2",)}),
    ],
)
def test_a_blank_is_not_taken_for_no_without_grounds(text, settings):
    with pytest.raises(InputError, match="only events would be left"):
        study_of(text, outcome="flag", test=("g",), **settings)


def test_the_page_does_not_guess_what_a_blank_outcome_means():
    spec = guess_spec(table_of(FLAGGED.replace("flag", "death")))
    assert (spec.outcome, spec.event) == ("death", None)


@pytest.mark.parametrize(
    ("bad", "good"),
    [
        ("Death", "Recover"),
        ("ICU", "Recovered"),
        ("Not cured", "Cured"),
        ("Relapse", "Relapse-free"),
        ("Unfavourable", "Favourable"),
        ("Fatal", "Non-fatal"),
    ],
)
def test_the_suggested_event_is_the_worse_outcome(bad, good):
    with pytest.raises(InputError, match=f'for example, --event "{bad}"'):
        study_of(f"y,g|{bad},0|{good},1", outcome="y", test=("g",))


def test_no_event_is_preferred_where_the_words_do_not_tell():
    with pytest.raises(InputError, match='--event "A" or --event "B"'):
        study_of("y,g|A,0|B,1", outcome="y", test=("g",))


@pytest.mark.parametrize(
    "levels",
    [
        ("Placebo", "500 mcg", "1 mg", "20 mg", "1 g"),
        ("0", "250 µg/day", "0,5 mg/day", "1,000 mg/day"),
        ("<250 ml", "250-500 mL", "0.6-1 L", ">1 L"),
        ("A 500mcg", "A 1mg", "B 100mcg"),
    ],
)
def test_levels_are_ordered_by_mass_and_volume(levels):
    assert levels_of(column_of(levels[::-1])).names == levels


def test_mixed_units_are_read_as_numbers_in_the_largest():
    column, unit, _ = as_numbers(column_of(["700 mcg", "0.7 mg", "2 mg", "0"]))
    assert (column.row_numbers().tolist(), unit) == ([0.7, 0.7, 2, 0], "mg")
    assert np.array_equal(as_numbers(column_of(["12 g/dl", "130 g/l"]))[0].row_numbers(), [12, 13])
    for unclear in (["1 mg", "1 ml"], ["1 mg/kg", "500 mcg"], ["1 mg", "500 mcg", "5"]):
        assert as_numbers(column_of(unclear)) is None
