"""The user's own words for columns and levels. They change no number, and no name in the JSON."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ipcore.design.names import find_column, names_column, split_pair
from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.tidy.words import YES, key_of

Finder = Callable[[str], int | None]  # from a level as the user writes it to its position


@dataclass(frozen=True)
class Labels:
    columns: dict[str, str]
    levels: dict[str, dict[str, str]]  # by column, and then by the level as the user wrote it

    @classmethod
    def of(cls, table: Table, given: Mapping[str, str]) -> "Labels":
        """Those that the file declares, unless she gives others."""
        names = list(table.frame.columns)
        labels = cls(dict(table.declared.labels), {})
        for pair in given.items():
            key, label = split_pair(*pair, lambda key: _column_and_level(key, names) is not None)
            column, level = _column_and_level(key, names) or (key.partition(":")[0], None)
            if level is None:
                labels.columns[find_column(column, names)] = label.strip()
            else:
                labels.levels.setdefault(find_column(column, names), {})[level] = label.strip()
        return labels

    def of_levels(
        self, column: str, levels: Sequence[str], find: Finder
    ) -> tuple[dict[str, str], list[Notice]]:
        found, absent = {}, []
        for wanted, label in self.levels.get(column, {}).items():
            if (at := find(wanted)) is None:
                absent.append(wanted)
            elif label:
                found[levels[at]] = label
        facts = {"column": column, "absent": absent, "levels": list(levels)}
        return found, [Notice("label_unused", facts)] if absent else []

    def of_event(self, outcome: str, level: str, level_label: str | None) -> str:
        """ "Low birth weight" says as much as "Low birth weight = yes"."""
        label = self.columns.get(outcome)
        if label and level_label is None and key_of(level) in YES:
            return label
        return f"{label or outcome} = {level_label or level}"


def _column_and_level(key: str, names: Sequence[str]) -> tuple[str, str | None] | None:
    """From COL or COL:LEVEL. Either may hold a colon."""
    if names_column(key, names):
        return key, None
    pieces = key.split(":")
    splits = ((":".join(pieces[:at]), ":".join(pieces[at:])) for at in range(1, len(pieces)))
    return next((split for split in splits if names_column(split[0], names)), None)
