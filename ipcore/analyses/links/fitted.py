"""What a ranking of links and a test of two have in common: the fits, and whether links can differ at all."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ipcore.analyses.finding import Finding
from ipcore.design.study import Study
from ipcore.glm.classical import Fit
from ipcore.render.document import Figure
from ipcore.views.test import headline as reading

SATURATED = (
    "The model is saturated: it has a coefficient for every covariate pattern, so every link fits the data "
    "equally well, and the data cannot tell the links apart."
)


def is_saturated(study: Study) -> bool:
    return len(study.design(study.adjust).names) == len(study.totals)


@dataclass(frozen=True, eq=False, repr=False)
class FittedLinks(Finding):
    fits: Mapping[str, Fit]  # by maximum likelihood

    @property
    def saturated(self) -> bool:
        return is_saturated(self.study)

    @property
    def _terms(self) -> str:
        return reading.terms_words(self.study.adjust) or "the intercept alone"

    def _fit_warnings(self) -> Iterator[str]:
        if self.saturated:
            yield (
                "Links cannot be compared in a saturated model. They can where a dose is read as numeric "
                "(--numeric), or where two covariates enter without their interaction."
            )

    def _prior_warnings(self, winner: str, rival: str, log_bayes_factor: float) -> Iterator[str]:
        """The log link's bound on the risks narrows its prior, which can win where the fits are alike."""
        gain = self.fits[winner].log_likelihood - self.fits[rival].log_likelihood
        if log_bayes_factor > math.log(3) and gain < log_bayes_factor / 2:
            yield (
                f"The lead of {winner} over {rival} comes more from its prior than from its fit: it gains "
                f"{log_bayes_factor:.1f} in the log Bayes factor, but {round(gain, 1) + 0.0:.1f} in maximum "
                "log-likelihood. Do not read it as showing that the curve has that shape."
            )

    def _curves(self) -> Figure:
        from ipcore.views.links.figures import curves_chart

        return Figure(curves_chart(self.study, {link: fit.fitted for link, fit in self.fits.items()}))

    def _methods_start(self) -> str:
        return (
            f"We compared link functions for the binomial regression of the outcome ({self.study.event}) on "
            f"{self._terms} by Bayes factors under integral priors (training rule {self.settings.training})."
        )
