"""The wording of warnings about multiple imputation."""

from ipcore.choices.values import IMPUTATIONS
from ipcore.views.notices import Words


def imputation_unused(subjects: int) -> Words:
    return (
        f"This analysis cannot use imputation, so it is of the {subjects:,} complete cases.",
        "A single test and a table of tests can use it.",
    )


def too_much_missing(share: float) -> Words:
    return (
        f"{share:.0%} of the information about the effect is missing, so the answer would rest on the "
        "imputation model and not on the data.",
        "Leave out the column with the most gaps, or give columns that predict it (--auxiliary).",
    )


def imputations_rough(imputations: int) -> Words:
    more = min(4 * imputations, IMPUTATIONS[1])
    return (
        f"With {imputations:,} imputations, the computing error, which includes their noise, is still wide.",
        f"Quote it with the answer, or ask for more imputations (--impute {more}).",
    )
