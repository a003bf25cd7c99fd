"""The `ipcore` command. Nothing heavy is imported until a command runs, so `--help` answers at once."""

import gc
import sys
from collections.abc import Sequence
from typing import Any

import ipcore
from ipcore.cli.console import ProgressLine, prepare_streams, write
from ipcore.cli.parser import OUTPUT, parse
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError, explain_load_failure

_COLLECT_AFTER = 1_000_000  # new objects before a garbage collection; more than the imports create


def program() -> int:
    """Run the installed `ipcore` command, and return its exit status.

    It is `main` with garbage collection put off, which would otherwise slow the imports and the exit.
    """
    gc.set_threshold(_COLLECT_AFTER)
    try:
        return main()
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's own, and return the exit status.

    The status is 0 on success, 2 for bad input, 130 after Ctrl+C, and 1 if the output pipe was closed.
    """
    prepare_streams()
    options = parse(sys.argv[1:] if argv is None else argv)
    try:
        with explain_load_failure():
            _run(options.pop("command"), options)
    except InputError as error:
        write(sys.stderr, f"ipcore: {error}\n")
        return 2
    except KeyboardInterrupt:
        write(sys.stderr, "ipcore: cancelled.\n")
        return 130
    except BrokenPipeError:  # the program reading the output, such as `head`, has closed it
        return 1
    return 0


def _run(name: str, options: dict[str, Any]) -> None:
    """Run the subcommand `name` and write its output.

    `app` launches the app, and `open` shows a saved file. Asking for a report turns on `sensitivity`, if the
    command has that option.
    """
    if name == "app":
        from ipcore.cli.launcher import launch

        launch(**options)
        return
    from ipcore.cli.output import Output

    file = options.pop("file", None)
    output = Output(**{o.name: options.pop(o.name) for o in OUTPUT.options if o.name in options})
    for source in file if isinstance(file, list) else [file]:
        output.check(source)
    if name == "open":
        from ipcore.api import saving

        results: list[Any] = []
        for path in file:
            work, which = saving.read(path), path if file[1:] else "This file"
            write(sys.stderr, "\n  ".join([f"{which} holds:", *saving.contents(work)]) + "\n")
            results += saving.results_of(work)
        output.deliver(*results)
        return
    command = COMMANDS[name]
    if command.file == "saved":  # nothing is run, so there is no progress to show
        output.deliver(getattr(ipcore, command.function)(file, **options))
        return
    if output.report and "sensitivity" in command.options:
        options["sensitivity"] = True
    progress = ProgressLine(options.get("prior_probability", 0.5))
    try:
        data = [] if command.file == "none" else [file]
        result = getattr(ipcore, command.function)(*data, **options, progress=progress)
    finally:
        progress.clear()
    output.deliver(result)
