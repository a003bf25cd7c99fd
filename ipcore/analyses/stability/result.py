"""The result of a stability study."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from ipcore.analyses.batch import Outcome
from ipcore.analyses.finding import Finding
from ipcore.analyses.stability.advice import Advice, advise
from ipcore.analyses.stability.rows import Row
from ipcore.analyses.stability.scale import LogScale, ProbabilityScale, Scale
from ipcore.render.document import Block, Facts, Figure, Grid, Heading
from ipcore.views import sections, wording
from ipcore.views.stability.figures import fan_chart, noise_chart, spread_chart
from ipcore.views.test import headline as reading

_DECIDED = 0.01  # this near to 0 or 1, a probability hides the differences between runs


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Finding):
    """The mean and SD of P(H1 | data) over repeated runs, by estimator and chain length."""

    rows: tuple[Row, ...]
    log_rows: tuple[Row, ...]  # the same, of the log Bayes factor
    reference: Outcome  # the run of the default method that gives the accurate value
    repeats: int
    refusals: tuple[str, ...]

    @property
    def accurate(self) -> tuple[float, float] | None:
        """P(H1 | data) by the default method and its error, or None if that run failed its checks."""
        evidence = self.reference.usable
        return ProbabilityScale(self.settings.prior_probability).of(evidence) if evidence else None

    @property
    def scale(self) -> Scale:
        """That of the table, the figures and the advice."""
        values = self.accurate[:1] if self.accurate else [row.mean for row in self.rows]
        decided = all(min(value, 1 - value) < _DECIDED for value in values)
        return LogScale() if decided else ProbabilityScale(self.settings.prior_probability)

    @property
    def by_method(self) -> dict[str, list[Row]]:
        """The rows on that scale."""
        rows = self.log_rows if isinstance(self.scale, LogScale) else self.rows
        methods = dict.fromkeys(row.method for row in rows)
        return {method: [row for row in rows if row.method == method] for method in methods}

    @property
    def wanted_error(self) -> float:
        return self.settings.precision * self.scale.precision_factor

    @property
    def advice(self) -> tuple[Advice, ...]:
        return tuple(advise(rows, self.wanted_error, self.scale.name) for rows in self.by_method.values())

    @property
    def sentence(self) -> str:
        evidence, prior = self.reference.usable, self.settings.prior_probability
        if evidence is None:
            return "The accurate value could not be established, so only the noise can be judged."
        shown = wording.probability(evidence.log_bayes_factor, evidence.error, prior)
        shown += "" if evidence.verdict == "reliable" else f" ({evidence.verdict})"
        if isinstance(scale := self.scale, LogScale):
            shown += (
                ", too near certainty to tell runs apart. They are compared on the log Bayes factor, which "
                f"is {scale.shown(*scale.of(evidence))}"
            )
        last = [rows[-1] for rows in self.by_method.values()]
        means = wording.listing([f"{row.method} averages {self._mean(row)}" for row in last])
        return f"The accurate value of P(H1 | data) is {shown}. At the longest length, {means}."

    @property
    def command(self) -> str:
        lengths = sorted({row.length for row in self.rows})
        return self._command("stability", method=list(self.by_method), lengths=lengths, repeats=self.repeats)

    def _title(self) -> str:
        return f"How does chain length affect the answer for {reading.terms_words(self.study.test)}?"

    def _run_warnings(self) -> Iterator[str]:
        if self.reference.verdict != "reliable":
            yield from (f"About the accurate value: {reason}" for reason in self.reference.reasons)
        yield from self.refusals

    def _question(self) -> list[Block]:
        return [sections.hypotheses_facts(self.study)]

    def _details(self) -> list[Block]:
        charts = (chart(self) for chart in (spread_chart, fan_chart, noise_chart))
        return [
            self._grid(),
            *(Figure(chart) for chart in charts if chart),
            Heading("Advice"),
            Facts([(advice.method, advice.text) for advice in self.advice]),
        ]

    def _mean(self, row: Row) -> str:
        return self.scale.shown(row.mean, row.mean_error)

    def _grid(self) -> Grid:
        header = ["Estimator", "Length", "Mean", "SD", "Own error", "Bias", "Failed checks"]
        rows = [
            [
                row.method,
                f"{row.length:,}" if row.chained else "any",
                self._mean(row),
                wording.number(row.sd, 2),
                wording.number(row.reported_error, 2),
                wording.MISSING if row.bias is None else wording.with_error(row.bias, row.bias_error or 0),
                f"{row.unreliable:,} of {len(row.estimates):,}",
            ]
            for group in self.by_method.values()
            for row in group
            if row.chained or row is group[-1]
        ]
        caption = (
            f"{self.scale.label} over {self.repeats:,} independent runs. Bias: the mean less the accurate "
            "value. Own error: what a run reports for itself. It should match the SD, but a run too short to "
            "pass its checks widens it. Such runs are kept in here; on its own, one gives no figure."
        )
        return Grid(header, rows, caption)

    def _methods(self) -> str:
        lengths = wording.listing([f"{length:,}" for length in sorted({row.length for row in self.rows})])
        names = [reading.METHOD_NAMES.get(method, "the default method") for method in self.by_method]
        return (
            f"To judge the Monte Carlo error of the probability of an effect of "
            f"{reading.terms_words(self.study.test)} ({self.settings.link} link, training rule "
            f"{self.settings.training}), we repeated its computation {self.repeats:,} times with chains of "
            f"{lengths} transitions, by {wording.listing(names)}, and compared the estimates with one run of "
            "the default method."
        )

    def _own_keys(self) -> dict[str, Any]:
        evidence, prior = self.reference.usable, self.settings.prior_probability
        return {
            "rows": [row.to_dict() for row in self.rows],
            "accurate": sections.evidence_keys(evidence, prior) if evidence else None,
            "advice": [asdict(advice) for advice in self.advice],
            "advice_scale": self.scale.key,
            "repeats": self.repeats,
            "precision": self.settings.precision,
            "prior_probability": prior,
        }
