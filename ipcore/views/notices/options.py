"""The wording of warnings about options that were given and not used."""

from ipcore.table.phrases import quoted
from ipcore.views.notices import Words

# For each reason that `api.unused` finds: why the option was not used, and what to do.
_REASONS = {
    "other_analysis": ("this analysis does not take it", "Leave it out, or give it to a single test"),
    "no_simulation": ("the Bayes factor was computed without simulation", "Leave it out"),
    "no_imputation": ("nothing is imputed", "Ask for imputation too, or leave it out"),
    "no_priors": ("this method's Bayes factor uses no prior", "Leave it out, or choose another method"),
    "no_file": ("the data are a data frame and not a file", "Leave it out, or give the file's path"),
    "own_encoding": ("this kind of workbook states its own encoding", "Leave it out"),
    "none_hidden": (
        "the table has no hidden rows",
        "Only a workbook records them, so give the workbook itself or leave the option out",
    ),
    "grouped": (
        "that column is cut into groups, and each group is a level",
        "Leave out either the groups or this option",
    ),
    "outcome": (
        "that column holds the outcome or the counts, and the option is for covariates",
        "Name a covariate, or leave the option out",
    ),
    "no_covariate": (
        "that column is not in the model",
        "Test the column or adjust for it, or leave the option out",
    ),
    "order": ("the values that order the looks take no labels", "Rename them in the table instead"),
    "given_again": ("it was given again for the same column", "Give it once"),
    "not_read": ("the analysis does not use that column", "Check the column's name, or leave the option out"),
    "counts": (
        "that column holds counts, of which only the column of events is named in a result",
        "Leave it out",
    ),
    "no_such_value": (
        "no such value is among the data in use",
        "Check how the file spells it, or leave the option out",
    ),
}


def option_unused(option: str, reason: str, about: str) -> Words:
    why, advice = _REASONS[reason]
    which = f" for {quoted(about)}" if about else ""
    return (
        f"The option {quoted(option)}{which} was not used, because {why}.",
        f"{advice} (--{option.replace('_', '-')}).",
    )
