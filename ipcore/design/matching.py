"""Recognising matched sets, which this method does not suit.

A coefficient for each set of m subjects inflates the log odds ratio by about m / (m - 1), however many sets
there are (Breslow and Day 1980, section 7.1).
"""

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.study import Study, term_name
from ipcore.glm.conditional import conditional_fit
from ipcore.glm.intervals import Z
from ipcore.table.phrases import quoted
from ipcore.tidy.words import named_like

# At least _MANY strata of at most _SMALL subjects are taken for sets, since the bias is then 20% or more.
_SMALL, _MANY = 6, 8
_FIXED_SMALL, _FIXED_MANY = 12, 5  # the same limits for strata that all have the same number of cases
_MANY_UNNAMED = 20  # the least number of sets, if the column's name does not suggest matching
_MOST_CELLS = 2_000_000  # cells of the table that are searched for such a column
_MOST_SETS = 2_000  # the conditional fit takes about a second for each thousand


def _sizes(stratum: Ints, events: Ints, totals: Ints) -> tuple[Floats, Floats]:
    """Return the cases and the subjects of each stratum that has subjects."""
    known = stratum >= 0
    cases, sizes = (np.bincount(stratum[known], counts[known]).astype(float) for counts in (events, totals))
    return cases[sizes > 0], sizes[sizes > 0]


def _typical(sizes: Floats) -> float:
    """Return the size of the median subject's stratum, so that a few tiny centres in a trial do not count."""
    return float(np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf"))


def _fixed_by_design(cases: Floats, sizes: Floats) -> bool:
    """Whether there are several small strata, nearly all with the same number of cases, as matching gives."""
    if len(sizes) < _FIXED_MANY or _typical(sizes) > _FIXED_SMALL:
        return False
    mixed = (cases > 0) & (cases < sizes)
    return bool(mixed.any() and np.bincount(cases[mixed].astype(int)).max() > 0.8 * len(sizes))


def sets_notice(name: str, stratum: Ints, events: Ints, totals: Ints) -> Notice | None:
    """Return a warning if the levels of an adjusted factor look like matched sets, and otherwise None."""
    cases, sizes = _sizes(stratum, events, totals)
    small = (
        len(sizes) >= (_FIXED_MANY if named_like(name, "set") else _MANY) and 2 <= _typical(sizes) <= _SMALL
    )
    if not (small or _fixed_by_design(cases, sizes)):
        return None
    return Notice("matched_sets", {"column": name, "sets": len(sizes), "size": int(_typical(sizes))})


def ignored_sets(
    frame: pd.DataFrame, names: list[str], rows: Mask, events: Ints, totals: Ints
) -> list[Notice]:
    """Warn if one of the columns `names`, which are not factors of the model, seems to number matched sets.

    `rows` marks the analysed rows of `frame`, and `events` and `totals` are their counts.
    """
    named = [name for name in names if named_like(name, "set")]
    for name in dict.fromkeys([*named, *names[: _MOST_CELLS // len(frame)]]):
        cases, sizes = _sizes(pd.factorize(frame[name][rows])[0], events, totals)
        if len(sizes) >= (_MANY if name in named else _MANY_UNNAMED) and _fixed_by_design(cases, sizes):
            return [Notice("matching_ignored", {"column": name, "sets": len(sizes)})]
    return []


def refusal_for_sets(study: Study) -> InputError:
    """Return the error for matched data that cannot be fitted, with the conditional estimate if there is one.

    The cause is too many sets for one model, or a covariate on which the sets were matched.
    """
    sets = study.covariate(str(study.matched_by))
    return InputError(
        f"{quoted(sets.name)} has {len(sets.levels):,} sets of a few subjects each. This method does not suit"
        f" matched data, and cannot fit these. {_conditional_estimates(study)}"
    )


def _conditional_estimates(study: Study) -> str:
    """Return a sentence that recommends conditional logistic regression, with its odds ratios if possible."""
    sets = study.covariate(str(study.matched_by))
    terms = [term for term in (*study.adjust, *study.test) if sets.name not in term]
    if not set(terms) & set(study.test) or len(sets.levels) > _MOST_SETS:
        return "Use conditional logistic regression."
    design = study.full_design(terms)
    fit = conditional_fit(design.matrix[:, 1:], study.events, study.totals, sets.values.astype(np.int64))
    found = [
        f"{label}: {np.exp(value):.3g} (95% CI {np.exp(value - Z * error):.3g} to"
        f" {np.exp(value + Z * error):.3g})"
        for label, term, value, error in (
            zip(design.labels[1:], design.terms[1:], fit[0], np.sqrt(np.diag(fit[1])), strict=True)
            if fit
            else ()
        )
        if term in study.test and np.isfinite(value)
    ]
    if not found:
        tested = ", ".join(map(term_name, study.test))
        return f"Conditional logistic regression suits them, but has no finite estimate for {tested} here."
    return f"Conditional logistic regression suits them, and gives the odds ratio for {'; '.join(found)}."
