"""The parts of the chain, each against its definition."""

import collections
import pickle

import numpy as np
import pytest
from scipy import special, stats

from ipcore.chain import arcsine, log_link
from ipcore.chain.basis import draw_bases, draw_tilted_bases
from ipcore.chain.chain import Chain
from ipcore.glm.links import LINKS, link_named
from tests.engine import brute_force
from tests.engine.pairs import made_pair, sample_pair


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize("name", LINKS)
def test_link_agrees_with_its_textbook_form(name):
    link, (forward, inverse) = link_named(name), brute_force.LINKS[name]
    p = np.linspace(0.01, 0.99, 23)
    eta = link.eta(p, 1 - p)
    np.testing.assert_allclose(eta, forward(p), atol=1e-10)
    np.testing.assert_allclose(np.exp([link.log_p(eta), link.log_q(eta)]), [p, 1 - p])
    slope = (inverse(eta + 1e-6) - inverse(eta - 1e-6)) / 2e-6
    np.testing.assert_allclose(np.exp(link.log_slope(eta)), slope, rtol=1e-6)
    assert pickle.loads(pickle.dumps(link)) is link


@pytest.mark.parametrize("name", LINKS)
def test_tables_make_the_round_trip_without_drift(name, rng):
    link = link_named(name)
    to_angle, to_eta, log_j = arcsine.link_tables(link)
    for u in [*rng.uniform(0, np.pi / 2, 200), 1e-7, np.pi / 2 - 1e-5]:
        eta = arcsine.eta_at(to_eta, u)
        assert arcsine.at_eta(to_angle, eta) == pytest.approx(u, abs=1e-7)
        assert arcsine.at_eta(log_j, eta) == pytest.approx(link.log_jeffreys(np.array(eta)), abs=1e-4)


@pytest.mark.parametrize("size", [1, 2, 30, 5000])
def test_kappa_is_the_mean_over_training_sample_sizes(size):
    q, d = np.arange(1, size + 1)[:, None], np.array([0, 1e-4, 0.01, 0.3, 0.9, 1.5])
    log_peak = q * np.log(4) - special.gammaln(2 * q + 1) + 2 * special.gammaln(q + 1)
    direct = np.exp(log_peak + 2 * q * np.log(np.cos(d))).mean(axis=0)
    np.testing.assert_allclose(arcsine.kappa(size, d), direct, rtol=1e-8)
    tabled = [arcsine.transfer(arcsine.kappa_table(size)[None], 0, 0.0, v) for v in d]
    np.testing.assert_allclose(tabled, direct, rtol=2e-3)


@pytest.mark.parametrize(("size", "p"), [(1, 0.3), (12, 0.9), (3000, 0.002)])
def test_noise_has_the_law_of_a_binomial_then_a_beta(size, p, rng):
    def noisy(size):
        table = arcsine.noise_table(size)[None]
        return (
            np.sin([arcsine.add_noise(table, 0, np.arcsin(np.sqrt(p)), x) for x in rng.random(20_000)]) ** 2
        )

    q = rng.integers(1, size + 1, 100_000)
    s = rng.binomial(q, p)
    explicit = rng.beta(s + 0.5, q - s + 0.5)
    assert stats.ks_2samp(noisy(size), explicit).pvalue > 1e-4
    assert stats.ks_2samp(noisy(2 * size), explicit).pvalue < 1e-4


@pytest.mark.parametrize("tries", [1, 5])
def test_bases_come_as_subjects_in_random_order(tries, rng):
    # One level is so rare that waiting for it gives way to a direct draw.
    pair = made_pair([[0, 0, 0, 1, 1]], [[0, 1, 2, 0, 1]], [0] * 5, [900, 300, 100, 1, 3])
    model, count = Chain.of(pair).models[1], 40_000
    rows, inverses, log_dets, log_weights = draw_tilted_bases(model, np.arange(1.0, 6), tries, count, rng)
    chances = collections.Counter()
    for basis, chance in brute_force.all_bases(pair.alternative.design, pair.totals):
        chances[tuple(sorted(basis))] += chance
    for basis, chance in chances.items():
        terms = (np.sort(rows) == basis).all(axis=1) * np.exp(log_weights)
        assert abs(terms.mean() - chance) < 4.5 * max(terms.std(), np.sqrt(chance)) / np.sqrt(count)
    np.testing.assert_allclose(
        model.design[rows[:50]] @ inverses[:50], np.tile(np.eye(3), (50, 1, 1)), atol=1e-9
    )
    np.testing.assert_allclose(log_dets[:50], np.linalg.slogdet(model.design[rows[:50]])[1], atol=1e-9)


