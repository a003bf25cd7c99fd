"""The groups of options that commands share, and the delivery of a result."""

import argparse
import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

import ipcore
from ipcore.cli.console import ProgressLine
from ipcore.errors import InputError
from ipcore.options import DEFAULT_PRECISION, LINKS, METHODS, TRAINING_RULES

if TYPE_CHECKING:
    from ipcore.render.document import Presentable

COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
_NOT_KEYWORDS = ("run", "file", "json", "report", "save")


def add_table_options(parser: argparse.ArgumentParser, test: bool = True) -> None:
    """FILE, the outcome and the covariates. Without `test` there is no --test."""
    parser.add_argument("file", metavar="FILE", help="CSV or text, Excel, OpenDocument, Stata, SPSS or SAS")
    add = parser.add_argument_group(
        "outcome", "a row for each covariate pattern, or for each subject"
    ).add_argument
    add("--events", metavar="COL", help="the number of events in each row, with --total or --non-events")
    add("--total", metavar="COL", help="the number of subjects in each row")
    add("--non-events", metavar="COL", help="the number of subjects without the event in each row")
    add("--outcome", metavar="COL", help="each subject's outcome, in place of --events")
    add("--event", metavar="VALUE", help="the value of --outcome that is the event")
    add("--weight", metavar="COL", help="how many subjects each row of --outcome stands for")
    add = parser.add_argument_group("covariates").add_argument
    if test:
        add("--test", **COLUMNS, required=True, help="the terms to test jointly; a:b is an interaction")
    add("--adjust", **COLUMNS, help="the terms that every model has")
    add("--categorical", **COLUMNS, help="read these as factors")
    add("--numeric", **COLUMNS, help="read these as numbers")
    add("--cut", action="append", metavar="COL=18,20,25", help="cut into groups, upper ends included")
    add("--reference", action="append", metavar="COL=LEVEL", help="the reference level of a factor")
    add("--missing", nargs="+", action="extend", metavar="VALUE", help="values to treat as missing")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def add_run_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    """The fields of `Settings`, but for those in `omit`."""
    group = parser.add_argument_group("model and run")
    options: dict[str, dict[str, Any]] = {
        "link": {"choices": LINKS, "help": "default logit"},
        "training": {"choices": TRAINING_RULES, "help": "the size of the training samples; default repeats"},
        "method": {"choices": METHODS, "help": "how the Bayes factor is computed; default auto"},
        "length": {"type": float, "metavar": "T", "help": "keep T transitions over all chains"},
        "precision": {
            "type": float,
            "metavar": "E",
            "help": f"or run until the error of P(H1) is below E; default {DEFAULT_PRECISION}",
        },
        "prior_probability": {"type": float, "metavar": "P", "help": "of H1; default 0.5"},
        "seed": {"type": int, "metavar": "N", "help": "repeats a run exactly; by default one is drawn"},
    }
    for name, details in options.items():
        if name not in omit:
            group.add_argument(f"--{name.replace('_', '-')}", **details)


def add_output_options(parser: argparse.ArgumentParser, save: bool = False) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--report", action="append", metavar="FILE", help="also write a report, as FILE.html or FILE.docx")
    if save:
        add("--save", metavar="FILE.ipcore", help="also save the analysis, for `ipcore open` or the app")


def analyse(function: Callable[..., "Presentable"], arguments: argparse.Namespace) -> None:
    """Call a public function with the file and the options that were given, and deliver its result."""
    check_outputs(arguments)
    keywords = {k: v for k, v in vars(arguments).items() if v is not None and k not in _NOT_KEYWORDS}
    progress = ProgressLine(keywords.get("prior_probability", 0.5))
    try:
        result = function(arguments.file, **keywords, progress=progress)
    finally:
        progress.clear()
    deliver(result, arguments)


def check_outputs(arguments: argparse.Namespace) -> None:
    """Before a long run, so that a mistyped path costs nothing."""
    from ipcore.api.reports import check_report_name
    from ipcore.storage.files import check_writable

    paths = list(arguments.report or ())
    for path in paths:
        check_report_name(path)
    if (saved := getattr(arguments, "save", None)) is not None:
        if not saved.lower().endswith(".ipcore"):  # which also keeps it from replacing a table
            raise InputError(f"The saved analysis is named {saved!r}. End its name with .ipcore.")
        paths.append(saved)
    for path in paths:
        if os.path.realpath(path) == os.path.realpath(arguments.file):
            raise InputError(f"Writing {path!r} would replace the file that is read. Choose another name.")
        check_writable(path)


def deliver(result: "Presentable", arguments: argparse.Namespace) -> None:
    try:
        print(result.to_json() if arguments.json else result, flush=True)
    finally:  # a closed pipe must not cost the files, nor a full disk the printed answer
        if saved := getattr(arguments, "save", None):
            assert isinstance(result, ipcore.Result)
            ipcore.save(saved, result)
        for path in arguments.report or ():
            ipcore.write_report(path, result)
