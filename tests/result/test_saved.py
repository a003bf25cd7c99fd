"""What is saved opens unchanged, in every version of the format."""

import io
import json
import pickle
import zipfile
from dataclasses import asdict, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore import InputError
from ipcore.analyses.coefficients import Coefficient
from ipcore.analyses.models import tested_pair as pair_for
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.analyses.test import HypothesisTest
from ipcore.api import saving
from ipcore.api.presentable import Presentable
from ipcore.api.reports import to_html
from ipcore.api.saving import Work
from ipcore.design.build import build_study
from ipcore.design.coding import Factor, Linear
from ipcore.design.samples import SAMPLES
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, Study
from ipcore.evidence.record import Draws, Evidence
from ipcore.render import chart, document
from ipcore.storage import files
from ipcore.table import Declared, read_table
from ipcore.table.frames import to_csv
from ipcore.table.read import parse
from ipcore.views.notices import worded
from ipcore.views.view import View
from tests.result.made import BREAST, made, two_by_two, with_markup
from tests.table.test_declared import marked_xlsx, marks

CASES = {
    **{sample.key: lambda sample=sample: made(sample.path, **asdict(sample.spec)) for sample in SAMPLES[:4]},
    "markup": with_markup,
    "every rule": lambda: ipcore.analyze(
        SAMPLES[0].path, **asdict(SAMPLES[0].spec), sensitivity=True, design="cohort", threshold=1.5, seed=1
    ),
    "interaction": lambda: made(test="stage:receptor", adjust=()).with_prior_probability(0.2),
    "zero cell": lambda: two_by_two(
        (0, 28), (4, 30), {"prior": None, "error": np.inf, "verdict": "unreliable"}
    ),
    "awkward numbers": lambda: made(BREAST.assign(stage=np.exp(BREAST.stage) / 1e7)),
    "labels": lambda: made(
        numeric="stage", per={"stage": 2}, label={"deaths": "Death", "receptor": "ER", "receptor:1": "low"}
    ),
}


def reopened(work):
    return saving.parse(saving.dump(work))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_test_opens_unchanged_and_restores_the_same_models(case):
    result = CASES[case]()
    work = reopened(Work({"test": result}))
    opened = work.results["test"]
    for again in (opened, ipcore.Result(opened.record)):  # as published, and worded anew from the record
        assert (again.to_dict(), str(again)) == (result.to_dict(), str(result))
    assert opened.with_prior_probability(0.1).to_dict() == result.with_prior_probability(0.1).to_dict()
    assert np.array_equal(
        opened.record.evidence.posterior.alternative, result.record.evidence.posterior.alternative
    )

    assert work.collapsed and work.settings.prior_probability == result.prior_probability
    study = build_study(work.table, work.spec)
    assert (study.dropped, study.dropped_by_column) == (
        result.record.study.dropped,
        result.record.study.dropped_by_column,
    )
    assert study.event_label == result.record.study.event_label
    assert study.design(study.test).labels == result.record.study.design(study.test).labels
    before = pair_for(result.record.study, "logit", "quantiles")
    for table in (work.table, read_table(to_csv(work.table.frame))):
        after = pair_for(build_study(table, work.spec), "logit", "quantiles")
        assert np.array_equal([before.events, before.totals], [after.events, after.totals])
        for old, new in zip(before.models, after.models, strict=True):
            assert np.array_equal(old.design, new.design)
            assert np.array_equal(old.repeats, new.repeats)


def every_block(_):
    x, y = [1.0, 2.0], np.array([0.5, np.nan])
    drawn = [
        chart.Line(x, y, "dot", name="a", color=2),
        chart.Band(x, y, [1, np.inf]),
        chart.Points(x, y, y_interval=(y, y)),
        chart.Bars(x, x, horizontal=True),
        chart.Rule("x", 1),
    ]
    figure = chart.Chart("Chart", [chart.Panel(drawn, chart.Axis("x", log=True, range=(1, 2)))])
    blocks = [
        document.Paragraph("<b>Lead</b>", "lead", cites=("Grid",)),
        document.Facts([("a", "b")]),
        document.ResultTable(["a", "b"], [["1", "2"]], title="Grid"),
        document.Figure(figure),
    ]
    return document.Document("New", blocks, [document.Heading("Details")])


