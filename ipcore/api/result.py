"""The result of a test."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ipcore.analyses.coefficients import Coefficient
from ipcore.analyses.test import HypothesisTest
from ipcore.api.presentable import Presentable
from ipcore.views import terms
from ipcore.views.test.figures import prior_chart, prior_draws
from ipcore.views.test.report import VIEW
from ipcore.views.view import View

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Presentable[HypothesisTest]):
    """How probable it is that the tested terms have an effect. Look at `verdict` before quoting it.

    Each key of the JSON is an attribute too.
    """

    view: View[HypothesisTest] = VIEW

    @property
    def posterior_probability(self) -> float:
        """P(H1 | data)."""
        return self.record.posterior_probability

    @property
    def posterior_probability_error(self) -> float:
        return self.record.posterior_probability_error

    @property
    def log_bayes_factor(self) -> float:
        """The natural log, of H1 over H0."""
        return self.record.evidence.log_bayes_factor

    @property
    def log_bayes_factor_error(self) -> float:
        return self.record.evidence.error

    @property
    def verdict(self) -> str:
        """`reliable`, `rough`, `approximate` or `unreliable`."""
        return self.record.verdict.value

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        """Those of H1: the intercept, the adjusted ones, then the tested ones."""
        return self.record.coefficients

    @property
    def hypotheses(self) -> tuple[str, str]:
        """H0 and H1, in words."""
        return terms.hypotheses(self.record.study, self.record.settings.design)

    def with_prior_probability(self, prior_probability: float) -> "Result":
        """The same Bayes factor, applied to another prior probability of H1."""
        return replace(self, record=self.record.with_prior_probability(prior_probability))

    def with_threshold(self, ratio: float | None = None, *, difference: float | None = None) -> "Result":
        """The same run, asked about another size of effect that matters."""
        question = self.record.question.with_settings(threshold=ratio, threshold_difference=difference)
        return replace(self, record=replace(self.record, question=question))

    def prior_figure(self, posterior: bool = False) -> "Figure | None":
        """The integral priors as a Plotly figure. None if the method drew no priors."""
        from ipcore.render.interactive import to_plotly  # Plotly is slow to import

        chart = prior_chart(self.record, posterior)
        return to_plotly(chart) if chart else None

    def prior_draws(self) -> "DataFrame | None":
        """Draws from the priors: a row for each draw and hypothesis, a column for each coefficient."""
        return prior_draws(self.record)
