"""The wording of warnings about splines, trends, and groups that are cut at percentiles."""

from ipcore.table.phrases import quoted, quoted_list
from ipcore.views.notices import Words


def tied_knots(column: str, asked: int, found: int) -> Words:
    return (
        f"Many subjects share a value of {quoted(column)}, so its spline has {found} knots and not {asked}.",
        "To place them otherwise, give your own knots (--spline).",
    )


def tied_groups(column: str, word: str, found: int) -> Words:
    return (
        f"Many subjects share a value of {quoted(column)}, so its {word} give only {found} groups.",
        "For other groups, give your own cut points (--cut or --bands).",
    )


def trend_needs_levels() -> Words:
    return (
        "There is no test for trend, because the exposure is not a single column of ordered levels.",
        "Test one column and cut it into groups (--bands), or do without the trend (--trend).",
    )


def trend_alphabetical(column: str, levels: list[str]) -> Words:
    return (
        f"The trend takes the levels of {quoted(column)} in alphabetical order: {quoted_list(levels, 20)}.",
        "If that is not their true order, give each level its score (--trend).",
    )
