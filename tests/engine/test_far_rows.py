"""Tables with mistyped measurements, and the check against the classical fit that catches a missed mode."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from benchmarks import awkward
from ipcore.evidence import estimate, importance, normal_priors
from ipcore.evidence.classical_check import misses_maximum
from ipcore.evidence.record import Draws
from ipcore.glm.far_rows import FarRows
from ipcore.glm.likelihood import penalised_peak
from ipcore.glm.links import LINKS
from tests.engine.pairs import distance, evidence_of, made_pair, sample_pair


def with_slip(times=3000, outcome=1, slope=0.9, subjects=100, link="logit"):
    rng = np.random.default_rng(1)
    marker = rng.normal(5, 1, subjects)
    ill = (rng.random(subjects) < special.expit(slope * (marker - 5) - 0.7)).astype(int)
    marker[0], ill[0] = times * marker[0], outcome
    return made_pair([], [marker], ill, np.ones(subjects, int), link=link)


def ergodic(pair):
    """It needs no importance density, so it cannot miss a mode."""
    found = evidence_of(pair, method="ergodic", length=400_000)
    return found.log_bayes_factor, found.error


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("times", "outcome"), [(3000, 1), (3000, 0), (-100, 0)])
def test_a_far_value_gives_the_ergodic_average(link, times, outcome):
    pair = with_slip(times, outcome, link=link)
    found = evidence_of(pair, log_error=0.06)
    assert found.verdict in ("reliable", "rough")
    assert distance(found, *ergodic(pair), within=0.2) < 4


@pytest.fixture
def start_at_the_penalised_fit(monkeypatch):
    """A sampler that starts from the penalised fit alone, which one far value holds at a slope of 0."""
    peaks = importance._peaks

    def first_try_is_blind(likelihood, far, from_maximum):
        return peaks(likelihood, far, True) if from_maximum else [penalised_peak(likelihood.at_one_point)]

    monkeypatch.setattr(importance, "_peaks", first_try_is_blind)


def test_without_the_check_a_bad_start_is_confidently_wrong(start_at_the_penalised_fit, monkeypatch):
    monkeypatch.setattr(estimate, "misses_maximum", lambda *_: False)
    found = evidence_of(with_slip(), budget=0.05)
    assert found.verdict != "unreliable"
    assert distance(found, *ergodic(with_slip()), within=0.3) > 10


def test_the_check_starts_such_a_run_again(start_at_the_penalised_fit):
    found = evidence_of(with_slip(), budget=0.05)
    assert found.verdict == "reliable"
    assert distance(found, *ergodic(with_slip()), within=0.1) < 4


@pytest.mark.parametrize("method", ["auto", "kde", "carlin-chib"])
def test_a_run_that_misses_the_maximum_twice_is_unreliable(monkeypatch, method):
    def blind(likelihood, *_):
        return penalised_peak(likelihood.at_one_point)

    monkeypatch.setattr(importance, "_peaks", lambda *given: [blind(*given)])
    monkeypatch.setattr("ipcore.evidence.paper.kernel._classical_peak", blind)
    found = evidence_of(with_slip(), method=method, budget=0.05)
    assert (found.verdict, found.lower_bound) == ("unreliable", None)
    assert method != "auto" or found.warnings[0].code == "maximum_missed"


def test_draws_that_fit_well_but_are_far_too_narrow_are_caught():
    pair = sample_pair("breast_cancer")
    draws = evidence_of(pair, draws=1000).posterior
    assert not misses_maximum(pair, draws)
    centre = draws.alternative.mean(axis=0)
    assert misses_maximum(pair, Draws(draws.null, centre + (draws.alternative - centre) / 500))


@pytest.mark.parametrize("outcome", [0, 1])
def test_a_normal_prior_agrees_with_quadrature_beside_a_far_value(outcome):
    pair, logit = with_slip(outcome=outcome, slope=0.2), LINKS["logit"]
    x, y = pair.alternative.design[:, 1], pair.events
    prior = normal_priors.NormalPrior(np.array([[0.0, 1.0]]), np.zeros(1), -np.log(2 * np.pi) / 2)
    (found,) = normal_priors.marginals(
        pair.alternative.design, logit, y, pair.totals, [prior], np.random.default_rng(0)
    )
    t, at_five = np.linspace(-13, 13, 521), np.linspace(-2.5, 1, 60)
    slopes = 1e-5 * np.sinh(t)
    eta = at_five[:, None, None] + slopes[:, None] * (x - 5)
    heights = special.log_expit(np.where(y, eta, -eta)).sum(axis=2) - slopes**2 / 2 + prior.log_constant
    known = special.logsumexp(heights, b=1e-5 * np.cosh(t) * (t[1] - t[0]) * (at_five[1] - at_five[0]))
    assert abs(found.log_value - known) < 4 * found.error < 0.05


def test_a_normal_priors_draws_are_checked_against_the_classical_fit(monkeypatch):
    pair, at_mode = sample_pair("breast_cancer"), normal_priors._at_mode
    design = pair.alternative.design

    def astray(*given):
        density = at_mode(*given)
        return replace(density, centre=density.centre + 3, root=density.root / 1000)

    monkeypatch.setattr(normal_priors, "_at_mode", astray)
    flat, rng = normal_priors.flat_prior(design.shape[1]), np.random.default_rng(0)
    (found,) = normal_priors.marginals(design, LINKS["logit"], pair.events, pair.totals, [flat], rng)
    assert found.missed_maximum


def test_far_rows_are_found_in_a_column_and_off_a_ridge():
    rng, ones = np.random.default_rng(0), np.ones(200, int)
    x = rng.normal(size=200)
    design = np.column_stack([ones, x, x + 0.01 * rng.normal(size=200), np.arange(200) < 2])
    assert not FarRows.of(design, ones, 100).moved_in()
    design[5, 1] += 1
    design[9, 1:3] *= 1e4
    far = FarRows.of(design, ones, 100)
    assert far.rows.tolist() == [5, 9]
    assert np.allclose(far.moved_in()[0], design)
    assert not len(FarRows.of(far.bulk_design(), ones, 100).rows)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 6, 10, 11, 12, 13])
def test_a_sample_of_the_awkward_studies(seed):
    answer = awkward.against_reference(seed)
    assert answer.comparable
    assert abs(answer.errors_off) < 4
