"""What the sentences and tables may claim, given the data."""

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore.render.document import Figure, ResultTable
from tests.effects.test_few_events import steep
from tests.result.made import made, two_by_two

NULL = {"log_bayes_factor": -2.0}


def text_of(result):
    return " ".join(str(result).split())


def trial(**options):
    frame = pd.DataFrame({"new": [1, 0], "failed": [28, 20], "total": 150})
    return ipcore.analyze(
        frame, events="failed", total="total", test="new", design="trial", seed=1, **options
    )


def test_a_joint_probability_is_given_once_and_each_contrast_has_its_direction():
    result = made(evidence=NULL, test="stage", adjust="receptor", categorical="stage")
    (table,) = (block for block in result.parts.details if "direction" in block.title)
    assert table.header == ["If there is an association, probability of", "lower risk", "higher risk"]
    assert "no association is 0.88 for the 2 comparisons jointly" in table.caption
    for effect in result.effects:
        assert effect["probability_higher_if_effect"] + effect[
            "probability_lower_if_effect"
        ] == pytest.approx(1)
        assert effect["probability_higher"] == pytest.approx(
            effect["probability_higher_if_effect"] * result.posterior_probability
        )


@pytest.mark.parametrize("strength", [0.0, 0.6])
def test_a_strong_term_among_many_gets_a_warning(strength):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.integers(2, size=(90, 6))).add_prefix("food")
    frame["ill"] = (rng.random(90) < 0.2 + strength * frame.food4).astype(int)
    options = {"events": None, "total": None, "outcome": "ill", "adjust": (), "reference": None}
    warnings = made(frame, NULL, test=list(frame)[:6], **options).warnings
    assert sum("evidence for food4" in each and "one at a time" in each for each in warnings) == (
        strength > 0
    )


def test_a_margin_is_ruled_out_only_by_the_interval():
    result = trial(threshold_difference=0.1)
    (margin,) = result.effects[0]["thresholds"]
    # With no prior to speak of, the difference is about normal: 0.053 with a standard error of 0.042.
    assert margin["probability_above"] < 0.05 < margin["probability_above_if_effect"] < 0.14
    assert (margin["ruled_out_above"], margin["ruled_out_below"]) == (False, True)
    assert "ruled out values below −10 but did not rule out values above 10" in result.parts.results


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"threshold_difference": 0.1, "harmful": "higher"},
            "not shown: the one-sided 97.5% upper confidence limit was 13.7",
        ),
        (
            {"threshold_difference": 0.15, "harmful": "higher"},
            "15 percentage points in the risk difference was shown",
        ),
        (
            {"threshold": 0.75, "harmful": "lower"},
            "0.75 in the odds ratio was shown: the one-sided 97.5% lower",
        ),
    ],
)
def test_a_harmful_side_gives_the_sentence_on_non_inferiority(options, words):
    result = trial(**options)
    assert words in result.parts.results
    assert words in text_of(result)
    assert f"--harmful {options['harmful']}" in result.command


def test_a_harmful_side_without_a_margin_is_not_ignored():
    assert any("no margin" in warning for warning in trial(harmful="higher").warnings)


def test_evidence_for_none_says_against_what_and_what_is_still_allowed():
    sentence = two_by_two((66, 600), (60, 600), NULL).sentence
    assert "the data still allow odds ratios from 0.77 to 1.61" in sentence
    assert "the prior for an effect put half its weight outside 0.0" in sentence
    assert "still allow" not in two_by_two((66, 600), (60, 600)).sentence


@pytest.mark.parametrize(
    ("adjust", "training", "warned"),
    [("noise", "repeats", True), ("coin", "repeats", False), ("noise", "minimal", False)],
)
def test_a_prior_that_adjustment_has_widened_is_pointed_out(adjust, training, warned):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(400, 3)), columns=["ill", "exposed", "coin"]).assign(
        noise=rng.normal(size=400)
    )
    options = {"events": None, "total": None, "outcome": "ill", "test": "exposed", "reference": None}
    warnings = made(frame, adjust=adjust, training=training, **options).warnings
    assert any("widened the prior" in warning for warning in warnings) == warned


def test_a_log_link_that_does_not_fit_gives_no_headline_of_its_own():
    options = {"events": None, "total": None, "outcome": "ill", "test": "exposed", "reference": None}
    result = made(steep(), adjust="age", link="log", design="cohort", threshold=1.5, **options)
    assert result.sentence.startswith("By modified Poisson regression")
    assert "does not fit" in result.sentence
    ratio = f"{result.effects[0]['modified_poisson']['estimate']:.2f}"
    assert f"was {ratio} (95% CI" in result.parts.results
    assert not any(
        word in result.parts.results + result.parts.methods
        for word in ("Bayes", "likelihood-ratio", "probability")
    )


def test_the_manuscript_says_who_was_left_out_and_why():
    frame = pd.DataFrame(
        {"stage": [1, 1, 2, 2, 1], "receptor": [1, 2, 1, 2, None], "deaths": 5, "total": [20, 30, 40, 50, 7]}
    )
    parts = made(frame, adjust=(), exclude={"stage": 2}, label={"stage:2": "late"}).parts
    assert "We excluded subjects with stage “late”." in parts.methods
    assert parts.results.startswith(
        "Of 50 subjects (after excluding 90 by the criteria and 7 for a missing value)"
    )
    apart = frame.assign(alive=frame.total - frame.deaths).drop(columns="total")
    assert made(apart, adjust=(), total=None, non_events="alive", exclude={"stage": 2}).excluded == 90


def test_a_cross_sectional_study_has_prevalences_and_a_hazard_ratio_has_its_conditions():
    survey = made(design="cross-sectional", link="log", threshold=1.5, threshold_difference=0.1)
    text = text_of(survey) + survey.parts.results + survey.parts.methods
    assert "risk" not in text.lower().replace("confounder would need a risk ratio", "")
    assert "hazards are proportional" in made(link="cloglog").parts.methods


def test_the_number_needed_is_rounded_up_and_a_null_result_has_neither_it_nor_an_e_value():
    clear, null = (two_by_two((events, 1000), (100, 1000), design="cohort") for events in (190, 110))
    assert "Number needed for one event more 12 (" in text_of(clear)  # 1 / 0.09 is 11.1
    assert "E-value" in text_of(clear)
    assert not any(
        word in text_of(null) + null.parts.results for word in ("E-value", "Number needed", "standardised")
    )


def test_the_report_of_a_plain_table_is_short_and_repeats_no_table():
    report = two_by_two((190, 1000), (100, 1000), design="cohort").report_document()
    assert sum(isinstance(block, ResultTable | Figure) for block in report.blocks) == 3
    rows = [str(block.rows) for block in (*report.blocks, *report.appendix) if isinstance(block, ResultTable)]
    assert len(set(rows)) == len(rows)


def test_the_further_analyses_warn_of_a_log_link_that_does_not_fit_and_state_exclusions():
    frame = steep().assign(site=np.arange(800) % 3)
    options = {"outcome": "ill", "test": "exposed", "adjust": "age", "link": "log", "method": "schwarz"}
    found = ipcore.subgroups(frame, by="site", exclude={"site": 2}, **options)
    assert any("log-link model does not fit" in warning for warning in found.warnings)
    assert "We excluded subjects with site “2”." in found.parts.methods
