"""The `ipcore` command. Its modules import nothing heavy until they run, so `--help` answers at once."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from ipcore import __version__
from ipcore.cli.console import prepare_streams
from ipcore.errors import InputError

# Each is a module here, with a docstring for its help, `configure(parser)` and `run(arguments)`.
COMMANDS = (
    "test",
    "stability",
    "robustness",
    "select",
    "links",
    "learn",
    "open",
    "app",
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ipcore",
        description="How probable is it that an exposure has an effect? "
        "Bayes factors with integral priors for binomial regression.",
        epilog="`ipcore COMMAND --help` lists the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"ipcore {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"ipcore.cli.{name}")
        command = commands.add_parser(
            name,
            help=(module.__doc__ or "").partition("\n")[0],
            description=module.__doc__,
            allow_abbrev=False,  # an abbreviation would break when an option is added
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    parser = build_parser()
    words = sys.argv[1:] if argv is None else list(argv)
    arguments = parser.parse_args(words or ["--help"])
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"ipcore: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("ipcore: cancelled.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0
