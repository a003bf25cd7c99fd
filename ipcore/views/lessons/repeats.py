"""The text, figures and JSON of the 2×2 study that is repeated 1,000 times."""

from typing import Any

import numpy as np

from ipcore.analyses.lessons.groups import GroupsLesson
from ipcore.analyses.lessons.repeats import BINS, Repeats, repeated
from ipcore.core.arrays import Floats
from ipcore.render.chart import BLUE, RED, Axis, Bars, Chart, Panel
from ipcore.render.document import ResultTable
from ipcore.views import wording

STUDIES = 1000
TITLE = f"Repeat this study {STUDIES:,} times"
_HEIGHT = 230


def _cases(lesson: GroupsLesson) -> list[tuple[str, int, Repeats]]:
    """Return the name, colour and repeats of the study with its effect, if it has one, and without."""
    found = repeated(lesson)
    cases = ("With the effect", BLUE, found.if_effect), ("With no effect", RED, found.if_none)
    return [(name, color, repeats) for name, color, repeats in cases if repeats]


def table(lesson: GroupsLesson) -> ResultTable:
    """Return the table of how many repeats are significant, and how many make an effect probable."""
    rows = [
        [name, *(f"{STUDIES * share:,.0f}" for share in (repeats.significant, repeats.effect_probable))]
        for name, _, repeats in _cases(lesson)
    ]
    return ResultTable([f"Of {STUDIES:,} repeats", "p < 0.05", "P(H1 | data) ≥ 0.5"], rows)


def moral(lesson: GroupsLesson) -> tuple[str, str]:
    """Return a heading and a paragraph on the share of significant results that are false."""
    found, prior = repeated(lesson), lesson.prior_probability
    if found.if_effect is None:
        return (
            "With equal risks, every significant result is false",
            "Set two different risks to compare these repeats with those of a real effect.",
        )
    if (false := found.false_among_significant) is None:
        return "No result is significant", "A study of this size with these risks does not reach p < 0.05."
    real, chance = STUDIES * prior, STUDIES * (1 - prior)
    text = (
        f"Suppose that {real:,.10g} of {STUDIES:,} such studies have this effect, as the prior probability "
        f"says, and the rest have none. Expect p < 0.05 in {_expected(real * found.if_effect.significant)} "
        f"with the effect, and in {_expected(chance * found.if_none.significant)} without."
    )
    if (borderline := found.false_among_just_significant) is not None:
        text += f" Of the results with p from 0.01 to 0.05, {wording.chance_percent(borderline)} are false."
    return f"{wording.capitalised(wording.chance_percent(false))} of the significant results are false", text


def _expected(studies: float) -> str:
    return f"{studies:,.{0 if studies >= 10 else 1}f}"


def charts(lesson: GroupsLesson) -> tuple[Chart, Chart]:
    """Return the histograms of the p-value and of P(H1 | data) over the repeats."""
    cases = _cases(lesson)
    width = 0.9 / BINS / len(cases)

    def histogram(title: str, axis: str, shares: list[Floats], caption: str) -> Chart:
        marks = [
            Bars(
                (np.arange(BINS) + 0.05) / BINS + (at + 0.5) * width,
                STUDIES * shares[at],
                width=width,
                name=name,
                color=color,
            )
            for at, (name, color, _) in enumerate(cases)
        ]
        return Chart(title, [Panel(marks, Axis(axis, range=(0, 1)), Axis("Studies"))], 1, caption, _HEIGHT)

    return (
        histogram(
            "The p-values of the repeats",
            "p-value",
            [repeats.p_values for *_, repeats in cases],
            "Each bin is 0.05 wide, so the first holds the significant results. Counts are whole numbers, "
            "which makes the bars uneven in small studies.",
        ),
        histogram(
            "The probabilities of the repeats",
            "P(H1 | data)",
            [repeats.probabilities for *_, repeats in cases],
            "P(H1 | data) allows for effects of every size, while these repeats have one effect or none. It "
            "need not match the share of the studies in its bin that have the effect.",
        ),
    )


def note(lesson: GroupsLesson) -> str:
    """Return the sentences that say what the true risks are, and where the counts come from."""
    exposed, unexposed = (f"{100 * risk:.8g}%" for risk in lesson.risks)
    effect = f"With the effect, the true risks are {exposed} and {unexposed}. " * (exposed != unexposed)
    return (
        f"{effect}With no effect, both risks are {unexposed}. The counts are expected numbers, summed over "
        "the tables that the study may give, so they have no simulation error."
    )


def keys(lesson: GroupsLesson) -> dict[str, Any]:
    """Return the JSON of the repeats, in which every figure is a share."""
    found = repeated(lesson)
    return {
        "if_effect": found.if_effect and _repeats_keys(found.if_effect),
        "if_none": _repeats_keys(found.if_none),
        "false_among_significant": found.false_among_significant,
        "false_among_just_significant": found.false_among_just_significant,
    }


def _repeats_keys(repeats: Repeats) -> dict[str, Any]:
    return {"p_values": repeats.p_values.tolist(), "probabilities": repeats.probabilities.tolist()}
