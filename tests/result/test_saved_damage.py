"""A saved file that is damaged, altered or too large gets a clear refusal."""

import contextlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ipcore import InputError
from ipcore.api import saving
from ipcore.api.reports import to_html
from ipcore.storage import archive
from ipcore.storage.work import unpack
from ipcore.table import read_table
from ipcore.views.notices import worded
from tests.result.made import BREAST, made
from tests.result.test_saved import NEW_KIND

VERSION_1 = Path(__file__).with_name("version-1.ipcore").read_bytes()


@pytest.fixture(scope="module")
def content():
    return saving.dump(saving.Work({"test": made(), "new": NEW_KIND}, table=read_table(BREAST)))


def altered(content, name, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        for member in old.namelist():
            if member == name:
                new.writestr(member, change(old.read(member).decode()), zipfile.ZIP_DEFLATED)
            else:
                new.writestr(member, old.read(member))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("analysis.json", '"version": 2', '"version": 4', "newer ipcore"),
        ("analysis.json", "ipcore analysis", "something else", "not an analysis"),
        ("analysis.json", '"new"', '"new", "more"', "3/published.json is missing"),
        ("1/analysis.json", '"seed": 1', '"seed": "one"', "damaged: settings.seed"),
        ("1/analysis.json", '"events": "deaths",', "", "damaged: source.options.events"),
        ("1/analysis.json", '"r_hat": 1.001,', "", "damaged: result.r_hat"),
        ("analysis.json", '"new"', '"test"', "damaged: results"),
        ("1/analysis.json", '"logit"', '"other"', "no link 'other'"),
        ("1/analysis.json", "1.158", "NaN", "damaged"),
        ("1/analysis.json", "1.158", "1e999", "damaged"),
        ("1/analysis.json", '"reference": "2"', '"reference": "9"', "damaged: the levels"),
        ("1/table.csv", "2,12", "13,12", "damaged: its counts"),
        ("1/prior-h1.csv", "\n", ",0\n", "damaged: prior-h1.csv"),
        ("2/published.json", '"x":[1.0,2.0]', '"x":[1.0]', "damaged: summary.blocks.3.chart"),
        ("2/published.json", '"dot"', '"<script>"', "damaged"),
        ("2/published.json", '"New"', '"\\ud800"', "damaged: summary.title"),
        ("2/published.json", "0.5}", "1e999}", "damaged: json"),
        ("source.csv", ",55", ",many", "damaged"),
        ("source.json", '"weight":null', '"weight":"absent"', "damaged: source.json"),
    ],
)
def test_an_altered_file_gets_a_clear_message(content, name, old, new, message):
    with pytest.raises(InputError, match=message):
        saving.parse(altered(content, name, lambda text: text.replace(old, new)))


@pytest.mark.slow
def test_any_damage_to_the_bytes_is_refused_or_harmless():
    rng, expected = np.random.default_rng(1), unpack(VERSION_1).entries["test"].test.coefficients
    for place in [*rng.integers(0, len(VERSION_1), 30), *range(len(VERSION_1) - 400, len(VERSION_1), 3)]:
        with pytest.raises(InputError):
            unpack(VERSION_1[:place])
        flipped = bytearray(VERSION_1)
        flipped[place] ^= 1 << rng.integers(8)
        with contextlib.suppress(InputError):
            assert unpack(bytes(flipped)).entries["test"].test.coefficients == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["analysis.json", "1/analysis.json", "2/published.json", "source.json"])
def test_any_wrong_value_is_refused_or_harmless(content, name):
    rng = np.random.default_rng(2)

    def spoilt(value):
        if not (isinstance(value, dict | list) and value) or rng.random() < 0.15:
            return [None, -1, 0.5, 10**30, "", "x", [], [[]], {}, True][rng.integers(10)]
        key = [*(value if isinstance(value, dict) else range(len(value)))][rng.integers(len(value))]
        value[key] = spoilt(value[key])
        return value

    for _ in range(25):
        with contextlib.suppress(InputError):
            work = saving.parse(altered(content, name, lambda text: json.dumps(spoilt(json.loads(text)))))
            assert all(str(result) and result.to_json() for result in work.results.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "row", "times", "message"),
    [
        ("prior-h0.csv", "0,0,0\n", 100_000, "too many rows"),
        ("table.csv", "1,2,0,0\n", 6_000_000, "too many rows"),
        ("table.csv", "1,2,0,0\n", 1000, "repeats a covariate pattern"),
    ],
)
def test_a_member_that_unfolds_is_refused(name, row, times, message):
    with pytest.raises(InputError, match=message):
        saving.parse(altered(VERSION_1, name, lambda text: text + row * times))


def test_a_file_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 500_000)
    with pytest.raises(InputError, match="MB"):
        saving.parse(altered(VERSION_1, "table.csv", lambda text: text + " " * 600_000))


def test_keys_added_by_a_later_release_are_ignored(content):
    later = altered(content, "1/analysis.json", lambda text: json.dumps(json.loads(text) | {"new": 1}))
    assert "0.761" in to_html(saving.parse(later).results["test"])


def test_a_plain_text_warning_of_version_1_becomes_a_notice():
    warned = altered(VERSION_1, "analysis.json", lambda text: text.replace('"run": []', '"run": ["Beware."]'))
    work = saving.parse(warned)
    for opened in (work, saving.parse(saving.dump(work))):
        (notice,) = opened.results["test"].record.evidence.warnings
        assert notice.words and worded(notice) == "Beware."
        assert "Beware." in str(opened.results["test"])
