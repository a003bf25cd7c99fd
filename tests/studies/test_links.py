import numpy as np
import pytest

import ipcore
from ipcore.glm.links import LINKS
from ipcore.views.links import curves_chart
from tests.studies.tables import BEETLES, BREAST, COUNTS, PATHS, RECEPTOR, use_engine

CLOGLOG_OVER_LOGIT = 3.9605  # by brute force, ± 0.0025


def beetles(**options):
    return ipcore.links(PATHS["beetles"], **(BEETLES | {"seed": 1} | options))


def by_link(monkeypatch, **answers):
    use_engine(
        monkeypatch, lambda pair, *_: answers.get(pair.alternative.link.name, (-5.0, 0.01, "reliable"))
    )


def test_two_links_give_the_known_value_and_the_keys_of_a_test():
    keys = beetles(link="cloglog", versus="logit").to_dict()
    assert abs(keys["log_bayes_factor"] - CLOGLOG_OVER_LOGIT) < 4 * keys["log_bayes_factor_error"] + 0.01
    assert keys["p_value_lrt"] is None and keys["p_value_wald"] is None
    assert ipcore.analyze(BREAST, **RECEPTOR, method="schwarz").to_dict().keys() - keys.keys() == {
        "design",
        "effects",
        "imputation",
        "missing",
        "nonlinearity",
        "sensitivity",
        "splines",
        "trend",
    }


def test_the_ranking_of_the_beetles():
    result = beetles(length=20_000)  # a set length, as the log link is slow to reach a precision
    best = result.links[0]
    assert (best.link, best.rank, result.links[-1].link) == ("cloglog", (1, 1), "log")
    assert abs(best.log_bayes_factor - CLOGLOG_OVER_LOGIT) < 4 * best.log_bayes_factor_error + 0.01
    assert sum(link.posterior_probability or 0 for link in result.links) == pytest.approx(1)


def test_a_saturated_model_cannot_tell_links_apart():
    ranking = ipcore.links(BREAST, **COUNTS, adjust="stage")
    assert [(link.posterior_probability, link.rank) for link in ranking.links] == [(0.2, (1, 5))] * 5
    test = ipcore.links(BREAST, **COUNTS, adjust="stage:receptor", versus="log")
    assert test.posterior_probability == 0.5
    assert all("cannot tell the links apart" in result.sentence for result in (ranking, test))


def test_links_that_fit_alike_are_called_so(monkeypatch):
    use_engine(monkeypatch, lambda *_: (0.3, 0.01, "reliable"))
    assert "hardly tell the links apart" in beetles().sentence
    use_engine(monkeypatch, lambda *_: (1.3, 0.01, "reliable"))
    assert "hardly" not in beetles().sentence


def test_a_lead_that_the_fit_does_not_explain_is_put_down_to_the_prior(monkeypatch):
    by_link(monkeypatch, probit=(3.0, 0.01, "reliable"))  # its log-likelihood is 0.6 above logit's
    for result in (beetles(), beetles(link="probit", versus="logit")):
        assert "lead of probit over logit comes more from its prior" in result.warnings[0]
    by_link(monkeypatch, cloglog=(3.96, 0.01, "reliable"))
    assert beetles().warnings == ()


def test_a_link_that_is_far_behind_gets_less_work(monkeypatch):
    calls = use_engine(monkeypatch, lambda *_: (0.3, 0.01, "reliable"))
    beetles()
    asked = {pair.alternative.link.name: effort.log_error for pair, effort in calls}
    assert asked["cloglog"] == asked["probit"] < asked["cauchit"] < asked["log"]


def test_a_lead_within_the_error_is_no_lead(monkeypatch):
    by_link(monkeypatch, probit=(0.1, 0.2, "rough"))
    result = beetles()
    assert "are level" in result.sentence and result.links[0].rank == (1, 2) and result.verdict == "rough"


@pytest.mark.parametrize(("lost", "verdict"), [("cloglog", "unreliable"), ("log", "reliable")])
def test_a_failed_run_spoils_the_ranking_only_if_that_link_fits_well(monkeypatch, lost, verdict):
    by_link(monkeypatch, **{lost: (9.0, 0.01, "unreliable")})
    result = beetles()
    assert (result.links[-1].link, result.links[-1].posterior_probability) == (lost, None)
    assert result.verdict == verdict and ("may be better" in result.sentence) == (verdict == "unreliable")


def test_a_curve_is_the_fitted_model():
    record = beetles(method="schwarz").record
    marks = curves_chart(record.study, record.fits).panels[0].marks
    cloglog = next(mark for mark in marks if mark.name == LINKS["cloglog"].label)
    assert cloglog.y == pytest.approx(1 - np.exp(-np.exp(-39.572 + 22.041 * cloglog.x)), abs=1e-3)
    assert marks[-1].y[[0, -1]] == pytest.approx([6 / 59, 1])


@pytest.mark.parametrize(
    ("adjust", "panels"),
    [("lwt", 1), (["lwt", "race"], 3), (["lwt", "age"], 1), (["race", "smoke"], 1), ([], 1)],
)
def test_rows_of_single_subjects_are_pooled_in_the_figure(adjust, panels):
    result = ipcore.links(PATHS["birthwt"], outcome="low", adjust=adjust, versus="probit", method="schwarz")
    chart = curves_chart(result.record.study, result.record.fits)
    assert len(chart.panels) == panels and all(len(panel.marks[-1].x) <= 10 for panel in chart.panels)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"versus": "logit"}, "Both links"),
        ({"versus": "tobit"}, "no link"),
        ({"prior_probability": 0.2}, "equal"),
    ],
)
def test_bad_choices_are_refused(options, words):
    with pytest.raises(ipcore.InputError, match=words):
        beetles(**options)
