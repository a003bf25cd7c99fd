"""The prepared data: the step between the table as it was read and the study of one model.

`build.prepare_dataset` makes a `Dataset`, and `build.make_study` makes a `Study` from it. Studies that are
made from one data set have the same subjects, whatever their terms.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.notices import Notice
from ipcore.design.counts import Counts
from ipcore.design.covariates import coded_values, is_numeric
from ipcore.design.subjects import Subjects
from ipcore.table.phrases import listed
from ipcore.tidy.column import Column, group_rows


@dataclass(frozen=True, eq=False)
class Dataset(Subjects):
    """The rows to be analysed, with their counts and a log of how they were prepared.

    Every row has at least one subject, and a value in each of the covariates.
    """

    counts: Counts  # of all the selected rows, including those that are dropped
    complete: Mask  # which of the selected rows are analysed
    rows: Ints  # the number of each row in the user's file
    events: Ints  # in each row
    totals: Ints  # the subjects in each row
    covariates: dict[str, Column]
    event: str  # what counts as an event: "deaths", "status = dead"
    event_label: str  # the same in the user's words
    dropped: int  # subjects left out for a missing value
    dropped_by_column: dict[str, int]
    reading_log: tuple[Notice, ...]  # what reading the file changed or guessed in the columns used
    log: tuple[Notice, ...]  # what was then changed, dropped or doubted, in order
    keeps_gaps: bool = False  # it also has the subjects who lack a covariate, so that they can be imputed

    def kind(self, name: str) -> str | None:
        """Return "numeric" or "categorical" if the user or the file has declared the covariate so."""
        return self.tidied.request.kinds.get(name)

    def is_measurement(self, name: str) -> bool:
        """Whether a covariate enters a model as a number, and not as categories or groups."""
        return name not in self.spec.grouped and is_numeric(self.covariates[name], self.kind(name))

    def values(self, name: str) -> Floats:
        """Return a covariate's value in each row: the measurement, or the position of the row's level."""
        return coded_values(self.covariates[name], self.kind(name), self.spec, self.totals)

    def patterns(self, names: Iterable[str]) -> Ints:
        """Return the covariate pattern of each row, numbered as in a study that has these covariates."""
        return group_rows(map(self.values, names), len(self.rows))

    @property
    def kept(self) -> Mask:
        """Which rows of the table are analysed."""
        kept = self.tidied.selection.kept
        kept[kept] = self.complete
        return kept

    def stages(self) -> tuple[Ints, list[str]]:
        """Add the steps at which subjects leave for a missing outcome, and then for a missing covariate."""
        stage, reasons = super().stages()
        stage, request, columns = stage.copy(), self.tidied.request, self.tidied.columns
        selected = np.flatnonzero(self.tidied.selection.kept)
        outcome = [name for name in request.used if name not in request.covariates]
        for names in (outcome, () if self.keeps_gaps else request.covariates):
            present = (stage[selected] == len(reasons)) & (self.weights[selected] > 0)
            if gaps := {name: gap for name in names if (gap := columns[name].missing & present).any()}:
                stage[selected[present & ~np.logical_or.reduce(list(gaps.values()))]] += 1
                which = listed([self.label(name) for name in gaps], joint="or")
                reasons.append(
                    f"the outcome ({which}) was missing" if names is outcome else f"{which} was missing"
                )
        return stage, reasons
