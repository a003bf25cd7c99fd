"""An option that a message suggests can be pasted into a shell, and then does what the message says."""

import os
import re
import subprocess

import pandas as pd
import pytest

from ipcore.cli.parser import parse
from ipcore.core.errors import InputError
from ipcore.render.document import Document, Paragraph
from ipcore.render.text import render
from ipcore.table.shell import suggested
from ipcore.views.notices import wordings
from pages.shared.hints import without_flags
from tests.design.studies import study_of

AWKWARD = ["-1", "-x y", "$5 or $PATH", 'a "b) c', "<5 & >2", "it's `x`!", "50% \\", "long " * 20 + "end"]


def split_by_windows(line):
    """Split a line as cmd and the C runtime do, refusing anything that cmd would act on."""
    assert not set("".join(line.split('"')[::2])) & set("<>&|^")
    words, inside, at = [""], False, 0
    while at < len(line):
        if slashes := re.match(r'\\+(?=")', line[at:]):
            assert len(slashes[0]) % 2 == 0
            words[-1] += slashes[0][::2]
            at += len(slashes[0]) - 1
        elif inside and line.startswith('""', at):
            words[-1] += '"'
            at += 1
        elif line[at] == '"':
            inside = not inside
        elif line[at] == " " and not inside:
            words.append("")
        else:
            words[-1] += line[at]
        at += 1
    return words


def pasted(option):
    """Return the settings that the command gets when this text is pasted into this system's shell."""
    if os.name == "nt":
        words = split_by_windows(option)
    else:
        output = subprocess.run(["sh", "-c", f"printf '%s\\n' {option}"], capture_output=True, check=True)
        words = output.stdout.decode().splitlines()
    given = parse(["subgroups" if option.startswith("--by") else "test", "a.csv", "--test", "g", *words])
    return given[words[0].partition("=")[0][2:].replace("-", "_")]


def hint_in(message):
    assert "--" not in without_flags(message)
    return re.search(r"\((?:for example, )?(--.*?)(?: or --.*|, with .*)?\)\.$", message)[1]


@pytest.mark.parametrize("value", AWKWARD)
def test_a_value_survives_the_shells_of_windows(value):
    option = suggested("--event", value, system="nt")
    assert parse(["test", "a.csv", "--test", "g", *split_by_windows(option)])["event"] == value
    # PowerShell ends a word that starts with a quote at the closing quote.
    assert not re.match(r'--event "([^"]|"")*"[^"]', option)
    assert without_flags(f"Choose it ({option}).") == "Choose it."


@pytest.mark.parametrize("name", AWKWARD)
def test_the_options_in_warnings_can_be_pasted(name):
    pair = [f"{name}={name}"]
    for code, facts, expected in [
        ("subtotal_suspected", (name, name, ["a"], True), pair),
        ("tables_stacked", (name, ["a", name, name]), pair * 2),
        ("suspect_code", (name, [name, name], [None, None]), pair * 2),
        ("far_value", (name, [name], [0, 1], [2], 1), pair),
        ("poor_reference", (name, "a", name, True), pair),
        ("reri_reference_not_lowest", (["a"], pair), pair),
        ("frequency_unused", (name, 4, 9), name),
        ("subjects_repeated", (name, 9, 4), name),
        ("effect_differs", ("x", "g", name, 0.01), [name]),
    ]:
        advice = wordings()[code](*facts)[1]
        assert pasted(hint_in(advice)) == expected
        assert hint_in(advice) in render(Document("Title", (Paragraph(advice, "warning"),)))


@pytest.mark.parametrize("value", AWKWARD)
def test_the_suggested_event_ends_the_refusal(value):
    table = pd.DataFrame({"y": [value, "cured", "cured"] * 4, "g": [0, 1] * 6})
    with pytest.raises(InputError) as refusal:
        study_of(table, outcome="y", test=("g",))
    event = pasted(hint_in(str(refusal.value)))
    assert study_of(table, outcome="y", event=event, test=("g",)).events.sum() == 4
