"""The wording of warnings about Table 1."""

from ipcore.table.phrases import counted, quoted, quoted_list
from ipcore.table.shell import suggested
from ipcore.views.notices import Words


def no_group(column: str, subjects: int) -> Words:
    return (
        f"{quoted(column)} is missing for {counted(subjects, 'subject')}. They have a column of their own "
        "and count in the overall one, but in no comparison of the groups."
    )


def exposure_ungrouped(column: str) -> Words:
    return (
        f"The exposure {quoted(column)} is a measurement or has many levels, so the table has no groups.",
        f"Cut it into groups ({suggested('--cut', f'{column}=quartiles')}), or choose another column (--by).",
    )


def description_stopped(columns: list[str]) -> Words:
    return f"The run was stopped before it described {quoted_list(columns)}.", "Run it again to have them."


def rows_may_be_counts(options: dict[str, str]) -> Words:
    given = " ".join(suggested(flag, column) for flag, column in options.items())
    return (
        f"Each row was taken for one subject, but {quoted_list(options.values())} may count subjects.",
        f"If so, name the counts ({given}).",
    )