NEW_KIND = Presentable(None, View("new", every_block, every_block, lambda _: {"rows": [{"mean": 0.5}]}))


def test_a_new_kind_of_result_needs_no_storage_code(tmp_path):
    ipcore.save(tmp_path / "a.ipcore", NEW_KIND, made(), made(seed=2))
    new, first, second = ipcore.load(tmp_path / "a.ipcore")
    assert (new.rows, first.seed, second.seed) == (({"mean": 0.5},), 1, 2)
    assert (new.to_json(), str(new)) == (NEW_KIND.to_json(), str(NEW_KIND))
    assert new.report_document().blocks[-1].chart.panels[0].marks[1].high == (1, np.inf)
    assert "Figure 1. Chart" in to_html(new)
    ipcore.save(tmp_path / "b.ipcore", pickle.loads(pickle.dumps(new)))
    assert ipcore.load(tmp_path / "b.ipcore").to_dict() == NEW_KIND.to_dict()


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


def test_no_field_is_left_out_of_the_format():
    """A new field needs a key in storage/schema.py, and a line in the docs."""
    content = saving.dump(Work({"test": made(), "new": NEW_KIND}, table=read_table(BREAST)))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        saved = {name: json.loads(archive.read(name)) for name in archive.namelist() if name.endswith("json")}
    test = saved["1/analysis.json"]
    stored_otherwise = {
        Spec: (test["source"]["options"], ""),
        Settings: (test["settings"], ""),
        Question: (test["source"], "study spec settings source unused"),
        Study: (test["table"], "events totals warnings incomplete anchors"),
        Covariate: (test["table"]["covariates"], "values coding"),
        Factor: (test["table"]["covariates"], ""),
        Linear: (test["table"]["covariates"], ""),
        Coefficient: (test["result"]["coefficients"], ""),
        Evidence: (test["result"], "error prior posterior"),
        Draws: ({}, "null alternative replicate"),
        HypothesisTest: (
            test["result"],
            "question evidence fit_warnings version sensitivity shape_evidence shapes_pooled complete_cases",
        ),
        Declared: (saved["source.json"], "flow gaps excluded"),
    }
    drawn = [*document.Block.__args__, document.Document, chart.Chart, chart.Panel, chart.Axis]
    for kind in (*drawn, *chart.Mark.__subclasses__()):
        stored_otherwise[kind] = saved["2/published.json"], ""
    for kind, (keys, others) in stored_otherwise.items():
        assert {field.name for field in fields(kind)} - keys_in(keys) - set(others.split()) == set(), kind


AWKWARD = pd.DataFrame(
    {
        "row": [0.1 + 0.2, None, -1e-300],
        "=text": ["a;=1", 'say "no", twice', "NA"],
        "grade": pd.Categorical(["low", "high", None], ["low", "high"], ordered=True),
        "dose": pd.Categorical([10, 2, 2], [10, 2], ordered=True),
        "site": pd.Categorical([1.5, 2, 2]),
        "n": [1, None, 10**14],
    }
)


@pytest.mark.parametrize(
    "read",
    [lambda: read_table(AWKWARD), lambda: parse(marked_xlsx()), lambda: parse(b"a,b\n1,x\nNA,NA\n2,y")],
)
def test_the_source_table_opens_with_all_that_it_declares(read):
    table = read()
    spec, settings = Spec(outcome="n", label={"n": "Number"}), Settings(link="log", threshold=1.5)
    work = reopened(Work({}, spec, settings, {"lengths": [1, 10]}, table, "Mine"))
    assert (work.spec, work.settings, work.choices, work.title) == (
        spec,
        settings,
        {"lengths": [1, 10]},
        "Mine",
    )
    pd.testing.assert_frame_equal(work.table.frame, table.frame)
    assert marks(work.table) == marks(table)
    assert vars(replace(work.table.declared, missing={})) == vars(replace(table.declared, missing={}))
    assert [*map(worded, work.table.notices_for(["g"]))] == [*map(worded, table.notices_for(["g"]))]


