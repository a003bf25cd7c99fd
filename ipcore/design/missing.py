"""Counts the gaps of a data set by column and pattern, and describes the subjects who have them."""

import math
from collections.abc import Sequence

import numpy as np

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.missing import (
    ColumnGaps,
    Distribution,
    Exposure,
    Group,
    GroupKind,
    Missing,
    Pattern,
    Tally,
)
from ipcore.design.covariates import cut_points_of, groups_of
from ipcore.design.dataset import Dataset
from ipcore.design.study import Covariate, Term
from ipcore.design.summaries import mean_and_variance
from ipcore.tidy.column import group_rows
from ipcore.tidy.levels import levels_of

_MOST_PATTERNS = 8
_MOST_LEVELS = 30  # an exposure with more is not described
_KINDS: tuple[GroupKind, ...] = ("complete", "imputed", "left_out")


def missing_of(data: Dataset, covariates: Sequence[Covariate], test: Sequence[Term]) -> Missing | None:
    """Return what the subjects of a study with these covariates lack, or None if they lack nothing."""
    if data.table.declared.dropped:
        return _as_saved(data, covariates, test)
    if not (data.dropped or data.keeps_gaps):
        return None
    request, own = data.tidied.request, {covariate.name: covariate for covariate in covariates}
    totals = np.fmax(data.counts.totals, 0)  # 0 where it is unknown
    # The gaps of another model's covariates matter only if subjects are dropped for them.
    names = [n for n in request.used if n in own or n not in request.covariates or not data.keeps_gaps]
    gaps = {name: gap for name in names if (gap := data.tidied.columns[name].missing & (totals > 0)).any()}
    if not gaps:
        return None
    incomplete = np.logical_or.reduce(list(gaps.values()))
    kind = incomplete * (2 - data.complete)  # each row's position in `_KINDS`
    known = ~np.isnan(data.counts.events)
    counts = totals, totals * known, np.minimum(np.fmax(data.counts.events, 0), totals)
    tallies = _tallies(kind, len(_KINDS), counts)
    if not tallies[0].subjects:
        return None
    tested = dict.fromkeys(name for term in test for name in term)
    described = [found for name in tested if (found := _exposure(data, own[name], kind, counts))]
    columns = [ColumnGaps(name, data.label(name), int(totals[gap].sum())) for name, gap in gaps.items()]
    return Missing(
        tuple(sorted(columns, key=lambda column: -column.missing)),
        *_patterns({name: gap[incomplete] for name, gap in gaps.items()}, totals[incomplete]),
        tuple(exposure for exposure, _ in described),
        tuple(
            Group(_KINDS[at], tally, tuple(by_kind[at] for _, by_kind in described))
            for at, tally in enumerate(tallies)
            if tally.subjects
        ),
    )


def _as_saved(data: Dataset, covariates: Sequence[Covariate], test: Sequence[Term]) -> Missing | None:
    """Return the gaps of the saved analysis that gave these counts, if it has these subjects and exposures.

    Those counts no longer have the subjects who were left out, so nothing else can be said of them.
    """
    if not (saved := data.table.declared.gaps):
        return None
    complete, size = saved.groups[0], int(data.totals.sum())
    tested = dict.fromkeys(name for term in test for name in term)
    if complete.tally != Tally(size, size, int(data.events.sum())):
        return None
    if [exposure.name for exposure in saved.exposures] != list(tested):
        return None
    levels = {covariate.name: covariate.levels for covariate in covariates}
    for exposure, own in zip(saved.exposures, complete.exposures, strict=True):
        before = {level: n for level, n in zip(exposure.levels, own.by_level, strict=True) if n.subjects}
        now, counts = levels[exposure.name], (data.totals, data.totals, data.events)
        tallies = _tallies(data.values(exposure.name).astype(np.int64), len(now), counts) if now else []
        if before != dict(zip(now, tallies, strict=True)):
            return None
    return saved


def _tallies(cell: Ints, cells: int, counts: Sequence[Floats | Ints]) -> list[Tally]:
    """Add up, for each cell, the rows' subjects, known outcomes and events."""
    sums = (np.bincount(cell, own, cells).astype(np.int64).tolist() for own in counts)
    return [Tally(*each) for each in zip(*sums, strict=True)]


def _patterns(gaps: dict[str, Mask], totals: Floats) -> tuple[tuple[Pattern, ...], int]:
    """Return the commonest patterns of these incomplete rows, and the number of the others."""
    of_row = group_rows((np.where(gap, 0, 1) for gap in gaps.values()), len(totals))
    sizes = np.bincount(of_row, totals)
    listed = []
    for pattern in np.argsort(-sizes, kind="stable")[:_MOST_PATTERNS]:
        row = np.argmax(of_row == pattern)
        listed.append(Pattern(tuple(name for name, gap in gaps.items() if gap[row]), int(sizes[pattern])))
    return tuple(listed), len(sizes) - len(listed)


def _exposure(
    data: Dataset, covariate: Covariate, kind: Ints, counts: Sequence[Floats]
) -> tuple[Exposure, list[Distribution]] | None:
    """Return a tested column with its distribution in each kind of group, or None if it has many levels."""
    name, totals = covariate.name, counts[0]
    if not covariate.levels:
        values = data.tidied.columns[name].row_numbers()
        usable = (np.abs(values) < 1e100) & (totals > 0)
        groups = (usable & (kind == at) for at in range(len(_KINDS)))
        return Exposure(name, covariate.label, (), ()), [_moments(values[own], totals[own]) for own in groups]
    names, of_row = _levels(data, name)
    present = np.flatnonzero(np.bincount(of_row + 1, totals, len(names) + 1)[1:])
    if len(present) > _MOST_LEVELS:
        return None
    position = np.zeros(len(names) + 1, np.int64)  # from 1, with 0 for a row that has no level
    position[present], width = np.arange(len(present)) + 1, len(present) + 1
    tallies = _tallies(kind * width + position[of_row], len(_KINDS) * width, counts)
    by_kind = (tuple(tallies[start + 1 : start + width]) for start in range(0, len(tallies), width))
    levels = tuple(names[at] for at in present.tolist())
    return Exposure(name, covariate.label, levels, tuple(map(covariate.level_label, levels))), [
        Distribution(sum(tally.subjects for tally in own), own) for own in by_kind
    ]


def _levels(data: Dataset, name: str) -> tuple[Sequence[str], Ints]:
    """Return a factor's levels and each selected row's level, or −1. Cut points are the study's own."""
    column = data.tidied.columns[name]
    if name not in data.spec.grouped:
        levels = levels_of(column)
        return levels.names, levels.of_row
    analysed, bands = data.covariates[name], name in data.spec.bands
    points, values = cut_points_of(analysed, data.spec, data.totals), column.row_numbers()
    of_row = groups_of(name, np.nan_to_num(values), points, bands)[1]
    return groups_of(name, analysed.numbers, points, bands)[0], np.where(np.isnan(values), -1, of_row)


def _moments(values: Floats, totals: Floats) -> Distribution:
    if not (size := int(totals.sum())):
        return Distribution(0)
    mean, variance = mean_and_variance(values, totals)
    return Distribution(size, mean=mean, sd=math.sqrt(variance * size / (size - 1)) if size > 1 else None)