def test_a_recalled_training_sample_has_its_conditional_law(rng):
    size, u, v = 6, 0.5, 0.9
    chances = {
        (q, s): stats.binom.pmf(s, q, np.sin(u) ** 2) * stats.beta.pdf(np.sin(v) ** 2, s + 0.5, q - s + 0.5)
        for q in range(1, size + 1)
        for s in range(q + 1)
    }
    cut, seen = (
        log_link.Region(
            np.empty((0, 0)), np.empty((0, 0)), np.empty((2, 1)), np.empty((0, 0, 0)), np.zeros(1)
        ),
        collections.Counter(),
    )
    for _ in range(8000):
        log_link.recall_training_sample(cut, 0, size, u, v, rng)
        seen[round(cut.shapes.sum() - 1), round(cut.shapes[0, 0] - 0.5)] += 1
    expected = np.array(list(chances.values())) * 8000 / sum(chances.values())
    assert stats.chisquare([seen[key] for key in chances], expected).pvalue > 1e-4


@pytest.fixture
def thin_region(rng):
    """Three nearly collinear rows, far from the constraints, so that about one draw in 5,000 is valid."""
    x, z = [0, 0.1, 0.2, -1, 1, 0, 0], [0, 0.11, 0.2, 0, 0, -1, 1]
    model = Chain.of(made_pair([x], [z], [0] * 7, [1] * 7, link="log")).models[1]
    rows = np.arange(3)
    cut = log_link.region_of(model, rows, np.linalg.inv(model.design[rows]))
    cut.shapes[:] = [[0.5, 2.5, 0.5], [1.5, 0.5, 3.5]]
    eta = np.log(rng.beta(*cut.shapes, (4_000_000, 3)))
    return cut, eta[(eta @ cut.slopes[:3] < 0).all(axis=1)]


@pytest.mark.slow
def test_the_cut_posterior_and_its_chance_agree_with_plain_rejection(thin_region, rng):
    cut, valid = thin_region
    assert 100 < len(valid) < 2000  # so the samplers behind rejection do most of the work
    drawn = np.empty((1500, 3))
    for eta in drawn:
        log_link.draw_inside(cut, eta, rng)
    assert (drawn @ cut.slopes[:3] < 1e-9).all()
    assert stats.ks_2samp(drawn[:, 1], valid[:, 1]).pvalue > 1e-4
    factors = np.array([log_link.inverse_validity(cut, rng) for _ in range(800)])
    error = np.hypot(stats.sem(factors) / factors.mean(), len(valid) ** -0.5)
    assert abs(np.log(factors.mean() * len(valid) / 4e6)) < 4 * error


def test_the_corners_of_the_design_decide_validity(rng):
    columns = [rng.integers(2, size=300), *rng.normal(size=(2, 300))]
    model = Chain.of(made_pair(columns[:2], columns[2:], [0] * 300, [1] * 300, link="log")).models[1]
    theta = rng.normal(size=(4, 500))
    assert len(model.constraints) < 50
    np.testing.assert_allclose((model.constraints @ theta).max(axis=0), (model.design @ theta).max(axis=0))


def test_the_whitened_design_gives_the_users_risks(rng):
    pair = sample_pair("beetles")
    model, theta = Chain.of(pair).models[1], rng.normal(size=2)
    np.testing.assert_allclose(
        pair.alternative.design @ model.to_user @ theta, model.design @ theta, atol=1e-10
    )
    assert draw_bases(model, 3, rng)[0].shape == (3, 2)
