"""The `ipcore` command. Nothing heavy is imported until a command runs, so `--help` answers at once."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import Any

import ipcore
from ipcore.cli.console import ProgressLine, prepare_streams
from ipcore.cli.parser import OUTPUT, parse
from ipcore.commands import COMMANDS
from ipcore.errors import InputError

_COLLECT_AFTER = 1_000_000  # new objects; more than the imports make


def program() -> int:
    """`main` in a process of its own, spared the garbage collector's walks through the imported libraries."""
    gc.set_threshold(_COLLECT_AFTER)
    try:
        return main()
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    options = parse(sys.argv[1:] if argv is None else argv)
    try:
        _run(options.pop("command"), options)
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


def _run(name: str, options: dict[str, Any]) -> None:
    if name == "app":
        from ipcore.launcher import launch

        launch(**options)
        return
    from ipcore.cli.output import Output

    file = options.pop("file", None)
    output = Output(**{o.name: options.pop(o.name) for o in OUTPUT.options if o.name in options})
    output.check(file)
    if name == "open":
        from ipcore.api import saving

        work = saving.read(file)
        print("This file holds:", *saving.contents(work), sep="\n  ", file=sys.stderr)
        output.deliver(*saving.results_of(work))
        return
    command = COMMANDS[name]
    if output.report and "sensitivity" in command.options:
        options["sensitivity"] = True
    progress = ProgressLine(options.get("prior_probability", 0.5))
    try:
        data = [] if command.file == "none" else [file]
        result = getattr(ipcore, command.function)(*data, **options, progress=progress)
    finally:
        progress.clear()
    output.deliver(result)
