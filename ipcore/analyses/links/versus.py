"""One link against another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ipcore.analyses.coefficients import RATIO_NAMES, Coefficient
from ipcore.analyses.links.fitted import SATURATED, FittedLinks
from ipcore.analyses.weighed import Weighed
from ipcore.evidence.record import Evidence
from ipcore.render.document import Block, Facts, Heading, Paragraph
from ipcore.views import sections, wording
from ipcore.views.test import document as account
from ipcore.views.test import headline as reading

_NO_TEST = "There is no p-value: neither model is a special case of the other, so no classical test applies."


@dataclass(frozen=True, eq=False, repr=False)
class LinkTest(Weighed, FittedLinks):
    """How probable the link of the settings is, against `versus`. Look at `verdict` before quoting it."""

    versus: str
    evidence: Evidence
    coefficients: tuple[Coefficient, ...]  # under the link of the settings

    @property
    def prior_probability(self) -> float:
        return self.settings.prior_probability

    @property
    def sentence(self) -> str:
        link, prior = self.settings.link, self.prior_probability
        if self.saturated:
            return SATURATED
        if self.verdict == "unreliable":
            return f"This run could not establish the Bayes factor of the {link} link over {self.versus}."
        estimate = self.log_bayes_factor, self.log_bayes_factor_error
        caveat = "" if self.verdict == "reliable" else f"{self.verdict} "
        return (
            f"The {caveat}Bayes factor of the {link} link over {self.versus}, "
            f"{wording.bayes_factor(*estimate)}, is {wording.evidence_words(*estimate, link, self.versus)}, "
            f"and takes the probability of {link} from {100 * prior:.8g}% to "
            f"{wording.percent(*estimate, prior)}."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (_NO_TEST,)

    @property
    def command(self) -> str:
        return self._command("links", link=self.settings.link, versus=self.versus)

    def _title(self) -> str:
        return f"Does the {self.settings.link} link fit better than {self.versus}?"

    def _run_warnings(self) -> Iterator[str]:
        yield from self.evidence.warnings
        if self.verdict != "unreliable":
            yield from self._prior_warnings(self.settings.link, self.versus, self.log_bayes_factor)
            yield from self._prior_warnings(self.versus, self.settings.link, -self.log_bayes_factor)
        yield from self._fit_warnings()

    def _details(self) -> list[Block]:
        link, usable = self.settings.link, self.verdict != "unreliable"
        metrics = reading.evidence_metrics(self.evidence, self.prior_probability, link, self.versus)
        facts = [(metric.label, f"{metric.value}  ({metric.detail})") for metric in metrics]
        facts += [
            ("Its natural log", wording.with_error(self.log_bayes_factor, self.evidence.error))
        ] * usable
        blocks: list[Block] = [
            Facts([*facts, ("Both models have", self._terms)]),
            Paragraph(reading.verdict(self.evidence), "small"),
            self._curves(),
        ]
        effects: list[Block] = [
            Heading(f"Effects under the {link} link"),
            account.effects_grid(self.coefficients, link, usable, given="that link"),
        ]
        return [*blocks, *effects] if self.study.adjust else blocks

    def _methods(self) -> str:
        method = reading.METHOD_NAMES.get(self.method, self.method)
        return (
            f"{self._methods_start()} The {self.settings.link} link had a prior probability of "
            f"{self.prior_probability:.10g} against {self.versus}, and the Bayes factor was "
            f"computed by {method}. Errors are Monte Carlo standard errors."
        )

    def _own_keys(self) -> dict[str, Any]:
        link = self.settings.link
        return {
            **sections.evidence_keys(self.evidence, self.prior_probability),
            "bayes_factor": self.bayes_factor,
            "p_value_lrt": None,
            "p_value_wald": None,
            "hypotheses": {"H0": f"The link is {self.versus}.", "H1": f"The link is {link}."},
            "published_probability": None,
            "ratio_name": RATIO_NAMES.get(link),
            "coefficients": [coefficient.to_dict() for coefficient in self.coefficients],
            "versus": self.versus,
            "saturated": self.saturated,
        }
