"""The flow of subjects from the file to the analysis, as STROBE and CONSORT ask for it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FlowStep:
    """One step that can leave subjects out.

    The first step of a flow is the file itself, and excludes none.
    """

    step: str  # why they were left out, as a clause: "age was below 40"
    excluded: int
    remaining: int
    by_arm: tuple[int, ...] = ()  # those remaining in each arm; some subjects may have no known arm


@dataclass(frozen=True)
class Flow:
    """How many subjects each step left, and what was done to the data, in the user's words."""

    steps: tuple[FlowStep, ...]
    arms: tuple[str, ...] = ()  # the levels of the exposure, if it is one factor with a few of them
    methods: tuple[str, ...] = ()  # sentences on the derived columns, the recodings and the criteria
