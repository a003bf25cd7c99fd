"""The warning of a stopped analysis counts what its table shows."""

from types import SimpleNamespace

import pandas as pd

import ipcore
from ipcore.analyses.batch import UNFINISHED, Outcome, stop_notices
from ipcore.analyses.related import RelatedTest
from ipcore.core.runs import finish
from ipcore.core.workers import InlineExecutor
from ipcore.evidence.record import Verdict
from ipcore.views.notices import stated


def test_a_stopped_sequence_counts_every_look_in_its_table(monkeypatch):
    def stop_at_first_answer(run, progress):
        return finish(run, lambda step: step.can_stop)

    monkeypatch.setattr("ipcore.api.questions.drive", stop_at_first_answer)
    # The first year has nobody exposed, so its look cannot be tested.
    table = pd.DataFrame({"year": [1, 2, 2, 3, 3, 4, 4], "x": [0, 0, 1, 0, 1, 0, 1], "ill": 5, "n": 20})
    options = {"events": "ill", "total": "n", "test": "x", "order": "year", "executor": InlineExecutor()}
    found = ipcore.sequence(table, **options)
    assert [step["verdict"] for step in found.steps] == ["untestable", "stopped", "stopped", "reliable"]
    assert "Of its 4 looks, 1 was finished, 2 were not run and 1 could not be tested." in " ".join(
        str(found).split()
    )


def test_a_run_that_was_cut_short_with_an_answer_is_counted():
    evidence = SimpleNamespace(verdict=Verdict.ROUGH)
    (notice,) = stop_notices([Outcome(evidence), Outcome(evidence, stopped=True), UNFINISHED])
    assert "1 was finished, 1 was cut short with an answer and 1 was not run" in stated(notice)
    assert not stop_notices([Outcome(evidence), RelatedTest(None, stopped=True, testable=False)])
