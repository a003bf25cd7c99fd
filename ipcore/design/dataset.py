"""The prepared data: the step between the table as it was read and the study of one model.

`build.prepare_dataset` makes a `Dataset`, and `build.make_study` makes a `Study` from it. Studies that are
made from one data set have the same subjects, whatever their terms.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.core.notices import Notice
from ipcore.design.covariates import coded_values, is_numeric
from ipcore.design.names import Labels
from ipcore.design.spec import Spec
from ipcore.table import Table
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.tidied import Tidied, tidy_values


@dataclass(frozen=True, eq=False)
class Dataset:
    """The rows to be analysed, with their counts and a log of how they were prepared.

    Every row has at least one subject, and a value in each of the covariates.
    """

    table: Table
    spec: Spec  # with the names of columns spelt as in the table
    labels: Labels
    tidied: Tidied  # the columns before the incomplete rows were dropped
    rows: Ints  # the number of each row in the user's file
    events: Ints  # in each row
    totals: Ints  # the subjects in each row
    covariates: dict[str, Column]
    event: str  # what counts as an event: "deaths", "status = dead"
    event_label: str  # the same in the user's words
    dropped: int  # subjects left out for a missing value
    dropped_by_column: dict[str, int]
    excluded: int  # subjects that the user left out, by a value or as hidden rows
    reading_log: tuple[Notice, ...]  # what reading the file changed or guessed in the columns used
    log: tuple[Notice, ...]  # what was then changed, dropped or doubted, in order

    def kind(self, name: str) -> str | None:
        """Return "numeric" or "categorical" if the user or the file has declared the covariate so."""
        return self.tidied.request.kinds.get(name)

    def is_measurement(self, name: str) -> bool:
        """Whether a covariate enters a model as a number, and not as categories or groups."""
        return name not in self.spec.grouped and is_numeric(self.covariates[name], self.kind(name))

    def values(self, name: str) -> Floats:
        """Return a covariate's value in each row: the measurement, or the position of the row's level."""
        return coded_values(self.covariates[name], self.kind(name), self.spec)

    def patterns(self, names: Iterable[str]) -> Ints:
        """Return the covariate pattern of each row, numbered as in a study that has these covariates."""
        return group_rows(map(self.values, names), len(self.rows))

    def column(self, name: str) -> Column:
        """Return any column of the table, tidied, on these rows. Unlike a covariate, it may lack values."""
        request, columns = self.tidied.request, self.tidied.columns
        rows = columns[request.used[0]].rows
        column = columns.get(name) or Column.of(self.table.frame.loc[rows, [name]], name)
        if name not in request.used:
            column = tidy_values(column, request)[0]
        return column.take(np.isin(rows, self.rows))
