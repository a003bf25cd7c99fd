"""An option that has no effect gets a warning, and a remedy fits its problem and its reader."""

import ast
import json
import re
from pathlib import Path

import pandas as pd
import pytest

import ipcore
from ipcore.api.validation import prepare, prepare_with_dataset
from ipcore.cli import main
from ipcore.cli.parser import parse
from ipcore.core.errors import InputError
from ipcore.views.notices import worded
from pages.shared.hints import without_flags

TABLE = pd.DataFrame(
    {
        "smokes": [0, 1] * 4,
        "sex": list("FFMM") * 2,
        "age": [30.5] * 4 + [60.5] * 4,
        "ill": [2, 4, 3, 9, 5, 6, 4, 8],
        "n": 20,
    }
)
MODEL = {"events": "ill", "total": "n", "test": "smokes"}


@pytest.mark.parametrize(
    ("options", "option", "reason"),
    [
        ({"adjust": "age", "bands": {"age": 45}, "numeric": "age"}, "numeric", "grouped"),
        ({"adjust": "age", "cut": {"age": 45}, "categorical": "age"}, "categorical", "grouped"),
        ({"adjust": "age", "per": {"Age": 5, "age": 10}}, "per", "given_again"),
        ({"per": {"age": 10}}, "per", "no_covariate"),
        ({"bands": {"age": 45}}, "bands", "no_covariate"),
        ({"reference": {"sex": "M"}}, "reference", "no_covariate"),
        ({"cut": {"ill": 3}}, "cut", "outcome"),
        ({"label": {"sex:F": "Women"}}, "label", "not_read"),
        ({"label": {"n": "Subjects"}}, "label", "counts"),
        ({"missing": {"age": 99}}, "missing", "not_read"),
        ({"missing": {"smokes": 9}}, "missing", "no_such_value"),
        ({"missing": [99, 999]}, "missing", "no_such_value"),
        ({"drop_hidden": True}, "drop_hidden", "none_hidden"),
        ({"sheet": "Data"}, "sheet", "no_file"),
        ({"encoding": "cp1251"}, "encoding", "no_file"),
        ({"method": "schwarz", "length": 1000}, "length", "no_simulation"),
        ({"method": "schwarz", "training": "minimal"}, "training", "no_priors"),
    ],
)
def test_an_option_without_effect_gets_a_warning(options, option, reason):
    (notice,) = prepare(TABLE, **MODEL, **options).unused
    assert (notice.facts["option"], notice.facts["reason"]) == (option, reason)
    assert "was not used" in worded(notice)
    assert "--" not in without_flags(worded(notice))


def test_options_that_act_get_no_warning():
    options = {"label": {"ill": "Ill", "sex:F": "Women"}, "reference": {"sex": "M"}, "bands": {"age": 45}}
    assert not prepare(TABLE, **MODEL, adjust=["sex", "age"], threshold=2, seed=1, **options).unused
    assert not prepare_with_dataset(TABLE, "subgroups", "Age", **MODEL, bands={"age": 45})[0].unused


def test_the_column_that_orders_the_looks_takes_a_label_but_its_values_do_not():
    for label, unused in (({"sex": "Sex"}, 0), ({"sex:F": "Women"}, 1)):
        assert len(prepare_with_dataset(TABLE, "sequence", "sex", **MODEL, label=label)[0].unused) == unused


def test_a_threshold_is_for_the_analyses_that_show_it():
    (notice,) = prepare(TABLE, "robustness", **MODEL, threshold=2).unused
    assert notice.facts["reason"] == "other_analysis"


@pytest.mark.parametrize(
    ("function", "more"),
    [("analyze", {"method": "schwarz"}), ("subgroups", {"by": "sex", "method": "schwarz"}), ("learn", {})],
)
def test_the_warning_reaches_the_result(function, more):
    result = getattr(ipcore, function)(TABLE, **MODEL, per={"age": 10}, **more)
    assert sum('"per" for "age" was not used' in line for line in result.to_dict()["warnings"]) == 1