def test_the_file_holds_the_table_only_if_asked_and_says_so():
    frame = BREAST.assign(patient=[f"Name {letter}" for letter in "ABCDEF"])
    for table in (None, read_table(frame)):
        work = Work({"test": made(frame)}, table=table)
        with zipfile.ZipFile(io.BytesIO(saving.dump(work))) as archive:
            assert any(b"Name A" in archive.read(name) for name in archive.namelist()) == bool(table)
        assert saving.contents(reopened(work)) == saving.contents(work)
        assert ("6 rows and 5 columns" if table else "No other column") in saving.contents(work)[-1]


def test_a_version_3_file_opens_for_ever():
    path = Path(__file__).with_name("version-3.ipcore")
    work = saving.parse(path.read_bytes())
    result = work.results["test"]
    assert (work.spec.where, result.subjects, result.flow[0].remaining) == (("age >= 18",), 164, 189)
    assert result.nonlinearity.verdict == "reliable"
    again = build_study(work.table, work.spec)
    assert again.flow == result.record.study.flow
    assert np.array_equal(again.design(again.test).matrix, result.record.study.design(again.test).matrix)


@pytest.mark.parametrize(("options", "version"), [({}, 2), ({"where": "stage < 3"}, 3)])
def test_only_work_that_an_older_release_would_misread_is_version_3(options, version):
    result = ipcore.analyze(
        BREAST, events="deaths", total="total", test="receptor", method="schwarz", **options
    )
    with zipfile.ZipFile(io.BytesIO(saving.dump(Work({"test": result})))) as archive:
        assert json.loads(archive.read("analysis.json"))["version"] == version


def test_a_version_2_file_opens_for_ever():
    path = Path(__file__).with_name("version-2.ipcore")
    test, subgroups, plan = ipcore.load(path)
    assert (test.subjects, test.seed, test.design, len(test.sensitivity.rules)) == (192, 1, "cohort", 2)
    assert test.with_threshold(2).effects[0].probability_beyond < test.effects[0].probability_beyond
    assert ([group.subjects for group in subgroups.groups], plan.size) == ([67, 96, 29], 200)
    assert "Plotly.newPlot" in to_html(test, subgroups, plan)
    work = saving.parse(path.read_bytes())
    assert not work.collapsed and work.spec.label == {"receptor": "receptor level"} and work.choices
    assert build_study(work.table, work.spec).totals.sum() == 192


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}.{key}") for key, item in value.items()))
    return {path}.union(*(key_paths(item, path) for item in value)) if isinstance(value, list) else {path}


def test_every_key_of_version_2_is_still_written():
    """The options are saved under the names of their fields, so renaming a field would change the format."""
    path = Path(__file__).with_name("version-2.ipcore")
    again = io.BytesIO(saving.dump(saving.parse(path.read_bytes())))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(again) as new:
        for name in filter(lambda name: name.endswith(".json"), old.namelist()):
            assert key_paths(json.loads(old.read(name))) <= key_paths(json.loads(new.read(name))), name


def test_a_version_1_file_opens_for_ever():
    path = Path(__file__).with_name("version-1.ipcore")
    result = ipcore.load(path)
    assert (result.subjects, result.events, result.seed, result.version) == (192, 54, 1, "0.1.0")
    assert result.log_bayes_factor == pytest.approx(1.174274, abs=1e-6)
    assert result.coefficients[-1].ratio == pytest.approx(2.51, abs=0.005)
    assert "Plotly.newPlot" in to_html(result)
    assert reopened(Work({"test": result})).results["test"].to_dict() == result.to_dict()

    work = saving.parse(path.read_bytes())
    again = ipcore.analyze(work.table.frame, **asdict(work.spec), **asdict(work.settings))
    error = np.hypot(result.log_bayes_factor_error, again.log_bayes_factor_error)
    assert abs(again.log_bayes_factor - result.log_bayes_factor) < 4 * error


def test_only_results_are_saved(tmp_path):
    for wrong in ((), (BREAST,)):
        with pytest.raises(InputError, match="Only results"):
            ipcore.save(tmp_path / "a.ipcore", *wrong)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.ipcore"
    ipcore.save(path, made())
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        ipcore.save(path, made(seed=2))
    assert ipcore.load(path).seed == 1
    assert list(tmp_path.iterdir()) == [path]
