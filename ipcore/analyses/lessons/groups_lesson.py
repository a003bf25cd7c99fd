"""The lesson on a 2×2 table: why p = 0.02 is not 98%, and why no effect is never proved."""

from dataclasses import dataclass
from typing import Any

from ipcore import __version__
from ipcore.analyses.lessons.groups import Groups
from ipcore.evidence import odds
from ipcore.render.chart import Chart
from ipcore.render.document import Block, Document, Facts, Figure, Grid, Heading, Paragraph, Presentable
from ipcore.views import wording
from ipcore.views.lessons.groups_figures import growth_chart, predictions_chart
from ipcore.views.test import headline as reading

RISKS, SIZE = (0.31, 0.17), 100  # a table with p = 0.020
SIZES = (10, 20, 30, 50, 70, 100, 200, 300, 500, 700, 1000, 2000, 3000, 5000, 10_000, 30_000, 100_000)


@dataclass(frozen=True, eq=False, repr=False)
class GroupsLesson(Presentable):
    risks: tuple[float, float]  # of the exposed, and of the unexposed
    size: int
    prior_probability: float = 0.5

    @property
    def groups(self) -> Groups:
        return Groups.at(self.risks, self.size)

    @property
    def growth(self) -> list[Groups]:
        """The same risks in studies of every size."""
        return [Groups.at(self.risks, size) for size in sorted({*SIZES, self.size})]

    @property
    def table(self) -> Grid:
        rows = [
            [name, f"{events:,.0f}", f"{others:,.0f}"]
            for name, (events, others) in zip(("Exposed", "Unexposed"), self.groups.cells, strict=True)
        ]
        return Grid(["", "Event", "None"], rows)

    @property
    def metrics(self) -> list[reading.Metric]:
        ratio, interval = reading.ABSENT, "a zero cell"
        if estimate := self.groups.log_odds_ratio:
            ratio, _, ends = wording.effect(*estimate, ratio=True).partition(" (")
            interval = f"95% CI {ends[:-1]}"
        return [
            *reading.evidence_metrics(self.groups.evidence, self.prior_probability),
            reading.Metric("p-value", wording.p_value(self.groups.p_value), "likelihood ratio"),
            reading.Metric("Odds ratio", ratio, interval),
        ]

    @property
    def charts(self) -> tuple[Chart, Chart]:
        return predictions_chart(self.groups), growth_chart(self.groups, self.growth, self.prior_probability)

    @property
    def moral(self) -> tuple[str, str]:
        """A heading for this table, and the reasoning from its p-value to its probability."""
        p, evidence = self.groups.p_value, self.groups.evidence
        shown, log_factor = wording.equals("p", wording.p_value(p)), evidence.log_bayes_factor
        factor = wording.bayes_factor(abs(log_factor), evidence.error)
        likelier = "with an effect as without" if log_factor > 0 else "without an effect as with one"
        reasoning = (
            f"This table is {factor} times as likely {likelier}, which takes the probability of an effect "
            f"from {100 * self.prior_probability:.8g}% to {self._percent(self.groups)}."
        )
        if p >= 0.05:
            start = "A large p-value says only that such a table is no surprise if there is no effect (H0)."
            return (
                f"{shown} does not mean no effect",
                f"{start} It may be no surprise with an effect (H1) either. {reasoning}",
            )
        start = "It says that such tables are rare if there is no effect (H0)."
        if p < 0.001:
            return (
                f"{shown}: here the data are strong",
                f"{start} They are far less rare with one (H1). {reasoning}",
            )
        misreading = f"{1 - p:.0%}" if p >= 0.01 else f"{1 - p:.1%}"
        comparison = "But they are not common with one (H1) either, and only the comparison counts."
        return f"{shown} does not mean {misreading}", f"{start} {comparison} {reasoning}"

    @property
    def bound(self) -> tuple[str, str]:
        """A heading, and what identical risks would give."""
        risk = self.risks[1] if 0 < self.risks[1] < 1 else 0.5
        small, large = (Groups.at((risk, risk), size) for size in (SIZE, SIZES[-1]))
        return "Evidence for no effect is bounded", (
            f"With a risk of {100 * risk:.8g}% in both groups, P(H1 | data) is {self._percent(small)} at "
            f"{small.size:,} a group, and still {self._percent(large)} at {large.size:,}. The integral prior "
            "narrows as the study grows, so H1 always keeps effects too small to tell from none. To rule "
            "out an effect that matters, read the interval."
        )

    def _percent(self, groups: Groups) -> str:
        return wording.percent(
            groups.evidence.log_bayes_factor, groups.evidence.error, self.prior_probability
        )

    def _summary(self) -> Document:
        blocks: list[Block] = [
            self.table,
            Facts([(m.label, f"{m.value} ({m.detail})") for m in self.metrics]),
        ]
        for heading, text in (self.moral, self.bound):
            blocks += [Heading(heading), Paragraph(text)]
        rows = [
            [
                *(f"{count:,}" for count in (groups.size, groups.exposed, groups.unexposed)),
                wording.p_value(groups.p_value),
                reading.evidence_metrics(groups.evidence, self.prior_probability)[0].value,
            ]
            for groups in self.growth
        ]
        header = ["Each group", "Exposed events", "Unexposed events", "p-value", "P(H1 | data)"]
        blocks += [Heading("As the study grows"), Grid(header, rows, labels=0)]
        return Document("The p-value and the probability of an effect, in a 2×2 table", blocks)

    def _document(self) -> Document:
        summary = self._summary()
        return Document(summary.title, [*summary.blocks, *map(Figure, self.charts)])

    def _keys(self) -> dict[str, Any]:
        return {
            "risks": self.risks,
            "prior_probability": self.prior_probability,
            **self._table_keys(self.groups),
            "growth": [self._table_keys(groups) for groups in self.growth],
            "version": __version__,
        }

    def _table_keys(self, groups: Groups) -> dict[str, Any]:
        log_factor = groups.evidence.log_bayes_factor
        return {
            "size": groups.size,
            "events": (groups.exposed, groups.unexposed),
            "p_value_lrt": groups.p_value,
            "log_bayes_factor": log_factor,
            "posterior_probability": odds.posterior_probability(log_factor, self.prior_probability),
        }
