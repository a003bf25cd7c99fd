"""What a saved file holds, in words."""

from collections.abc import Sequence

from ipcore.commands import COMMANDS
from ipcore.design.study import Study
from ipcore.table import Table
from ipcore.table.phrases import counted, listed


def describe_contents(commands: Sequence[str], study: Study | None, source: Table | None) -> list[str]:
    """Return sentences on a saved file's results, settings and data, so that the user can judge its privacy.

    `source` is the whole table if it is saved, and `study` has the counts that are saved in any case.
    """
    titles = [COMMANDS[name].title if name in COMMANDS else name for name in commands]
    items = [f"{counted(len(titles), 'result')}: {listed(titles, 20)}." if titles else "No result yet."]
    items.append(
        "The settings, and the names and labels of the columns." if study or source else "The settings."
    )
    if source:
        rows, columns = source.frame.shape
        return [
            *items,
            f"The whole table: {counted(rows, 'row')} and {counted(columns, 'column')}, with any column "
            "that identifies a person.",
        ]
    if study is None:
        return [*items, "No table of data."]
    counts = f"The counts for {counted(len(study.totals), 'combination')} of the covariates in the model"
    if alone := int((study.totals == 1).sum()):
        counts += f", with a single subject in {alone:,} of them"
    if study.missing:
        items.append(
            "The counts of missing values, with the events and exposure of the subjects who had them."
        )
    return [*items, f"{counts}. No other column of the table."]
