import json
import shlex

import docx
import pytest

from ipcore.cli import main
from tests.studies.tables import BREAST, use_engine

COMMANDS = {
    "stability": "--test receptor --adjust stage --method kde ergodic --lengths 200 1e3 --repeats 3",
    "robustness": "--test receptor --adjust stage --link probit --precision 0.005",
    "select": "--candidates receptor stage --encompassing below --model-prior beta-binomial",
    "links": "--adjust stage receptor",
    "links --versus log": "--adjust stage receptor --prior-probability 0.3",
}


def words(command):
    verb, *more = command.split()
    return [
        verb,
        BREAST.as_posix(),
        "--events",
        "deaths",
        "--total",
        "total",
        *more,
        *COMMANDS[command].split(),
    ]


def keys_of(arguments, capsys):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out) | {"seconds": None}


@pytest.mark.parametrize("command", list(COMMANDS))
def test_the_command_in_the_result_repeats_it(command, monkeypatch, capsys):
    use_engine(
        monkeypatch, lambda pair, effort, rng: (rng.normal(1, 0.1), effort.precision or 0.01, "reliable")
    )
    first = keys_of(words(command), capsys)
    assert keys_of(shlex.split(first["command"])[1:], capsys) == first


@pytest.mark.slow
@pytest.mark.parametrize("verdict", ["reliable", "unreliable"])
@pytest.mark.parametrize("command", list(COMMANDS))
def test_text_and_reports_are_written_whatever_the_verdict(command, verdict, monkeypatch, capsys, tmp_path):
    use_engine(monkeypatch, lambda pair, effort, rng: (rng.normal(1, 0.1), 0.02, verdict))
    report = tmp_path / ("report.docx" if verdict == "reliable" else "report.html")
    assert main([*words(command), "--report", str(report)]) == 0
    assert "192 used" in capsys.readouterr().out
    if verdict == "reliable":
        assert len(docx.Document(report).inline_shapes) >= 1
    else:
        assert "The command that repeats" in report.read_text(encoding="utf-8")


def test_a_selection_first_says_how_long_it_will_take(monkeypatch, capsys):
    use_engine(monkeypatch, lambda *_: (1.0, 0.01, "reliable"))
    main(words("select"))
    assert "4 models (expect " in capsys.readouterr().err.splitlines()[0]
