"""Writes to the terminal in any encoding, and shows a run's progress on standard error."""

import codecs
import errno
import io
import os
import shutil
import sys
import time
import unicodedata
from typing import TYPE_CHECKING, TextIO

from ipcore.views import wording

if TYPE_CHECKING:
    from ipcore.core.runs import Progress

_SPELLINGS = {
    "±": "+/-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "–": "-",
    "−": "-",
    "√": "sqrt ",
    "…": "...",
    "∞": "infinity",
    "·": "|",
    "“": '"',
    "”": '"',
    "⁻": "-",
}


def _respell(error: UnicodeError) -> tuple[str, int]:
    """Replace a character that the stream cannot encode by an ASCII spelling. This is a `codecs` handler."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore")
    return (
        _SPELLINGS.get(letter) or (bare or letter.encode("ascii", "backslashreplace")).decode(),
        error.start + 1,
    )


def prepare_streams() -> None:
    """Make standard output and error spell out in ASCII any character that they cannot encode.

    A pipe on Windows uses a legacy code page, which lacks ≤ and most alphabets.
    """
    codecs.register_error("ipcore.respell", _respell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ipcore.respell")


def write(stream: TextIO, text: str) -> bool:
    """Write and flush the text. Return False if the stream is a closed pipe, and discard later text to it."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
            raise
        with open(os.devnull, "wb") as null_device:
            os.dup2(null_device.fileno(), stream.fileno())
        return False
    return True


class ProgressLine:
    """Shows a run's progress: on one redrawn line in a terminal, or on a line every few seconds in a log."""

    def __init__(self, prior_probability: float = 0.5) -> None:
        self._prior = prior_probability
        self._live = sys.stderr.isatty()
        self._due = 0.0
        self._estimated = False
        self._drawn = 0
        if self._live:
            self._redraw("  0%  Reading the table")

    def __call__(self, progress: "Progress") -> None:
        line = f"{progress.fraction:4.0%}  {progress.stage}"
        first_estimate = False
        if progress.log_bayes_factor is not None and progress.error is not None:
            shown = wording.probability(progress.log_bayes_factor, progress.error, self._prior)
            line += f"  {wording.equals('P(H1) so far', shown)}"
            first_estimate, self._estimated = not self._estimated, True
        if self._live:
            self._redraw(line[: shutil.get_terminal_size().columns - 1])
        elif first_estimate or time.monotonic() >= self._due:
            self._due = time.monotonic() + 5
            write(sys.stderr, f"{line}\n")

    def _redraw(self, line: str) -> None:
        # Spaces overwrite the old line, because an old Windows console has no escape codes.
        write(sys.stderr, f"\r{line:<{self._drawn}}\r")
        self._drawn = len(line)

    def clear(self) -> None:
        """Erase the line, so that the result starts on a clean one."""
        if self._drawn:
            self._redraw("")
