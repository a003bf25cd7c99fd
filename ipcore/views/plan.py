"""The text, table, figure and JSON of a sample-size plan."""

from dataclasses import fields, replace
from typing import Any

from ipcore.analyses.plan import IMPROBABLE, Plan, Prospect
from ipcore.core.notices import Notice
from ipcore.render.chart import BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, Line, Mark, Panel, Points, Rule
from ipcore.render.document import Block, Document, Figure, Heading, Paragraph, ResultTable
from ipcore.version import __version__
from ipcore.views import sections, wording
from ipcore.views.command import command_for
from ipcore.views.notices import worded
from ipcore.views.view import Parts, View

_TITLE = "How large must the study be?"
_TABLE_TITLE = "The chance of each conclusion"
_CHART_TITLE = "The chance of each conclusion, by the size of the study"


def plan_chart(plan: Plan) -> Chart:
    """Return a chart of the chance of each conclusion against the size, with and without the effect."""
    proposal, planned = plan.proposal, plan.prospect.sizes[0]
    sizes = [point.sizes[0] for point in plan.curve]
    group = "each group" if proposal.second_per_first == 1 else "the first group"
    axes = Axis(f"Subjects in {group}", range=(0, 1.02 * sizes[-1])), Axis("Chance", range=(-0.02, 1.02))

    def panel(title: str, truth: str, *lines: tuple[str, str, int, str]) -> Panel:
        marks: list[Mark] = [Rule("x", planned, "dot", color=GREY)]
        for conclusion, name, color, dash in lines:
            chances = [getattr(getattr(point, truth), conclusion) for point in plan.curve]
            marks.append(Line(sizes, chances, dash, name=name, color=color))
            marks.append(Points([planned], [chances[sizes.index(planned)]], color=color))
        return Panel(marks, *axes, title)

    both = (
        ("evidence_for_effect", f"Bayes factor ≥ {proposal.evidence:g}", BLUE, "solid"),
        ("significance", "p < 0.05", RED, "dash"),
    )
    ruling_out = f"95% CI within {' to '.join(_bounds(plan))}"
    panels = [
        panel("If the risks are as expected", "if_effect", *both),
        panel(
            "If the risks are equal",
            "if_none",
            *both,
            ("interval_excludes", ruling_out, GREEN, "dashdot"),
            ("evidence_for_none", f"Bayes factor ≤ 1/{proposal.evidence:g}", ORANGE, "dot"),
        ),
    ]
    caption = (
        "The vertical line marks the planned size. On the left, the curve of p < 0.05 is classical power."
    )
    return Chart(_CHART_TITLE, panels, 2, caption, 340)


def _percent(chance: float) -> str:
    """Format a chance as `79.6%` or `0.52%`, or as a bound if it is very near 0 or 1."""
    if chance > 0.999:
        return "over 99.9%"
    return "under 0.01%" if chance < 0.0001 else f"{chance:.{2 if chance < 0.01 else 1}%}"


def _sizes_words(sizes: tuple[int, int]) -> str:
    """Return the sizes in words, such as `200 subjects in each group`."""
    first, second = sizes
    subjects = wording.count(first, "subject")
    return (
        f"{subjects} in each group"
        if first == second
        else f"{subjects} in the first group and {second:,} in the second"
    )


def sentence(plan: Plan) -> str:
    """Return the headline: the chance of evidence at the planned size, and the chance of being misled."""
    proposal, found = plan.proposal, plan.prospect
    first, second = (f"{100 * risk:g}%" for risk in proposal.risks)
    evidence = f"a Bayes factor of at least {proposal.evidence:g} for a difference"
    chance = _percent(found.if_effect.evidence_for_effect)
    if proposal.power is None:
        start = (
            f"With {_sizes_words(found.sizes)} and risks of {first} and {second}, the chance of {evidence} is"
            f" {chance}."
        )
    else:
        start = (
            f"With risks of {first} and {second}, the study needs {_sizes_words(found.sizes)} for a power of "
            f"{100 * proposal.power:g}%. The chance of {evidence} is then {chance}."
        )
    ruling_out = (
        f"the chance that the 95% confidence interval rules out {_threshold_words(plan)} is"
        f" {_percent(found.if_none.interval_excludes)}"
    )
    if first == second:
        return f"{start} That evidence would mislead, as the risks are equal; {ruling_out}."
    return (
        f"{start} If both risks are {second}, the chance of such evidence, which would then mislead, is "
        f"{_percent(found.if_none.evidence_for_effect)}, and {ruling_out}."
    )


def _bounds(plan: Plan) -> tuple[str, str]:
    """Return the threshold, as it was given, and its inverse. The lower comes first."""
    threshold = plan.proposal.threshold
    given, inverse = f"{threshold:g}", f"{1 / threshold:.{3 if abs(threshold - 1) > 0.05 else 5}g}"
    return (given, inverse) if threshold < 1 else (inverse, given)


def _threshold_words(plan: Plan) -> str:
    """Return the threshold in words, such as `an odds ratio above 1.5 or below 0.667`."""
    ratio, (low, high) = str(plan.proposal.ratio_link.ratio), _bounds(plan)
    return f"{'an' if ratio[0] in 'aeiou' else 'a'} {ratio} above {high} or below {low}"