def test_a_chain_length_is_not_used_by_quadrature():
    result = ipcore.analyze(TABLE, **MODEL, length=1000)
    assert any('"length" was not used' in line for line in result.to_dict()["warnings"])


def test_the_warning_is_saved_with_the_result(tmp_path, capsys):
    result = ipcore.analyze(TABLE, **MODEL, per={"age": 10})
    ipcore.save(tmp_path / "a.ipcore", result)
    assert main(["open", str(tmp_path / "a.ipcore"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == result.to_dict()["warnings"] != []


def test_a_missing_code_for_the_identifier_is_used():
    table = pd.DataFrame({"id": [1, 1, 2, 3, 999, 999], "ill": [0, 0, 1, 1, 0, 1], "arm": [0, 0, 0, 1, 1, 1]})
    question = prepare(table, outcome="ill", test="arm", first_per="id", missing={"id": 999})
    assert (question.study.totals.sum(), question.unused) == (5, ())


def test_a_flag_that_is_given_twice_keeps_the_last_value_and_says_so(capsys):
    words = ["sequence", "a.csv", "--test", "x", "--test", "y", "--order", "a", "--order"]
    parse([*words, "a"])
    assert not capsys.readouterr().err
    assert parse([*words, "b"])["order"] == "b"
    assert '--order was given more than once, so "a" was not used' in capsys.readouterr().err


def test_the_columns_of_subgroups_add_up(capsys):
    assert list(parse(["subgroups", "a.csv", "--test", "x", "--by", "a", "--by", "b"])["by"]) == ["a", "b"]
    assert not capsys.readouterr().err
    assert not prepare_with_dataset(TABLE, "subgroups", "sex", "Age", **MODEL, bands={"age": 45})[0].unused


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([0, 1, 2, 3, 4, 5], None),
        ([0, 1, 2], None),
        ([5, 6, 7], None),
        (["mild", "moderate", "severe"], None),
        (["none", "mild", "severe"], None),
        ([0, 1, 9], "9"),
        ([1, 2, -99], "-99"),
        (["yes", "no", "UNK"], "UNK"),
        (["better", "worse", "not recorded"], "not recorded"),
    ],
)
def test_only_an_outcome_that_looks_like_a_code_is_to_be_declared_missing(values, code):
    table = pd.DataFrame({"pain": values * 4, "arm": [0, 1] * 2 * len(values)})
    with pytest.raises(InputError, match="must have two values") as refusal:
        prepare(table, outcome="pain", test="arm")
    assert re.findall(r'--missing "pain=(.*)"', str(refusal.value)) == ([code] if code else [])
    assert ("add a yes/no column" in str(refusal.value)) == (code is None)


def test_a_hint_gives_way_to_the_place_of_a_control_on_another_page():
    assert without_flags("Say how (--design).") == "Say how (beside Run on the Effect page)."
    assert without_flags('Change it (--reference "age=(18, 25]").') == "Change it."


def texts_in(node):
    """Yield the text of each string under a node, with an awkward name for each field of an f-string."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else '"a (b]"' for part in node.values)
    elif isinstance(node, ast.Constant):
        yield str(node.value)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):  # not a docstring
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def test_no_message_shows_a_flag_on_a_page():
    root, shown = Path(ipcore.__file__).parent, []
    for folder in (
        "analyses",
        "chain",
        "design",
        "evidence",
        "glm",
        "storage",
        "table",
        "tidy",
        "views/notices",
    ):
        for path in (root / folder).rglob("*.py"):
            if path.name != "spec.py":  # it has the text of `--help`
                texts = map(without_flags, texts_in(ast.parse(path.read_text(encoding="utf-8"))))
                # A text that starts with a flag is a piece, which another text puts within brackets.
                shown += [(path.name, text) for text in texts if re.search(r"[ (]--[a-z]", text)]
    assert not shown
