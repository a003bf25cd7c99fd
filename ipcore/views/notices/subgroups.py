"""The wording of warnings about one column in an analysis of subgroups by several."""

from ipcore.views.notices import Words


def difference_not_tested(by: str, why: str) -> Words:
    return f"The difference by {by} could not be tested.", why
