"""Where a command's results go: standard output, reports and a saved file."""

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import ipcore
from ipcore.api.presentable import Presentable
from ipcore.api.reports import check_report_name
from ipcore.cli.console import write
from ipcore.core.errors import InputError
from ipcore.storage.files import check_writable


@dataclass(frozen=True)
class Output:
    """The output options of a command: whether to print JSON, and which files to write."""

    json: bool = False
    report: Sequence[str] = ()
    save: str | None = None

    def check(self, source: str | None) -> None:
        """Raise an `InputError` if a file to be written is misnamed, unwritable or the `source` itself.

        It is called before the run, so that a mistyped path wastes no time.
        """
        for path in self.report:
            check_report_name(path)
        if self.save is not None and not self.save.lower().endswith(".ipcore"):  # so no table is overwritten
            raise InputError(f"The saved analysis is named {self.save!r}. End its name with .ipcore.")
        for path in filter(None, [*self.report, self.save]):
            if source and os.path.realpath(path) == os.path.realpath(source):
                raise InputError(
                    f"Writing {path!r} would replace the file that is read. Choose another name."
                )
            check_writable(path)

    def deliver(self, *results: Presentable) -> None:
        """Print the results, then write the saved file and the reports."""
        try:
            if not write(sys.stdout, f"{self._text(results)}\n"):
                raise BrokenPipeError
        finally:  # the files are written even if the pipe is closed, and last in case the disk is full
            if self.save:
                ipcore.save(self.save, *results)
            for path in self.report:
                ipcore.write_report(path, *results)

    def _text(self, results: Sequence[Presentable]) -> str:
        if not self.json:
            return "\n\n\n".join(map(str, results))
        if len(results) == 1:
            return results[0].to_json()
        return json.dumps([result.to_dict() for result in results], indent=2, allow_nan=False)
