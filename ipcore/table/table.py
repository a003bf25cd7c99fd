"""A table as it was read."""

from dataclasses import dataclass

import pandas as pd

ROW = "row"  # the name of the index
NAME_JOINT = " / "  # between the parts of a name that took several header rows
NO_ROWS = "The table has column names but no rows of data. Add the rows, or choose another file or sheet."


@dataclass(frozen=True)
class Note:
    """Something that reading changed, guessed or left out, in one column or in the whole table."""

    text: str
    column: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of numbers or of text, indexed by the row numbers that the user sees in her file.

    The cells carry all the meaning, so that it survives an edit in a grid or a download: numbers are
    in one spelling, and a value with a label is the text `1 [dead]`.
    """

    frame: pd.DataFrame
    name: str
    notes: tuple[Note, ...] = ()
    sheets: tuple[str, ...] = ()  # those of the workbook, if the file is one
    sheet: str | None = None  # the one that was read

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.notes)
