import io
import json
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import ipcore
from ipcore import InputError
from ipcore import storage as saved
from ipcore.analyses.test import tested_pair as pair_for
from ipcore.api.reports import to_html
from ipcore.design.build import build_study
from ipcore.samples import SAMPLES
from ipcore.storage import files, schema
from ipcore.table import read_table
from ipcore.table.export import to_csv
from tests.result.made import BREAST, made, two_by_two, with_markup

CASES = {
    **{sample.key: lambda sample=sample: made(sample.path, **asdict(sample.spec)) for sample in SAMPLES},
    "markup": with_markup,
    "interaction": lambda: made(test="stage:receptor", adjust=()).with_prior_probability(0.2),
    "zero cell": lambda: two_by_two(
        (0, 28), (4, 30), {"prior": None, "error": np.inf, "verdict": "unreliable"}
    ),
    "awkward numbers": lambda: made(BREAST.assign(stage=np.exp(BREAST.stage) / 1e7)),
}


@pytest.fixture(scope="module")
def content():
    return saved.dump(made().record)


def opened_from(content):
    return ipcore.Result(saved.parse(content))


def altered(content, name, change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for member in old.namelist():
            new.writestr(member, change(old.read(member).decode()) if member == name else old.read(member))
    return buffer.getvalue()


@pytest.mark.parametrize("case", CASES)
def test_a_saved_analysis_opens_unchanged_and_restores_the_same_models(case):
    result = CASES[case]()
    opened = opened_from(saved.dump(result.record))
    assert opened.to_dict() == result.to_dict()
    assert str(opened) == str(result)
    assert np.array_equal(opened.evidence.posterior.alternative, result.evidence.posterior.alternative)

    frame, spec = saved.restore(opened.record)
    before = pair_for(result.study, "logit", "quantiles")
    for source in (frame, to_csv(frame)):
        after = pair_for(build_study(read_table(source), spec), "logit", "quantiles")
        assert np.array_equal([before.events, before.totals], [after.events, after.totals])
        for old, new in zip(before.models, after.models, strict=True):
            assert np.array_equal(old.design, new.design)
            assert np.array_equal(old.repeats, new.repeats)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("analysis.json", '"version": 1', '"version": 2', "newer ipcore"),
        ("analysis.json", "ipcore analysis", "something else", "not an analysis"),
        ("analysis.json", '"seed": 1', '"seed": "one"', "damaged: settings.seed"),
        ("analysis.json", "1.158", "NaN", "damaged"),
        ("analysis.json", "1.158", "1e999", "damaged"),
        ("analysis.json", '"reference": "2"', '"reference": "9"', "damaged: the levels"),
        ("table.csv", "2,12", "13,12", "damaged: its counts"),
        ("prior-h1.csv", "\n", ",0\n", "damaged: prior-h1.csv"),
    ],
)
def test_an_altered_file_gets_a_clear_message(content, name, old, new, message):
    with pytest.raises(InputError, match=message):
        opened_from(altered(content, name, lambda text: text.replace(old, new)))


def test_any_damage_is_refused_or_harmless(content):
    rng, expected = np.random.default_rng(1), opened_from(content).to_dict()
    for place in [*rng.integers(0, len(content), 30), *range(len(content) - 400, len(content), 3)]:
        with pytest.raises(InputError):
            opened_from(content[:place])
        flipped = bytearray(content)
        flipped[place] ^= 1 << rng.integers(8)
        try:
            assert opened_from(bytes(flipped)).to_dict() == expected
        except InputError as error:
            assert "ipcore" in str(error) or "damaged" in str(error)


def test_a_file_that_unpacks_too_far_is_refused(content, monkeypatch):
    monkeypatch.setattr(schema, "MAX_BYTES", 500_000)
    with pytest.raises(InputError, match="MB"):
        opened_from(altered(content, "table.csv", lambda text: text + " " * 600_000))


def test_keys_added_by_a_later_release_are_ignored(content):
    later = altered(content, "analysis.json", lambda text: json.dumps(json.loads(text) | {"new": 1}))
    assert "0.761" in to_html(opened_from(later))


def test_a_version_1_file_opens_for_ever():
    result = ipcore.load(Path(__file__).with_name("version-1.ipcore"))
    assert (result.subjects, result.events, result.seed, result.version) == (192, 54, 1, "0.1.0")
    assert result.log_bayes_factor == pytest.approx(1.174274, abs=1e-6)
    assert result.coefficients[-1].ratio == pytest.approx(2.51, abs=0.005)
    assert "Plotly.newPlot" in to_html(result)

    frame, spec = saved.restore(result)
    again = ipcore.analyze(frame, **asdict(spec), **asdict(result.settings))
    error = np.hypot(result.log_bayes_factor_error, again.log_bayes_factor_error)
    assert abs(again.log_bayes_factor - result.log_bayes_factor) < 4 * error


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
