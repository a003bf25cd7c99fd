import errno
import io
import json
import os
import shlex
import sys
from pathlib import Path

import pytest

import ipcore
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.cli import main
from ipcore.cli.console import ProgressLine
from ipcore.cli.parser import parse
from ipcore.design.spec import Spec
from ipcore.table.shell import shell_word
from ipcore.views.command import command_for

TEST = ["test", "table.csv", "--events", "cases", "--total", "total", "--test", "dose", "--cut", "dose=0.5"]
KEYS = {
    *("posterior_probability", "posterior_probability_error", "log_bayes_factor", "log_bayes_factor_error"),
    *("p_value_lrt", "p_value_wald", "subjects", "events", "coefficients", "warnings", "method", "seed"),
    "seconds",
}


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("table.csv").write_text("dose,cases,total\n0,1000,10000\n1,1000,10000\n")


def printed_json(capsys, words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_a_test_is_saved_reported_opened_and_repeated(capsys):
    first = printed_json(capsys, [*TEST, "--save", "a.ipcore", "--report", "a.html"])
    assert first.keys() >= KEYS
    assert first["posterior_probability"] == pytest.approx(0.277, abs=0.001)
    assert "0.277" in Path("a.html").read_text(encoding="utf-8")

    assert printed_json(capsys, ["open", "a.ipcore", "--report", "a.docx"]) == first
    assert printed_json(capsys, ["open", "a.ipcore", "a.ipcore"]) == [first, first]
    assert Path("a.docx").read_bytes().startswith(b"PK")
    assert printed_json(capsys, shlex.split(first["command"])[1:]) | {"seconds": 0} == first | {"seconds": 0}


def test_the_command_that_repeats_a_run_with_an_empty_label_is_accepted(capsys):
    result = ipcore.analyze("table.csv", events="cases", total="total", test="dose", label={"dose": ""})
    assert "--label dose=" in result.command
    assert printed_json(capsys, shlex.split(result.command)[1:])["command"] == result.command


@pytest.mark.parametrize(
    ("encoding", "level"), [("cp1252", "<= 0.5"), ("ascii", "<= 0.5"), ("utf-8", "≤ 0.5")]
)
def test_any_console_can_take_the_text(monkeypatch, capsys, encoding, level):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", console)
    assert main(TEST) == 0
    assert level in console.buffer.getvalue().decode(encoding)
    assert "Starting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*TEST, "--report", "nowhere/a.html"], "folder does not exist"),
        ([*TEST, "--report", "a.pdf"], ".html or .docx"),
        ([*TEST, "--save", "table.csv"], ".ipcore"),
        ([*TEST, "--cut", "age"], "age=18,25"),
        ([*TEST, "--cut", "dose=2"], "twice"),
        ([*TEST, "--adjust", "dosee"], "dose"),
        ([*TEST, "--prior-probability", "nan"], "between 0 and 1"),
        (["test", "absent.csv", *TEST[2:]], "absent.csv"),
        (["open", "table.csv"], "not an analysis"),
        (["open", "absent.ipcore"], "Cannot open"),
    ],
)
def test_bad_input_exits_2_before_any_run(capsys, words, message):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert message in err
    assert "Starting" not in err
    assert (out, os.listdir()) == ("", ["table.csv"])


def test_ctrl_c_cancels_and_writes_nothing(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(ProgressLine, "__call__", interrupt)
    assert main([*TEST, "--save", "a.ipcore"]) == 130
    assert "cancelled" in capsys.readouterr().err
    assert os.listdir() == ["table.csv"]


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])  # the second is how Windows says it
@pytest.mark.parametrize(("stream", "status"), [("stdout", 1), ("stderr", 0)])
def test_a_closed_pipe_costs_no_file_and_gives_no_traceback(monkeypatch, code, stream, status):
    class Closed(io.FileIO):
        def write(self, _):
            raise OSError(code, os.strerror(code))

    with Closed("pipe", "w") as pipe:
        monkeypatch.setattr(sys, stream, pipe)
        assert main([*TEST, "--save", "a.ipcore"]) == status
    assert Path("a.ipcore").exists()


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert ipcore.__version__ in capsys.readouterr().out


@pytest.mark.skipif(os.name == "nt", reason="shlex reads the quoting of Unix shells")
def test_the_command_that_repeats_a_run_survives_awkward_names():
    spec = Spec(
        outcome="it's $HOME", event="-", test=("-a", "b c"), cut={"x=y": (0.1, 2.0)}, missing=("-9", "--")
    )
    question = Question(None, spec, Settings(length=500, seed=0), "my file.xlsx", "Sheet 2")
    assert parse(shlex.split(command_for("test", question))[1:]) == {
        "command": "test",
        "file": "my file.xlsx",
        "sheet": "Sheet 2",
        "outcome": "it's $HOME",
        "event": "-",
        "test": ["-a", "b c"],
        "cut": ["x=y=0.1,2"],
        "missing": ["-9", "--"],
        "length": 500,
        "seed": 0,
    }


@pytest.mark.parametrize("system", ["posix", "nt"])
@pytest.mark.parametrize("word", ["a>b", "$x>y", "C:\\R&D\\", "50%|x!", "`a`<b"])
def test_no_shell_can_redirect_on_a_name(system, word):
    shown = shell_word(word, system)
    assert not set("".join(shown.split('"')[::2])) & set("<>&|")  # what cmd sees outside quotes
    if system == "posix":
        assert shlex.split(shown) == [word]
