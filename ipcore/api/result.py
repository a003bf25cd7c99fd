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
        """The computing error of `posterior_probability`."""
        return self.record.posterior_probability_error

    @property
    def log_bayes_factor(self) -> float:
        """The natural logarithm of the Bayes factor of H1 over H0."""
        return self.record.evidence.log_bayes_factor

    @property
    def log_bayes_factor_error(self) -> float:
        """The computing error of `log_bayes_factor`."""
        return self.record.evidence.error

    @property
    def verdict(self) -> str:
        """The verdict on the computation: `reliable`, `rough`, `approximate` or `unreliable`."""
        return self.record.verdict.value

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        """The coefficients of H1: the intercept, then the adjusted ones, then the tested ones."""
        return self.record.coefficients

    @property
    def hypotheses(self) -> tuple[str, str]:
        """H0 and H1, in words."""
        return terms.hypotheses(self.record.study, self.record.settings.design)

    def with_prior_probability(self, prior_probability: float) -> "Result":
        """Return this result under another prior probability of H1. Nothing is run again."""
        return replace(self, record=self.record.with_prior_probability(prior_probability))

    def with_threshold(self, ratio: float | None = None, *, difference: float | None = None) -> "Result":
        """Return this result with another smallest ratio or risk difference that matters.

        Nothing is run again.
        """
        question = self.record.question.with_settings(threshold=ratio, threshold_difference=difference)
        return replace(self, record=replace(self.record, question=question))

    def prior_figure(self, posterior: bool = False) -> "Figure | None":
        """Return the integral priors as a Plotly figure, or None if the method drew no priors.

        With `posterior`, each coefficient's posterior median and 95% interval are marked.
        """
        from ipcore.render.interactive import to_plotly  # Plotly is slow to import

        chart = prior_chart(self.record, posterior)
        return to_plotly(chart) if chart else None

    def prior_draws(self) -> "DataFrame | None":
        """Return prior draws, with a row for each draw and hypothesis and a column for each coefficient.

        It is None if the method drew no priors.
        """
        return prior_draws(self.record)
