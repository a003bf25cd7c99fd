import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore.analyses.settings import Settings
from ipcore.api.validation import prepare
from ipcore.commands import COMMANDS
from ipcore.design.spec import Spec
from tests.result.made import BREAST, BREAST_OPTIONS

SMALL = pd.DataFrame({"exposed": [1, 0], "cases": [0, 4], "total": [28, 30]})
SMALL_OPTIONS = {"events": "cases", "total": "total", "test": "exposed"}


def test_the_breast_cancer_table_from_end_to_end():
    steps = []
    result = ipcore.analyze(BREAST, **BREAST_OPTIONS, seed=1, progress=steps.append)
    assert abs(result.log_bayes_factor - 1.1581) < 4 * np.hypot(result.log_bayes_factor_error, 0.0043)
    assert steps[0].fraction == 0
    assert steps[-1].fraction == 1
    for coefficient in result.coefficients:
        assert abs(coefficient.posterior_median - coefficient.estimate) < coefficient.standard_error
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_seed_is_drawn_and_repeats_the_run():
    first = ipcore.analyze(SMALL, **SMALL_OPTIONS)
    again = ipcore.analyze(SMALL, **SMALL_OPTIONS, seed=first.seed)
    assert again.coefficients == first.coefficients


def test_an_exception_from_progress_cancels_the_run():
    def stop(progress):
        if progress.transitions:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        ipcore.analyze(BREAST, **BREAST_OPTIONS, length=10**9, progress=stop)


def test_keywords_are_taken_as_people_write_them():
    loose = {
        "cut": {"stage": 1},
        "reference": {"receptor": 2.0},
        "missing": 9,
        "length": 1e4,
        "seed": np.int8(3),
    }
    asked = prepare(BREAST, **(BREAST_OPTIONS | loose))
    assert (asked.spec.test, asked.spec.missing, asked.spec.cut) == (("receptor",), ("9",), {"stage": (1.0,)})
    assert asked.study.covariate("receptor").reference == "2"
    assert (type(asked.settings.length), type(asked.settings.seed)) == (int, int)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": "logistic"}, "Choose one of: logit"),
        ({"link": ["logit"]}, "no link"),
        ({"as_is": "no"}, "as_is got 'no'. Give True or False"),
        ({"training": "all"}, "training rule"),
        ({"seed": -1}, "seed is -1"),
        ({"length": 100.5}, "whole number"),
        ({"length": 1000, "precision": 0.01}, "one of them"),
        ({"prior_probability": "half"}, "Give a number"),
        ({"cut": {"stage": "a,b"}}, "cut points of 'stage'"),
        ({"test": ()}, "Nothing is tested"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ipcore.InputError, match=message):
        ipcore.analyze(BREAST, **(BREAST_OPTIONS | options))


@pytest.mark.parametrize("name", [*vars(Spec()), *vars(Settings()), "sensitivity"])
@pytest.mark.parametrize("value", [[["logit"]], {"stage": {"a": ["b"]}}])
def test_an_option_of_a_wrong_type_is_refused_by_name(name, value):
    called = {"bands": "bands|cut points", "impute": "imputations"}.get(name, name.replace("_", "."))
    with pytest.raises(ipcore.InputError, match=called):
        ipcore.analyze(BREAST, **(BREAST_OPTIONS | {name: value}))


def test_the_signature_agrees_with_the_declared_options():
    parameters = inspect.signature(ipcore.analyze).parameters.values()
    named = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    assert named.keys() - COMMANDS["test"].options.keys() == {"executor", "progress"}
    for name, default in (vars(Spec()) | vars(Settings())).items():
        assert name in COMMANDS["test"].options
        if name in named and name != "test":
            assert named[name] == (None if default == {} else default), name
    with pytest.raises(TypeError, match="Did you mean 'adjust'"):
        ipcore.analyze(BREAST, **BREAST_OPTIONS, adjusted="stage")


def test_help_imports_nothing_heavy():
    code = "import sys, ipcore.cli; ipcore.cli.parser.build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "numba", "pandas", "streamlit"} & set(loaded.split())
