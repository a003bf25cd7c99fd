"""What a column seems to hold: a measurement, an identifier, dates, or numbers with a slip."""

import re

import numpy as np

from ipcore.tidy.column import Column
from ipcore.tidy.words import NO, YES, key_of

FEW_VALUES = 10  # a column of whole numbers with no more values than this is categorical

_GROUP = re.compile(r"[<>≤≥]=?\d+|\d+(\+|-\d+|[a-d]|ormore)|none|never|other|unknown|control|placebo")
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{2,4}|\d\d?[ -]?[A-Za-z]{3}[ -]?\d{2,4})([ T].*)?"
)
_IDENTIFIER = re.compile(r"(.*[ _.])?id|(subj|pat|record|case)\w*(id|no)|seqn|row ?names?", re.IGNORECASE)


def is_measurement(column: Column) -> bool:
    """Whether the column reads as numeric when the user does not say. Stray text does not change that."""
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    if column.ordered or len(column.numbers) - len(column.words) <= len(column.words):
        return False
    return len(numbers) > FEW_VALUES or bool((numbers != np.round(numbers)).any())


def is_identifier(column: Column, subjects: int) -> bool:
    """Whether whole numbers do no more than number the subjects."""
    numbers = column.numbers
    if column.words or len(numbers) <= FEW_VALUES or len(numbers) < subjects or (numbers % 1).any():
        return False
    return _IDENTIFIER.fullmatch(column.name) is not None or np.ptp(numbers) == len(numbers) - 1


def is_dates(column: Column) -> bool:
    texts = column.texts
    return 0 < len(texts) == len(column.numbers) and all(map(_DATE.fullmatch, texts.values()))


def stray_texts(column: Column) -> list[int]:
    """Among values that are mostly numbers, the texts that name no group, as "3+" and "none" do."""
    keys = {at: key_of(text) for at, text in column.texts.items()}
    if len(column.numbers) - len(column.words) <= len(keys):
        return []
    return [at for at, key in keys.items() if not _GROUP.fullmatch(key) and key not in YES | NO]
