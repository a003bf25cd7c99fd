"""The record of a stability analysis."""

from dataclasses import dataclass

from ipcore.analyses.batch import Outcome
from ipcore.analyses.record import Record
from ipcore.analyses.stability.advice import Advice, advise
from ipcore.analyses.stability.rows import Row, Scale
from ipcore.options import DEFAULT_PRECISION

_DECIDED = 0.01  # this near to 0 or 1, a probability hides the differences between runs
_LOG_FACTOR = 10  # a precision allows so many times its error in the log Bayes factor, as in a test


@dataclass(frozen=True, eq=False)
class Stability(Record):
    """The mean and SD of P(H1 | data) over independent runs, by estimator and chain length."""

    methods: tuple[str, ...]
    lengths: tuple[int, ...]
    repeats: int
    rows: tuple[Row, ...]
    log_rows: tuple[Row, ...]  # the same, of the log Bayes factor
    reference: Outcome  # the run of the default method that gives the accurate value

    @property
    def precision(self) -> float:
        return self.settings.precision or DEFAULT_PRECISION

    @property
    def accurate(self) -> tuple[float, float] | None:
        """P(H1 | data) by the default method and its error, or None if that run failed its checks."""
        evidence = self.reference.usable
        return Scale(self.settings.prior_probability).of(evidence) if evidence else None

    @property
    def on_logs(self) -> bool:
        """Whether the table, the figures and the advice are about the log Bayes factor."""
        values = self.accurate[:1] if self.accurate else [row.mean for row in self.rows]
        return bool(values) and all(min(value, 1 - value) < _DECIDED for value in values)

    @property
    def scale(self) -> Scale:
        return Scale(None if self.on_logs else self.settings.prior_probability)

    @property
    def wanted_error(self) -> float:
        return self.precision * (_LOG_FACTOR if self.on_logs else 1)

    @property
    def by_method(self) -> dict[str, list[Row]]:
        """The rows on that scale."""
        rows = self.log_rows if self.on_logs else self.rows
        return {m: own for m in self.methods if (own := [row for row in rows if row.method == m])}

    @property
    def advice(self) -> tuple[Advice, ...]:
        return tuple(advise(rows, self.wanted_error) for rows in self.by_method.values())
