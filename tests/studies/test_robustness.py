import pandas as pd
import pytest

import ipcore
from ipcore.views.test.rules import finding
from tests.studies.tables import BREAST, PATHS, RECEPTOR, use_engine

KNOWN = {  # log Bayes factors by brute force
    ("logit", "repeats"): 1.158,
    ("logit", "minimal"): 0.703,
    ("logit", "quantiles"): 1.158,
    ("probit", "repeats"): 1.145,
    ("cloglog", "repeats"): 1.295,
    ("cauchit", "repeats"): 0.914,
    ("log", "repeats"): 1.376,
}


def study(**options):
    return ipcore.robustness(BREAST, **(RECEPTOR | {"seed": 1} | options))


def by_link(monkeypatch, usual=(1.0, 0.02, "reliable"), **special):
    def answer(pair, effort, rng):
        if isinstance(given := special.get(pair.null.link.name, usual), Exception):
            raise given
        return given

    return use_engine(monkeypatch, answer)


def test_breast_cancer_has_the_known_values_and_the_conclusion_holds():
    result = study()
    for (link, rule), known in KNOWN.items():
        evidence = result.record.cell(link, rule).evidence
        assert abs(evidence.log_bayes_factor - known) < 4 * evidence.error + 0.02, (link, rule)
    assert result.intrinsic_probit.posterior_probability == pytest.approx(0.690, abs=0.01)
    assert result.holds is True and "holds under all 10" in result.sentence


def test_rules_with_the_same_samples_share_a_run(monkeypatch):
    calls = by_link(monkeypatch)
    assert study().record.cell("log", "quantiles").same_as == ("repeats",) and len(calls) == 10
    result = ipcore.robustness(PATHS["birthwt"], outcome="low", test="smoke", adjust="age")
    assert not any(cell.same_as for cell in result.cells) and len(calls) == 25


@pytest.mark.parametrize(
    ("log", "holds", "words"),
    [
        ((-1.0, 0.02, "reliable"), False, "depends on the choice"),
        ((-0.1, 0.2, "rough"), None, "cannot be told from one half"),
        ((0.1, 0.2, "rough"), None, "cannot be told from one half"),
        ((-9.0, 0.01, "unreliable"), None, "under 8 of the 10 choices"),
        ((1.0, 0.02, "approximate"), None, "By an approximate method"),
        (ipcore.InputError("Too hard."), None, "holds where it could be checked"),
    ],
)
def test_the_sentence_minds_errors_and_verdicts(monkeypatch, log, holds, words):
    by_link(monkeypatch, log=log)
    result = study()
    assert result.holds is holds and words in result.sentence


@pytest.mark.parametrize(("method", "holds"), [("schwarz", None), ("auto", True)])
def test_the_training_rules_and_robustness_give_one_answer_on_whether_the_conclusion_holds(method, holds):
    options = {"method": method, "prior_probability": 0.9, "seed": 1}
    assert ipcore.analyze(BREAST, **RECEPTOR, **options, sensitivity=True).sensitivity["holds"] is holds
    assert study(**options).holds is holds


def test_the_results_blame_an_approximate_method_and_not_the_range_for_an_open_conclusion():
    options = {"method": "kde", "length": 1000, "prior_probability": 0.9, "seed": 1, "sensitivity": True}
    result = ipcore.analyze(BREAST, **RECEPTOR, **options)
    assert result.sensitivity["holds"] is None
    assert "an approximate method cannot tell" in finding(result.record)


def test_a_failed_cell_is_reported_without_a_number(monkeypatch):
    by_link(monkeypatch, log=ipcore.InputError("Too hard."), logit=(5.0, 0.01, "unreliable"))
    keys = study().to_dict()
    lost = [cell for cell in keys["cells"] if cell["posterior_probability"] is None]
    assert [cell["verdict"] for cell in lost] == ["unreliable"] * 3 + ["failed"] * 3
    assert "Too hard." in keys["warnings"][0]


def test_the_reader_is_told_what_the_priors_and_the_table_cannot_show(monkeypatch):
    by_link(monkeypatch)
    assert (study().notes, study().warnings) == ((), ())
    by_link(monkeypatch, usual=(-1.0, 0.02, "reliable"))
    result = ipcore.robustness(pd.read_csv(BREAST).assign(deaths=0), **RECEPTOR)
    assert "is bounded" in result.notes[0] and "No subject had the event" in result.warnings[-1]


def test_the_prior_probability_turns_the_conclusion_where_it_is_said_to(monkeypatch):
    by_link(monkeypatch, log=(2.0, 0.02, "reliable"))
    assert "above 28%" in " ".join(str(study()).split()) and "below 11%" in " ".join(str(study()).split())
    assert "an association is more probable" in study(prior_probability=0.28).sentence
    assert study(prior_probability=0.2).holds is False
    assert "an association is less probable" in study(prior_probability=0.11).sentence
