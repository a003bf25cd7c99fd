"""The `Table` that every reader returns, and the metadata that a file declares about it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd

from ipcore.core.arrays import Mask
from ipcore.core.flow import Flow
from ipcore.core.missing import Missing
from ipcore.core.notices import Notice

ROW = "row"  # the name of the index
NAME_JOINT = " / "  # between the parts of a name that took several header rows
NO_ROWS = "The table has column names but no rows of data. Add the rows, or choose another file or sheet."

Rows = tuple[int, ...]  # as numbered in the file


@dataclass(frozen=True, eq=False)
class Declared:
    """A file's metadata: what it says about its cells besides their values.

    Mappings are keyed by column name.
    """

    weight: str | None = None  # the column that SPSS weights the cases by
    measures: Mapping[str, str] = field(default_factory=dict)  # nominal, ordinal or scale
    labels: Mapping[str, str] = field(default_factory=dict)  # variable labels
    # The text of the cells that are marked as missing, by row: NA, #N/A, .a or "9 [refused]".
    missing: Mapping[str, pd.Series] = field(default_factory=dict)
    hidden_rows: Rows = ()  # hidden or filtered out in the sheet, but still in the table
    merged: Mapping[str, Rows] = field(default_factory=dict)  # filled from above: merged cells, ditto marks
    unsaved: Mapping[str, Rows] = field(default_factory=dict)  # formulas with no saved value
    # The subjects who were left out before a saved analysis collapsed its table to this one.
    flow: Flow | None = None
    gaps: Missing | None = None
    excluded: int = 0
    dropped: int = 0
    dropped_by_column: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of numbers or of text, indexed by the row numbers that the user sees in the file.

    Numbers are written with a decimal point, and a labelled value is the text `1 [dead]`, so that both
    survive an edit in the page's grid or a download.
    """

    frame: pd.DataFrame
    name: str = "table"
    notices: tuple[Notice, ...] = ()  # what reading changed, guessed or left out
    declared: Declared = field(default_factory=Declared)
    sheets: tuple[str, ...] = ()  # the names of all sheets, if the file is a workbook
    sheet: str | None = None  # the sheet that was read
    encoding: str | None = None  # of the file's text; None if the format determines it
    encoding_guessed: bool = False

    def blank(self, column: str) -> Mask:
        """Return which cells of a column are truly empty: no mark such as NA, and no unsaved formula."""
        blank = self.frame[column].isna().to_numpy()
        if column in self.declared.missing:
            blank = blank & ~self.frame.index.isin(self.declared.missing[column].index)
        return blank & ~self.frame.index.isin(self.declared.unsaved.get(column, ()))

    def notices_for(self, columns: Collection[str]) -> list[Notice]:
        """Return the notices that concern the whole table or one of these columns."""
        return [notice for notice in self.notices if notice.facts.get("column") in (None, *columns)]