def table(plan: Plan) -> ResultTable:
    """Return the table of the chance of each conclusion at the planned size."""
    proposal, found = plan.proposal, plan.prospect
    conclusions = {
        "evidence_for_effect": f"Bayes factor of at least {proposal.evidence:g} for a difference",
        "evidence_for_none": f"Bayes factor of at least {proposal.evidence:g} for no difference",
        "interval_excludes": f"95% CI rules out {_threshold_words(plan)}",
        "improbable": f"Posterior probability of such a ratio below {IMPROBABLE:.0%}",
        "significance": "p < 0.05",
    }
    rows = [
        [words, *(_percent(getattr(chances, name)) for chances in (found.if_effect, found.if_none))]
        for name, words in conclusions.items()
    ]
    first, second = (f"{100 * risk:g}%" for risk in proposal.risks)
    caption = (
        f"With {_sizes_words(found.sizes)}. The confidence interval (CI) is Wald's, and the p-value is"
        " that of Pearson's chi-squared test. The posterior probability counts the weight on exactly no"
        " difference, so it can be low while the interval still includes such a ratio. It rules nothing out."
    )
    header = ["Conclusion", f"If the risks are {first} and {second}", f"If both are {second}"]
    return ResultTable(header, rows, caption, title=_TABLE_TITLE)


def notes(plan: Plan) -> list[str]:
    """Return the notes on how to read the plan."""
    proposal, found = plan.proposal, []
    if plan.classical_size:
        found.append(
            "For the same chance of p < 0.05, the usual formula gives"
            f" {_sizes_words(proposal.sizes(plan.classical_size))}."
        )
        found.append(
            "Events are whole numbers, so the chance does not rise smoothly with the size. This is the size "
            "from which it stays at the level wanted."
        )
    if proposal.training != "minimal":
        found.append(
            "Evidence for no difference is bounded with these priors, however large the study. The "
            "confidence interval keeps narrowing, so a large study can still rule out a ratio that matters."
        )
    return [*found, "The sizes are of subjects analysed, with no adjustment and one look at the data."]


def _notices(plan: Plan) -> list[Notice]:
    return [Notice("plan_stopped")] if plan.stopped else []


def command(plan: Plan) -> str:
    """Return the command line that repeats the plan, without the options that are at their defaults."""
    proposal = plan.proposal
    given = {f.name: value for f in fields(proposal) if (value := getattr(proposal, f.name)) != f.default}
    return command_for("plan", None, **given)


def _methods(plan: Plan) -> str:
    """The Methods paragraph for a protocol."""
    proposal, beyond = plan.proposal, _threshold_words(plan)
    training = "one subject" if proposal.training == "minimal" else "up to as many subjects as the group has"
    size = (
        ""
        if proposal.power is None
        else "The size is the one from which that chance stayed at or above the target. "
    )
    return (
        "We planned a comparison of two risks by the Bayes factor under integral priors, with imaginary "
        f"training samples of {training} from each group. The chance that the Bayes factor reaches "
        f"{proposal.evidence:g} was summed over the possible 2×2 tables, weighted by their binomial "
        f"probabilities, without simulation. {size}A table was taken to rule out {beyond} if its "
        "95% Wald confidence interval excluded both; a table with a zero cell was taken to rule out nothing. "
        "Posterior probabilities started from a prior probability of "
        f"{proposal.prior_probability:g} for any difference. We used ipcore {__version__}."
    )


def parts(plan: Plan) -> Parts:
    """The plan's words, figure and table."""
    details: list[Block] = [Figure(plan_chart(plan)), table(plan)]
    own = Parts(_TITLE, sentence(plan), details, _methods(plan), keys(plan))
    return replace(own, notices=_notices(plan), notes=notes(plan), command=command(plan))


def summary(plan: Plan) -> Document:
    return Document(_TITLE, parts(plan).answer())


def report(plan: Plan) -> Document:
    """Return the plan as a report, with Methods and Results."""
    blocks = [
        Heading("Methods"),
        Paragraph(_methods(plan)),
        Paragraph(f"Reference: {sections.CITATION}", "small"),
        Heading("Results"),
        Paragraph(sentence(plan), cites=(_TABLE_TITLE, _CHART_TITLE)),
        *sections.warning_blocks(map(worded, _notices(plan))),
        table(plan),
        Figure(plan_chart(plan)),
        *sections.notes_section(notes(plan)),
    ]
    repeat = [Paragraph("This command repeats the calculation:"), Paragraph(command(plan), "code")]
    return Document("The size of the study", blocks, repeat)


def _chance_keys(found: Prospect) -> dict[str, Any]:
    """The JSON fields for one size of study: the probability of each conclusion, and the classical power."""
    return {
        "size": found.sizes[0],
        "sizes": found.sizes,
        "chance_if_effect": found.if_effect.evidence_for_effect,
        "chance_if_none": found.if_none.evidence_for_effect,
        "chance_interval_excludes": found.if_none.interval_excludes,
        "chance_interval_excludes_if_effect": found.if_effect.interval_excludes,
        # Programs rely on these two names, although the keys are about the posterior probability.
        "chance_of_ruling_out": found.if_none.improbable,
        "chance_of_ruling_out_if_effect": found.if_effect.improbable,
        "chance_of_evidence_for_none": found.if_none.evidence_for_none,
        "classical_power": found.if_effect.significance,
    }


def keys(plan: Plan) -> dict[str, Any]:
    """Return the JSON of the plan."""
    proposal = plan.proposal
    asked = ("risks", "evidence", "power", "threshold", "training", "prior_probability")
    return {
        **_chance_keys(plan.prospect),
        "classical_size": plan.classical_size,
        **{name: getattr(proposal, name) for name in asked},
        "ratio_name": proposal.ratio_link.ratio,
        "curve": [_chance_keys(point) for point in plan.curve],
        "sentence": sentence(plan),
        "warnings": list(map(worded, _notices(plan))),
        "notes": notes(plan),
        "seconds": plan.seconds,
        "version": __version__,
        "command": command(plan),
    }


VIEW = View("plan", summary, report, keys, parts)
