"""Builds the command line's parser from the declared commands."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any

from ipcore.choices.options import Option
from ipcore.choices.values import as_names
from ipcore.cli.console import write
from ipcore.commands import COMMANDS
from ipcore.commands.declaration import Command, Group
from ipcore.version import __version__

OUTPUT = Group(
    "output",
    (
        Option("json", "print JSON in place of text", kind=bool),
        Option(
            "report",
            "also write a report: .html, .docx, .xlsx (tables) or .zip (figures)",
            "FILE",
            several="repeat",
        ),
        Option("save", "also save the analysis, for `ipcore open` or the app", "FILE.ipcore"),
    ),
)
_SERVER = Group(
    "server",
    (
        Option("port", "by default the first free one from 8501", "N", int),
        Option("address", "where to listen; by default localhost, this computer only"),
    ),
)
# argparse drops a value that is exactly "--", so it gets a prefix that no real argument can contain.
_SHIELD = "\0"


def parse(words: Iterable[str]) -> dict[str, Any]:
    """Return the options that were given, by their Python names, with the keys "command" and any "file"."""
    shielded = [
        f"{flag}={_SHIELD}--" if flag.startswith("--") and value == "--" else word
        for word in words
        for flag, _, value in [word.partition("=")]
    ]
    return vars(build_parser().parse_args(shielded or ["--help"]))


def build_parser() -> argparse.ArgumentParser:
    """Return the parser for every analysis, and for `open` and `app`."""
    parser = argparse.ArgumentParser(
        prog="ipcore",
        description="How probable is it that an exposure has an effect? "
        "Bayes factors with integral priors for binomial regression.",
        epilog="`ipcore COMMAND --help` lists the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"ipcore {__version__}")
    verbs = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)

    def add(name: str, purpose: str, *groups: Group) -> argparse.ArgumentParser:
        # No abbreviations: one would break when an option is added.
        verb = verbs.add_parser(
            name, help=purpose, description=purpose, allow_abbrev=False, argument_default=argparse.SUPPRESS
        )
        for group in groups:
            section = verb.add_argument_group(group.title, group.description)
            for option in group.options:
                section.add_argument(option.flag, **_keywords(option))
        return verb

    for command in COMMANDS.values():
        _describe(add(command.name, command.question, *command.groups, OUTPUT), command)
    opener = add("open", "Show a saved analysis, without running it again.", OUTPUT.without("save"))
    opener.add_argument(
        "file",
        metavar="FILE.ipcore",
        nargs="+",
        help="saved with --save, or from the app; several make one report",
    )
    add("app", "Open the app in a browser.", _SERVER)
    return parser


def _describe(verb: argparse.ArgumentParser, command: Command) -> None:
    """Add the command's example and its FILE argument to its parser."""
    verb.epilog = f"example: {command.example}"
    if command.file == "saved":
        verb.add_argument("file", metavar="FILE.ipcore", nargs="+", help="saved tests, the main one first")
    elif command.file != "none":
        formats = "CSV or text, Excel, OpenDocument, Stata, SPSS, SAS or R"
        verb.add_argument(
            "file", metavar="FILE", nargs="?" if command.file == "optional" else None, help=formats
        )


def _keywords(option: Option) -> dict[str, Any]:
    """Return the arguments of argparse's `add_argument` for an option."""
    keywords: dict[str, Any] = {"help": option.help.replace("%", "%%")}
    if option.value_optional:
        return keywords | {"nargs": "?", "const": True, "metavar": option.metavar, "action": _StoreLast}
    if option.kind is bool:
        return keywords | {"action": "store_true"}
    keywords |= {
        "type": _text if option.kind is str else option.kind,
        "metavar": option.metavar,
        "choices": option.choices and list(option.choices),
        "required": option.required,
    }
    if isinstance(option.metavar, tuple):
        return keywords | {"nargs": len(option.metavar), "action": _StoreLast}
    if option.several == "list":
        return keywords | {"nargs": "+", "action": "extend"}
    return keywords | {"action": "append" if option.several else _StoreLast}


class _StoreLast(argparse.Action):
    """Keeps the last value of an option that takes only one, and warns if that discards a different one."""

    def __call__(
        self, parser: argparse.ArgumentParser, given: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if (earlier := getattr(given, self.dest, value)) != value:
            lost, kept = (" ".join(as_names(each)) for each in (earlier, value))
            write(
                sys.stderr,
                f'ipcore: warning: {flag} was given more than once, so "{lost}" was not used and "{kept}" '
                "takes its place. Run the command once for each.\n",
            )
        setattr(given, self.dest, value)


def _text(word: str) -> str:
    return word.removeprefix(_SHIELD)
