"""One subject on several rows. The identifier is known by its name, or by what stays the same with it."""

import math

import numpy as np
import pandas as pd

from ipcore.arrays import Ints, Mask
from ipcore.notices import Notice
from ipcore.tidy.groups import group_rows
from ipcore.tidy.naming import named_like
from ipcore.tidy.request import Request

_LOG10_CHANCE = -8  # of rows agreeing by accident; so small because many columns are tried
_OFTEN_BLANK = 0.25  # of the rows, for an identifier that is written once for each subject


def repeated_subjects(
    frame: pd.DataFrame, kept: Mask, codes: dict[str, Ints], request: Request
) -> list[Notice]:
    """`codes` number the values of each column, on the first of the rows that are kept."""
    others = [name for name in frame.columns if name not in request.used]
    named = [name for name in others if named_like(name, "subject")]
    for name in named or [name for name in others if name in codes and _identifies(name, codes, request)]:
        if name in codes and _written_once(name, codes):
            return [Notice("subject_written_once", {"column": name})]
        subject = pd.factorize(frame[name][kept])[0]
        sizes = np.bincount(subject[subject >= 0], minlength=1)
        groups = len(sizes) < 5 or len(sizes) ** 2 < sizes.sum() / 2  # too few to be subjects
        if sizes.max() <= 1 or groups:
            continue
        alike = name in codes and _beyond_chance(codes[name], _constant_with(codes[name], codes, name), codes)
        if alike or not _within_centres(frame, kept, subject, name):
            facts = {"column": name, "count": int(sizes.sum()), "subjects": len(sizes)}
            return [Notice("subjects_repeated", facts)]
    return []


def _constant_with(subject: Ints, codes: dict[str, Ints], name: str) -> list[str]:
    """The other columns on which the rows of each subject agree."""
    known = np.flatnonzero(subject >= 0)
    _, first, position = np.unique(subject[known], return_index=True, return_inverse=True)
    earlier = known[first][position]
    return [
        other for other in codes if other != name and (codes[other][known] == codes[other][earlier]).all()
    ]


def _beyond_chance(subject: Ints, names: list[str], codes: dict[str, Ints]) -> bool:
    """Whether so many repeated rows could hardly agree on these columns by accident."""
    pattern = group_rows((codes[name] for name in names), len(subject))[subject >= 0]
    repeats = len(pattern) - len(np.unique(subject[subject >= 0]))
    return (
        repeats > 0
        and repeats * math.log10(np.sum((np.bincount(pattern) / len(pattern)) ** 2)) < _LOG10_CHANCE
    )


def _identifies(name: str, codes: dict[str, Ints], request: Request) -> bool:
    """For a column of any name. Where the outcome varies, a constant sex tells a subject from a cluster."""
    subject = codes[name]
    known = subject[subject >= 0]
    values = len(np.unique(known))
    if not max(10, len(known) / 20) <= values < len(known):
        return False
    constant = _constant_with(subject, codes, name)
    sex = [other for other in constant if named_like(other, "sex")]
    if request.outcome in constant:
        shared = list(request.variables)
    elif _beyond_chance(subject, sex, codes):
        shared = [*request.covariates, *sex]
    else:
        return False
    finer = values > len(
        np.unique(group_rows((codes[other] for other in shared), len(subject))[subject >= 0])
    )
    return set(shared) <= set(constant) and finer and _beyond_chance(subject, shared, codes)


def _written_once(name: str, codes: dict[str, Ints]) -> bool:
    """Whether rows with no identifier belong to the subject above them."""
    subject = codes[name]
    if subject[0] < 0 or np.mean(subject < 0) < _OFTEN_BLANK:
        return False
    filled = np.cumsum((subject >= 0).astype(np.int64))
    return filled[-1] >= 5 and _beyond_chance(filled, _constant_with(filled, codes, name), codes)


def _within_centres(frame: pd.DataFrame, kept: Mask, subject: Ints, name: str) -> bool:
    """Each centre may number its own subjects from 1."""
    centres = [frame[other][kept] for other in frame.columns if other != name and named_like(other, "centre")]
    return any(
        not pd.DataFrame({"subject": subject, "centre": centre.to_numpy()})[subject >= 0].duplicated().any()
        for centre in centres
    )
