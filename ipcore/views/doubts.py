"""The warnings that stand above a result."""

from ipcore.notices import Notice


def is_doubt(notice: Notice | str) -> bool:
    return False
