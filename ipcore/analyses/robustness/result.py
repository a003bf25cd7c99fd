"""The result of a robustness study."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ipcore.analyses.finding import APPROXIMATE, Finding
from ipcore.analyses.robustness.cells import Cell, conclusion, holds, turning_points
from ipcore.evidence.record import Evidence
from ipcore.options import LINKS, STUDY_PRECISION, TRAINING_RULES
from ipcore.render.document import Block, Figure, Grid
from ipcore.views import notes, sections, wording
from ipcore.views.robustness.figures import robustness_chart
from ipcore.views.test import headline as reading
from ipcore.views.test.document import TRAINING

_PRIORS = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True, eq=False, repr=False)
class Robustness(Finding):
    """P(H1 | data) under five links and three training rules, and against the prior probability."""

    cells: tuple[Cell, ...]

    def cell(self, link: str, training: str) -> Cell:
        return {(cell.link, cell.training): cell for cell in self.cells}[link, training]

    @property
    def holds(self) -> bool | None:
        """Whether every choice favours the same hypothesis; None where the runs cannot tell."""
        return holds(self.cells, self.settings.prior_probability)

    @property
    def sentence(self) -> str:
        return conclusion(self.cells, self.settings.prior_probability)

    @property
    def notes(self) -> tuple[str, ...]:
        against = any(
            c.evidence.log_bayes_factor < 0 for c in self.cells if c.evidence and c.training != "minimal"
        )
        bound = notes.bound_note(self.study, "repeats") if against else ()
        return *bound, *notes.cut_note(self.study, self.question.spec)

    @property
    def command(self) -> str:
        return self._command("robustness", precision=self._precision(STUDY_PRECISION))

    @property
    def _own(self) -> Cell:
        return self.cell(self.settings.link, self.settings.training)

    @property
    def _found(self) -> list[Evidence]:
        return sorted((c.evidence for c in self.cells if c.evidence), key=lambda e: e.log_bayes_factor)

    def _title(self) -> str:
        return f"Does the conclusion on {reading.terms_words(self.study.test)} depend on a choice?"

    def _run_warnings(self) -> Iterator[str]:
        verdicts = {cell.outcome.verdict for cell in self.cells}
        if lost := [cell for cell in self.cells if not cell.evidence]:
            refusals = " ".join(dict.fromkeys(cell.outcome.refusal for cell in lost))
            yield (
                f"There is no answer for {wording.listing([cell.name for cell in lost])}. "
                + (refusals.strip() or "Those runs failed their checks within the budget of this study.")
                + " Try a finer precision, which allows more work, or test that choice on its own."
            )
        if "approximate" in verdicts:
            yield APPROXIMATE

    def _question(self) -> list[Block]:
        return [sections.hypotheses_facts(self.study)]

    def _details(self) -> list[Block]:
        chart = robustness_chart(self)
        return [Figure(chart), self._choices_grid(), self._priors_grid()] if chart else []

    def _choices_grid(self) -> Grid:
        prior = self.settings.prior_probability
        rows = [[link, *(_entry(self.cell(link, rule), prior) for rule in TRAINING_RULES)] for link in LINKS]
        twins = dict.fromkeys((cell.training, cell.same_as) for cell in self.cells if cell.same_as)
        caption = f"P(H1 | data) by link and training rule, from a prior probability of {prior:.10g}."
        caption += "".join(f" On this table {rule} gives the same samples as {twin}." for rule, twin in twins)
        return Grid(["Link", *TRAINING_RULES], rows, caption)

    def _priors_grid(self) -> Grid:
        columns = self._own.evidence, self._found[0], self._found[-1]
        rows = [
            [f"{prior:.10g}", *(_probability(evidence, prior) for evidence in columns)]
            for prior in sorted({*_PRIORS, self.settings.prior_probability})
        ]
        header = ["Prior probability", self._own.name, "Lowest choice", "Highest choice"]
        return Grid(header, rows, "P(H1 | data) by prior probability of H1.")

    def _methods(self) -> str:
        rules = "; ".join(f"{rule}: {words}" for rule, words in TRAINING.items())
        return (
            f"As a sensitivity analysis, we recomputed the integral-prior Bayes factor for "
            f"{reading.terms_words(self.study.test)} under the logit, probit, complementary log-log, Cauchit "
            "and log links and under three rules for the size of the imaginary training samples "
            f"({rules}), and applied each to a range of prior probabilities. "
            "A choice was taken to favour a hypothesis only where its "
            "posterior odds lay more than two Monte Carlo standard errors from even."
        )

    def _own_keys(self) -> dict[str, Any]:
        prior = self.settings.prior_probability
        below, above = turning_points(self._found) if self._found else (None, None)
        return {
            "cells": [cell.to_dict(prior) for cell in self.cells],
            "holds": self.holds,
            "prior_probability": prior,
            "null_favoured_below": below,
            "effect_favoured_above": above,
        }


def _probability(evidence: Evidence | None, prior: float) -> str:
    if evidence is None:
        return reading.WITHHELD
    return wording.probability(evidence.log_bayes_factor, evidence.error, prior)


def _entry(cell: Cell, prior: float) -> str:
    flagged = cell.evidence and cell.evidence.verdict != "reliable"
    return _probability(cell.evidence, prior) + (f" ({cell.outcome.verdict})" if flagged else "")
