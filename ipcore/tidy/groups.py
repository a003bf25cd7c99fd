"""Rows that share their values."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ipcore.arrays import Floats, Ints


def group_rows(columns: Iterable[Floats | Ints], rows: int) -> Ints:
    """The group of each row. Groups are numbered in the order of their values, first column first."""
    group = np.zeros(rows, dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column, sort=True)
        group = pd.factorize(group * len(values) + codes, sort=True)[0].astype(np.int64)
    return group
