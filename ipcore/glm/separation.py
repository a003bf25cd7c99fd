"""Which patterns a model can fit perfectly by sending coefficients to infinity."""

import numpy as np
from numpy.typing import NDArray

from ipcore.core.arrays import Floats, Ints

_TOLERANCE = 1e-9
_BATCH = 200


def separated(design: Floats, events: Ints, totals: Ints, bounded: bool) -> NDArray[np.bool_]:
    """The patterns whose fitted risk tends to 0 or 1 as the likelihood nears its supremum.

    A direction d separates if x·d ≤ 0 where no subject has the event, x·d ≥ 0 where all have it, and
    x·d = 0 elsewhere. Under a `bounded` link a risk of 1 is reached at η = 0, so only the first counts.
    """
    side = ((events == totals) & (not bounded)).astype(float) - (events == 0)
    rows = design / np.linalg.norm(design, axis=1, keepdims=True)
    free = spaces(rows[side == 0])[1]
    signed = side[:, None] * rows @ free
    found = np.zeros(len(side), dtype=bool)
    # A direction need not separate all that can be, but each round lowers the rank of what is left.
    for _ in range(free.shape[1]):
        left = np.flatnonzero((side != 0) & ~found)
        new = left[_margins(signed[left]) > 10 * _TOLERANCE] if len(left) else left
        if not len(new):
            break
        found[new] = True
    return found


def spaces(rows: Floats) -> tuple[Floats, Floats]:
    """Orthonormal bases, as columns, of the row space and of the null space of a matrix."""
    if not len(rows):
        return np.empty((rows.shape[1], 0)), np.eye(rows.shape[1])
    _, sizes, directions = np.linalg.svd(np.linalg.qr(rows, mode="r"))
    rank = int((sizes > 1e-11 * sizes[0]).sum())
    return directions[:rank].T, directions[rank:].T


def _margins(signed: Floats) -> Floats:
    """The margins signed · d of the direction d that maximises their sum while none is negative.

    Few of the constraints of this linear program bind, so it starts from a sample of them and adds those that
    it breaks.
    """
    from scipy import optimize  # slow to import, and most tables need no program

    active = np.zeros(len(signed), dtype=bool)
    active[:: max(len(signed) // _BATCH, 1)] = True
    while True:
        solution = optimize.linprog(
            -signed.sum(axis=0),
            A_ub=-signed[active],
            b_ub=np.zeros(active.sum()),
            bounds=(-1, 1),
            options={"primal_feasibility_tolerance": _TOLERANCE / 10},
        )
        if not solution.success:
            return np.zeros(len(signed))
        margins = signed @ solution.x
        broken = np.flatnonzero((margins < -_TOLERANCE) & ~active)
        if not len(broken):
            return margins
        active[broken[np.argsort(margins[broken])[:_BATCH]]] = True
