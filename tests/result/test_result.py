import dataclasses
import json
import math

import numpy as np
import pytest

import ipcore
from ipcore import InputError
from ipcore.design.samples import SAMPLES
from ipcore.views.test import answer
from tests.result.made import BREAST, made, two_by_two


def test_the_summary_reads_the_four_figures_together():
    result = made()
    assert [metric.value for metric in answer.metrics(result.record)] == [
        "0.76",
        "0.021",
        "2.51",
    ]
    for part in ("2.51", "p = 0.021", "3.2", "moderate", "50% to about 76%"):
        assert part in result.sentence
    text = " ".join(str(result).split())
    for part in (
        "192 used",
        "1; 2 (reference)",
        "54 (deaths)",
        "after adjusting for stage",
        "seed 1",
        "Computation reliable",
    ):
        assert part in text


def test_a_result_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        made().p_value_lrt = 0.01


@pytest.mark.parametrize("log_bayes_factor", [600.0, 60000.0, -60000.0])
def test_json_is_strict_and_never_certain(log_bayes_factor):
    result = two_by_two((0, 28), (4, 30), {"log_bayes_factor": log_bayes_factor, "r_hat": math.nan})
    keys = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert 0 < keys["posterior_probability"] < 1
    assert keys["p_value_wald"] is keys["coefficients"][1]["estimate"] is keys["diagnostics"]["r_hat"] is None
    assert "does not exist" in str(result)


@pytest.mark.parametrize("error", [0.02, math.inf])
def test_an_unreliable_run_shows_nothing_to_quote(error):
    result = made(evidence={"verdict": "unreliable", "error": error})
    shown = str(result) + result._repr_html_() + repr(result.report_document())
    assert "Computation unreliable" in shown
    for figure in ("0.76 ", "0.761 ", "76%", "factor, 3.2", "1.16 ±", "moderate", "CrI"):
        assert figure not in shown


def test_another_prior_probability_needs_no_new_run():
    first = made()
    second = first.with_prior_probability(0.1)
    factor = math.exp(first.log_bayes_factor)
    assert second.posterior_probability == pytest.approx(factor / (factor + 9))
    assert "from 10% to about 26%" in second.sentence
    assert second.command == first.command  # another prior would stop the run elsewhere
    with pytest.raises(InputError, match="between 0 and 1"):
        first.with_prior_probability(1)


def test_priors_and_posteriors_are_summarised_from_their_own_draws():
    result = made()
    tested = result.coefficients[-1]
    assert tested.prior_sd == pytest.approx(4, rel=0.15)
    assert tested.credible_interval == pytest.approx(0.9 + 0.4 * np.array([-1.96, 1.96]), abs=0.2)
    heavy = made(link="cauchit").coefficients[-1]
    assert heavy.prior_sd is heavy.ratio is None
    assert heavy.prior_quartiles == pytest.approx((-4, 0, 4), abs=1.5)


def test_a_method_without_draws_still_prints():
    result = made(evidence={"prior": None, "posterior": None, "method": "schwarz", "verdict": "approximate"})
    assert result.coefficients[-1].prior_sd is None
    assert "approximate Bayes factor" in result.sentence
    assert "CrI" not in repr(result.report_document())


def test_notes_appear_where_they_apply():
    def notes(value, **options):
        return " ".join(made(evidence={"log_bayes_factor": value}, **options).notes)

    assert "bounded" in notes(-0.9)
    assert "bounded" not in notes(1.2) + notes(-0.9, training="minimal")
    assert "Cutting stage" in notes(1.2, cut={"stage": 1})
    assert "Cutting" not in notes(1.2)


def test_the_papers_tables_are_recognised_by_their_data_and_settings():
    renamed = BREAST.iloc[::-1].rename(columns={"stage": "s"}).replace({"s": {1: 7}})
    assert made(renamed, adjust="s", reference=None).published_probability == 0.726
    sample = next(sample for sample in SAMPLES if sample.key == "birthwt")
    assert made(sample.path, **dataclasses.asdict(sample.spec)).published_probability == 0.671
    for other in (
        made(link="probit"),
        made(training="minimal"),
        made(numeric="stage"),
        made(test="stage", adjust="receptor"),
        made(BREAST.replace({"deaths": {17: 18}})),
    ):
        assert other.published_probability is None


def test_a_lower_bound_is_given_in_place_of_nothing_and_is_saved(tmp_path):
    result = made(
        evidence={"verdict": "unreliable", "log_bayes_factor": 18.0, "error": 1.2, "lower_bound": 12.0}
    )
    assert "the Bayes factor, above 100,000, is extreme evidence" in result.sentence
    assert "to over 99.9%" in result.sentence
    assert "to over 14%" in result.with_prior_probability(1.004e-6).sentence
    assert "not established" not in str(result)
    ipcore.save(tmp_path / "a.ipcore", result)
    assert ipcore.load(tmp_path / "a.ipcore").log_bayes_factor_lower_bound == 12.0
