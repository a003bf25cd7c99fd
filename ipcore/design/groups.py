"""Rows that share their values, for the layers above."""

from ipcore.tidy.groups import group_rows

__all__ = ["group_rows"]
