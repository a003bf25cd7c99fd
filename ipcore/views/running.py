"""The estimate of P(H1) as a run goes on."""

from collections.abc import Iterable

from ipcore.evidence.odds import posterior_probability
from ipcore.render.chart import Axis, Band, Chart, Line, Panel, Points
from ipcore.runs import Progress


def running_chart(
    history: Iterable[Progress], prior: float = 0.5, name: str = "P(H1 | data)"
) -> Chart | None:
    """The estimate against transitions, within two errors either side. None until there is an estimate."""
    steps: list[tuple[int, float, float]] = []
    for step in history:
        if step.log_bayes_factor is not None and step.error is not None:
            # A count that falls back belongs to another estimator, whose line starts afresh.
            steps = [earlier for earlier in steps if earlier[0] < step.transitions]
            steps.append((step.transitions, step.log_bayes_factor, step.error))
    if not steps:
        return None
    x = [transitions for transitions, _, _ in steps]
    low, middle, high = (
        [posterior_probability(value + z * error, prior) for _, value, error in steps] for z in (-2, 0, 2)
    )
    latest = Points(x[-1:], middle[-1:], y_interval=(low[-1:], high[-1:]))
    margin = 0.01 + 0.05 * (max(high) - min(low))
    y = Axis(name, range=(max(min(low) - margin, -0.004), min(max(high) + margin, 1.004)))
    panel = Panel(
        [Band(x, low, high), Line(x, middle), latest],
        Axis("Steps of the simulation", range=(0, 1.04 * x[-1] + 1)),
        y,
    )
    return Chart(
        "Running estimate",
        [panel],
        caption="The band shows the 95% range of the computing error.",
        panel_height=240,
    )
