"""The estimate of a run that is still going, with a chart in which the user can watch it settle."""

from collections.abc import Sequence

from ipcore.core.runs import Progress
from ipcore.views.evidence import running_metric
from ipcore.views.figures import running_chart
from pages.shared.display import beside_chart, show_metrics
from pages.shared.workspace import workspace


def show_estimate(history: Sequence[Progress]) -> None:
    """Show the latest estimate of P(H1 | data), if there is one, beside a chart of the estimates so far."""
    prior = workspace().settings.prior_probability
    if metric := running_metric(history, prior):
        with beside_chart(running_chart(history, prior, "Probability"), "running-estimate"):
            show_metrics([metric], "running")
