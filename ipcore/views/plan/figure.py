"""The chance of each conclusion against the size of the study."""

from ipcore.analyses.plan.run import Plan
from ipcore.render.chart import BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, Line, Mark, Panel, Points, Rule

TITLE = "The chance of each conclusion, by the size of the study"


def plan_chart(plan: Plan) -> Chart:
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
    ruling_out = f"Rules out a ratio beyond {proposal.threshold:g}"
    panels = [
        panel("If the risks are as expected", "if_effect", *both),
        panel(
            "If the risks are equal",
            "if_none",
            *both,
            ("ruling_out", ruling_out, GREEN, "dashdot"),
            ("evidence_for_none", f"Bayes factor ≤ 1/{proposal.evidence:g}", ORANGE, "dot"),
        ),
    ]
    caption = (
        "The vertical line marks the planned size. On the left, the curve of p < 0.05 is classical power."
    )
    return Chart(TITLE, panels, 2, caption, 340)
