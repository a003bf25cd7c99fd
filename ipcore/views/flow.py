"""The flow of subjects as a sentence, and as a STROBE diagram or, for a trial, a CONSORT diagram."""

import operator
import textwrap
from itertools import pairwise
from typing import Any

from ipcore.choices.study_designs import randomised
from ipcore.core.flow import Flow, FlowStep
from ipcore.render.chart import GREY, Axis, Box, Chart, Line, Panel
from ipcore.render.document import Block, Figure, Paragraph
from ipcore.table.phrases import counted, listed

TITLE = "Flow of subjects"
# A diagram is 100 wide, which is about one unit for each character. Its height is counted in lines of text.
_GAP, _PADDING = 1.2, 0.9
_PIXELS_A_LINE = 18


def flow_keys(flow: Flow | None) -> list[dict[str, Any]] | None:
    """Return the JSON of the flow."""
    if flow is None:
        return None
    return [
        vars(step) | {"by_arm": dict(zip(flow.arms, step.by_arm, strict=True)) or None} for step in flow.steps
    ]


def flow_sentence(flow: Flow | None, design: str | None = None) -> str:
    """Return the sentence that says who was left out, or "" if no one was."""
    if flow is None or flow.steps[0].remaining == flow.steps[-1].remaining:
        return ""

    def arms(before: FlowStep, step: FlowStep) -> str:
        lost = zip(flow.arms, map(operator.sub, before.by_arm, step.by_arm), strict=True)
        parts = [f"{count:,} in arm “{arm}”" for arm, count in lost if count]
        return f" ({listed(parts)})" if parts and randomised(design) else ""

    steps = [pair for pair in pairwise(flow.steps) if pair[1].excluded]
    reasons = [f"{step.excluded:,}{arms(before, step)} because {step.step}" for before, step in steps]
    return (
        f"Of the {counted(flow.steps[0].remaining, 'subject')} in the file, we excluded "
        f"{'; then '.join(reasons)}. That left {flow.steps[-1].remaining:,}."
    )


def flow_blocks(flow: Flow | None, design: str | None) -> list[Block]:
    """Return the sentence and the diagram for a report.

    A trial gets its diagram even if no one was left out.
    """
    sentence = flow_sentence(flow, design)
    if flow is None or not (sentence or (flow.arms and randomised(design))):
        return []
    return [
        Paragraph(sentence or "Every subject in the file was analysed.", cites=[TITLE]),
        Figure(flow_chart(flow, design)),
    ]


def flow_chart(flow: Flow, design: str | None = None) -> Chart:
    """Return the diagram: by arm for a trial, and otherwise step by step."""
    diagram = _by_arm(flow) if flow.arms and randomised(design) else _by_step(flow)
    height = max(box.y + box.height for box in diagram.boxes)
    x, y = Axis(range=(-1, 101), ticks=False), Axis(range=(height + 0.3, -0.3), ticks=False)
    panel = Panel(diagram.lines, x, y, boxes=diagram.boxes)
    return Chart(TITLE, [panel], panel_height=round(30 + _PIXELS_A_LINE * height))


class _Diagram:
    """Boxes of text and the lines between them. The vertical position grows downward."""

    def __init__(self) -> None:
        self.boxes: list[Box] = []
        self.lines: list[Line] = []

    def box(self, x: float, y: float, width: float, *texts: str) -> Box:
        lines = [
            line
            for text in texts
            for line in textwrap.wrap(text, int(width) - 3, max_lines=8, placeholder="…")
        ]
        self.boxes.append(Box(x, y, width, len(lines) + _PADDING, tuple(lines)))
        return self.boxes[-1]

    def line(self, *corners: tuple[float, float]) -> None:
        self.lines.append(Line([x for x, _ in corners], [y for _, y in corners], color=GREY))

    def aside(self, stem: float, x: float, y: float, width: float, *texts: str) -> float:
        """Add a box of exclusions that branches off the line at `stem`.

        Return where the next box may begin.
        """
        box = self.box(x, y, width, *texts)
        self.line((stem, y + box.height / 2), (x, y + box.height / 2))
        return _below(box)


def _below(box: Box) -> float:
    return box.y + box.height + _GAP


def _by_step(flow: Flow) -> _Diagram:
    diagram, (first, *steps) = _Diagram(), flow.steps
    above = diagram.box(0, 0, 40, f"In the file: {first.remaining:,}")
    for step in steps:
        y = diagram.aside(
            20, 44, _below(above) - _GAP / 2, 56, f"Excluded: {step.excluded:,}", f"because {step.step}"
        )
        word = "Included" if step is steps[-1] else "Remaining"
        diagram.line((20, above.y + above.height), (20, y - _GAP / 2))
        above = diagram.box(0, y - _GAP / 2, 40, f"{word}: {step.remaining:,}")
    return diagram


def _by_arm(flow: Flow) -> _Diagram:
    diagram, first, last = _Diagram(), flow.steps[0], flow.steps[-1]
    top = diagram.box(32, 0, 36, f"In the file: {first.remaining:,}")
    fork = _below(top)
    if without := first.remaining - sum(first.by_arm):
        fork = diagram.aside(50, 60, fork, 40, f"Excluded, with no arm recorded: {without:,}")
    diagram.line((50, top.height), (50, fork))
    share = 104 / len(flow.arms)
    width, ends = share - 4, []
    for at, arm in enumerate(flow.arms):
        x, stem = at * share, at * share + width / 10
        diagram.line((50, fork), (x + width / 2, fork), (x + width / 2, fork + _GAP))
        box = diagram.box(x, fork + _GAP, width, f"Allocated to arm “{arm}”: {first.by_arm[at]:,}")
        lost = [(before.by_arm[at] - step.by_arm[at], step.step) for before, step in pairwise(flow.steps)]
        reasons = [f"• {count:,} because {reason}" for count, reason in lost if count]
        total = f"Excluded: {sum(count for count, _ in lost):,}"
        y = diagram.aside(stem, x + width / 5, _below(box), width * 0.8, total, *reasons)
        ends.append((stem, box.y + box.height, y))
    bottom = max(y for *_, y in ends)
    for at, (stem, start, _) in enumerate(ends):
        diagram.line((stem, start), (stem, bottom))
        diagram.box(at * share, bottom, width, f"Analysed: {last.by_arm[at]:,}")
    return diagram
