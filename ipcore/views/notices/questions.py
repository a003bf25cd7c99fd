"""Warnings about other priors, subgroups and sequences."""

from ipcore.table.phrases import quoted, quoted_list
from ipcore.views import wording
from ipcore.views.notices import Words


def flat_prior_has_no_answer(intrinsic_too: bool) -> Words:
    if intrinsic_too:
        return (
            "The normal and the intrinsic priors give no answer: they are flat on the intercept, which needs "
            "subjects both with and without the event.",
            "Check the column and the value that were taken for the event.",
        )
    return (
        "The normal priors give no answer. They are flat on the adjusted coefficients, and in some adjusted "
        "groups no subject, or every subject, had the event (separation), so the data do not bound them.",
        "Merge the sparse levels, or adjust for fewer covariates.",
    )


def reri_has_no_ratio(case_control: bool) -> Words:
    start = "The relative excess risk due to interaction is left out"
    if case_control:
        return (
            f"{start}: in a case-control study it needs one odds ratio for each pair of exposures.",
            "Use the logit link, and adjust for no interaction with the grouping column.",
        )
    return (
        f"{start}: this model has no single ratio for each pair of exposures.",
        "Say how the subjects were chosen (--design), and it is worked out from the risks.",
    )


def reri_assumes_rare_outcome() -> Words:
    return (
        "In a case-control study the relative excess risk due to interaction rests on odds ratios. It holds "
        "for risks only if the outcome is rare in the population, or the controls were sampled from "
        "all at risk."
    )


def reri_with_common_outcome(highest: float) -> Words:
    return (
        "The relative excess risk due to interaction is not from risk ratios here, and up to "
        f"{highest:.0%} had the event. Unless the outcome is rare in the population, it can show an "
        "interaction where risks add.",
        "Say how the subjects were chosen (--design); it then uses risk ratios where the design allows.",
    )


def reri_reference_not_lowest(labels: list[str], references: list[str]) -> Words:
    options = " ".join(f"--reference {quoted(reference)}" for reference in references)
    return (
        f"The risk is lowest with {wording.listing(labels)}, not in the reference group. The relative excess "
        "risk due to interaction then still shows whether the risks add, but its size and sign do "
        "not measure a synergy of two harmful exposures.",
        f"To read it so, take that group as the reference ({options}).",
    )


def order_as_in_file(column: str, first: list[str]) -> Words:
    return (
        f"{quoted(column)} holds names, so they were taken in the order of the file, from "
        f"{quoted_list(first)}.",
        "If that is not their order in time, sort the rows, or choose a column of dates or years.",
    )


def order_missing(column: str, subjects: int) -> Words:
    return (
        f"{quoted(column)} is missing for {wording.count(subjects, 'subject')}, who enter only at "
        "the last look.",
        "Fill in those cells to place them in time.",
    )
