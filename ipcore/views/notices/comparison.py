"""The wording of warnings about the rows of a table of tests."""

from ipcore.views.notices import Words


def row_refused(reason: str) -> Words:
    return "This test could not be made.", reason


def row_unreliable() -> Words:
    return (
        "The computation of the Bayes factor failed its checks, so no exact figure is given.",
        "Open the row as a full test, which runs for longer.",
    )


def comparison_stopped() -> Words:
    return (
        "The run was stopped before every prior and training rule had been tried.",
        "Run it again to have them.",
    )
