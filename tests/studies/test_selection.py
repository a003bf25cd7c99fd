import itertools
import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special

import ipcore
from tests.studies.tables import BREAST, COUNTS, cohort, use_engine

KNOWN = {
    "above": ({("stage",): 14.060, ("receptor",): 3.769, ("stage", "receptor"): 15.218, (): 0}, 0.761),
    "below": ({("stage",): 13.592, ("receptor",): 3.910, ("stage", "receptor"): 15.218, (): 0}, 0.836),
}


def select(frame, **options):
    return ipcore.select(frame, **({"outcome": "y", "candidates": list(frame)[:-1], "seed": 1} | options))


def by_size(monkeypatch, error=0.0, verdict=lambda pair: "reliable"):
    """Each coefficient costs 0.3, so each candidate is in with probability expit(-0.3)."""

    def answer(pair, effort, rng):
        extra = pair.alternative.design.shape[1] - pair.null.design.shape[1]
        return rng.normal(-0.3 * extra, error), error, verdict(pair)

    return use_engine(monkeypatch, answer)


def gain(pair):
    """The gain in maximum log-likelihood by statsmodels, less 1.2 a coefficient."""
    counts = np.column_stack([pair.events, pair.totals - pair.events])
    null, alternative = (sm.GLM(counts, model.design, sm.families.Binomial()).fit() for model in pair.models)
    return alternative.llf - null.llf - 1.2 * (len(alternative.params) - len(null.params))


@pytest.fixture(scope="module", params=list(KNOWN))
def breast(request):
    return ipcore.select(
        BREAST,
        **COUNTS,
        candidates=["stage", "receptor"],
        reference={"receptor": "high"},
        encompassing=request.param,
        seed=1,
    )


@pytest.mark.slow
def test_breast_cancer_has_the_known_values(breast):
    logs, receptor = KNOWN[breast.encompassing]
    for model in breast.models:
        assert abs(model.log_bayes_factor - logs[model.terms]) < 4 * model.log_bayes_factor_error + 0.01
    error = breast.inclusion_error["receptor"]
    assert abs(breast.inclusion["receptor"] - receptor) < 4 * error + 0.002 and error < 0.01
    assert breast.verdict == "reliable"


def test_an_averaged_effect_is_the_fitted_one_mixed_with_none(breast):
    effect = next(effect for effect in breast.effects if effect.term == "receptor")
    assert effect.contrast == "receptor = low vs high"
    assert effect.median_if_included == pytest.approx(math.log(2.51), abs=0.2)
    assert effect.credible_interval[0] == 0 < effect.median < effect.median_if_included


def test_interactions_need_their_main_effects_and_sizes_stay_equally_probable(monkeypatch):
    by_size(monkeypatch)
    result = select(
        cohort([0] * 4), candidates=["a:b", "a", "b", "c"], adjust="d", model_prior="beta-binomial"
    )
    models = {model.terms: model.prior_probability for model in result.models}
    assert len(models) == 10 and all({"a", "b"} <= set(terms) for terms in models if "a:b" in terms)
    by_count = [sum(p for terms, p in models.items() if len(terms) == size) for size in range(5)]
    assert by_count == pytest.approx([0.2] * 5)
    weights = {terms: prior * math.exp(-0.3 * len(terms)) for terms, prior in models.items()}
    expected = sum(weight for terms, weight in weights.items() if "c" in terms) / sum(weights.values())
    assert result.inclusion["c"] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("encompassing", list(KNOWN))
def test_the_errors_match_the_spread_over_seeds(monkeypatch, encompassing):
    by_size(monkeypatch, error=0.2)
    frame, scores = cohort([0, 0], 40), []
    for seed in range(60):
        result = select(frame, encompassing=encompassing, seed=seed, precision=0.1)
        model = next(model for model in result.models if model.terms == ("a",))
        inclusion = (result.inclusion["a"] - special.expit(-0.3)) / result.inclusion_error["a"]
        scores.append((inclusion, (model.log_bayes_factor + 0.3) / model.log_bayes_factor_error))
    assert np.sqrt(np.square(scores).mean(axis=0)) == pytest.approx([1, 1], abs=0.28)


def test_screened_models_have_no_bayes_factor_and_the_errors_cover_them(monkeypatch):
    calls = use_engine(monkeypatch, lambda pair, *_: (gain(pair), 0.0, "reliable"))
    frame = cohort([1.2, 0.9, 0.4, 0, 0, 0])
    whole = select(frame)
    monkeypatch.setattr("ipcore.analyses.selection.run.FIRST_RUNS", 4)
    monkeypatch.setattr("ipcore.analyses.selection.run.ALL_RUN", 4)
    part = select(frame)
    screened = [model for model in part.models if model.verdict == "screened"]
    assert len(calls) < 63 + 40 and screened and all(model.log_bayes_factor is None for model in screened)
    assert "predicted" in str(part) and "predicted" not in str(whole)
    for term in part.record.terms:
        assert abs(term.probability - whole.inclusion[term.term]) < 2 * term.error < 0.02


def test_effort_goes_to_the_probable_models(monkeypatch):
    def answer(pair, effort, rng):
        has_a = any((pair.alternative.design[:, 1:2] == A[:, None]).all(axis=0))
        return 20.0 * has_a, 0.3 if len(calls) < 8 else effort.log_error, "reliable"

    frame = cohort([2, 0, 0])
    A = np.array([pattern[0] for pattern in itertools.product((0, 1), repeat=3)])
    calls = use_engine(monkeypatch, answer)
    result = select(frame, encompassing="below")
    errors = {model.terms: model.log_bayes_factor_error for model in result.models if model.terms}
    assert all((error < 0.1) == ("a" in terms) for terms, error in errors.items())
    assert max(result.inclusion_error.values()) < 0.01


def test_failed_runs_of_likely_models_withhold_the_answer(monkeypatch):
    by_size(monkeypatch, 0.01, lambda pair: "unreliable" if pair.null.design.shape[1] == 1 else "reliable")
    result = select(cohort([0, 0]))
    assert result.verdict == "unreliable" and "could not be established" in result.sentence
    assert "Rank" not in str(result)


def test_a_failed_run_of_a_hopeless_smallest_model_costs_only_the_bayes_factors(monkeypatch):
    def answer(pair, effort, rng):
        return gain(pair), 0.01, "unreliable" if pair.null.design.shape[1] == 1 else "reliable"

    use_engine(monkeypatch, answer)
    result = select(cohort([3, 3]))
    assert result.verdict == "reliable" and result.models[0].log_bayes_factor is None
    assert "smallest model has no usable run" in result.warnings[0]


def test_an_approximate_method_is_named_in_the_answer():
    result = ipcore.select(BREAST, **COUNTS, candidates="receptor", adjust="stage", method="schwarz")
    assert result.verdict == "approximate" and result.sentence.startswith("By an approximate method")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "13 candidates, above the limit of 12"),
        ({"candidates": []}, "no candidates"),
        ({"candidates": "a", "adjust": "a"}, "both a candidate and adjusted"),
        ({"candidates": "a", "encompassing": "sideways"}, "above, below"),
        ({"candidates": "a", "model_prior": "flat"}, "uniform, beta-binomial"),
    ],
)
def test_bad_choices_are_refused(options, words):
    with pytest.raises(ipcore.InputError, match=words):
        select(cohort([0] * 13), **options)
