"""The ways in which subjects may have been chosen, and what each allows a result to say."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StudyDesign:
    """One way of sampling subjects, with its names and the conclusions that it supports."""

    name: str
    label: str
    noun: str  # completes "In this ..."
    description: str
    randomised: bool = False  # so that an association may be called an effect
    gives_risks: bool = True  # False if the sampling fixed the proportion with the event
    risk: str = "risk"  # the name for the proportion with the event


DESIGNS = {
    design.name: design
    for design in (
        StudyDesign("cohort", "Cohort", "cohort study", "Followed up to see who had the event."),
        StudyDesign(
            "trial",
            "Randomised trial",
            "randomised trial",
            "The exposure was allotted by chance.",
            randomised=True,
        ),
        StudyDesign(
            "cross-sectional",
            "Cross-sectional",
            "cross-sectional study",
            "Surveyed at one time, whatever their outcome.",
            risk="prevalence",
        ),
        StudyDesign(
            "case-control",
            "Case-control",
            "case-control study",
            "Chosen by whether they had the event.",
            gives_risks=False,
        ),
    )
}


def randomised(design: str | None) -> bool:
    """Return whether the named study design is randomised. An unstated design is not."""
    return design is not None and DESIGNS[design].randomised
