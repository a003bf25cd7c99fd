"""Changing how a measurement is read: as a number, as a spline, as categories, or in groups."""

from dataclasses import replace

from ipcore.core.errors import InputError
from ipcore.design.build import build_study
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.table import Table


def read_as(table: Table, spec: Spec, name: str, kind: str, points: tuple[float, ...] | str = ()) -> Spec:
    """Return the spec with a column read as "numeric" or "categorical", or by "cut", "bands" or "spline".

    `points` are the cut points or the knots, as the spec holds them.

    The labels of levels that still exist are kept, and so is the reference. If moving a cut point has renamed
    the reference, the group in its place becomes the reference.
    """
    changed = _with_kind(spec, name, kind, points)
    before, after = (_levels(table, each, name) for each in (spec, changed))
    reference = spec.reference.get(name)
    if reference in before and reference not in after and name in spec.grouped and name in changed.grouped:
        at = before.index(reference)
        at = len(after) - 1 if at == len(before) - 1 else at if len(before) == len(after) else 0
        reference = after[at] if after else None
    if name in spec.spline and name in changed.spline:
        return replace(changed, reference=spec.reference)
    kept = {f"{name}:{level}" for level in after}
    return replace(
        changed,
        reference={**changed.reference, name: reference} if reference in after else changed.reference,
        label={
            key: text for key, text in spec.label.items() if key in kept or not key.startswith(f"{name}:")
        },
    )


def _with_kind(spec: Spec, name: str, kind: str, points: tuple[float, ...] | str = ()) -> Spec:
    """Return the spec with all that it says on how to read this column replaced by `kind`."""
    changes: dict = {
        field: {key: item for key, item in getattr(spec, field).items() if key != name}
        | ({name: points} if field == kind else {})
        for field in ("cut", "bands", "spline", "per", "reference")
    }
    for field in ("categorical", "numeric"):
        changes[field] = (
            *(other for other in getattr(spec, field) if other != name),
            *[name] * (field == kind),
        )
    return replace(spec, **changes)


def _study_of(table: Table, spec: Spec, name: str) -> Study | None:
    """Return the study with this column as its only covariate, or None if it is refused."""
    try:
        return build_study(table, replace(spec, test=(), adjust=(name,), reference={}))
    except InputError:
        return None


def _levels(table: Table, spec: Spec, name: str) -> tuple[str, ...]:
    study = _study_of(table, spec, name)
    return study.covariate(name).levels if study else ()
