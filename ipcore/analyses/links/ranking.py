"""All five links, ranked against one reference."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.analyses.finding import APPROXIMATE
from ipcore.analyses.links.fitted import SATURATED, FittedLinks
from ipcore.analyses.standing import Standing, never_certain, rank_words, shocks
from ipcore.options import LINKS
from ipcore.render.document import Block, Figure, Grid
from ipcore.views import wording
from ipcore.views.test import headline as reading

# In maximum log-likelihood. Links have equally many coefficients, so their priors cannot make it up.
_FAR_BEHIND = 15.0


@dataclass(frozen=True)
class RankedLink:
    """A link whose run failed has no figures, and the probabilities are among the others."""

    link: str
    verdict: str  # that of its run; or reference, or failed
    posterior_probability: float | None = None
    posterior_probability_error: float | None = None
    log_bayes_factor: float | None = None  # over the reference
    log_bayes_factor_error: float | None = None
    rank: tuple[int, int] | None = None  # the best and the worst that the errors allow

    @property
    def shown(self) -> str:
        if self.posterior_probability is None:
            return reading.WITHHELD
        return wording.chance(self.posterior_probability, self.posterior_probability_error or 0.0)


def ranked_links(
    outcomes: Mapping[str, Outcome], reference: str, rng: np.random.Generator
) -> tuple[RankedLink, ...]:
    """The most probable first, and those that failed last."""
    found = {link: (e.log_bayes_factor, e.error) for link, o in outcomes.items() if (e := o.usable)}
    found[reference] = (0.0, 0.0)
    names = sorted(found, key=lambda link: (-found[link][0], LINKS.index(link)))
    values, errors = np.array([found[link] for link in names]).T
    standing = Standing.of(values, errors * shocks(len(names), rng))
    verdicts = {link: outcome.verdict for link, outcome in outcomes.items()} | {reference: "reference"}
    columns = zip(names, standing.probabilities, standing.errors().tolist(), standing.ranks(), strict=True)
    ranked = [
        RankedLink(link, verdicts[link], never_certain(probability), error, *found[link], rank)
        for link, probability, error, rank in columns
    ]
    lost = [RankedLink(link, verdicts[link]) for link in LINKS if link not in found]
    return (*ranked, *lost) if len(ranked) > 1 else (RankedLink(reference, "reference"), *lost)


@dataclass(frozen=True, eq=False, repr=False)
class LinkRanking(FittedLinks):
    """How probable each link is, from equal prior probabilities. Look at `verdict` before quoting it."""

    links: tuple[RankedLink, ...]

    @property
    def verdict(self) -> str:
        if self._rivals_lost:
            return "unreliable"
        if any(link.verdict == "approximate" for link in self.links):
            return "approximate"
        wide = (
            max(link.posterior_probability_error or 0 for link in self.links) > 1.2 * self.settings.precision
        )
        return "rough" if wide and self.settings.length is None else "reliable"

    @property
    def sentence(self) -> str:
        best, second = self.links[:2]
        if self.saturated:
            return SATURATED
        if best.rank is None:
            return "The links could not be ranked, because no run passed its checks."
        gap = (best.log_bayes_factor or 0) - (second.log_bayes_factor or 0)
        error = float(np.hypot(best.log_bayes_factor_error or 0, second.log_bayes_factor_error or 0))
        start = "By an approximate method, the" if self.verdict == "approximate" else "The"
        if rivals := self._rivals_lost:
            start = f"The ranking leaves out {wording.listing(rivals)}, which may be better. Of the rest, the"
        if self._all_alike:
            last = self.links[-1]
            return (
                f"{start} data hardly tell the links apart: their probabilities run from {last.shown} "
                f"({last.link}) to {best.shown} ({best.link}), and every Bayes factor between two is weak."
            )
        if gap <= 2 * error + 0.005:
            return f"{start} {best.link} ({best.shown}) and {second.link} ({second.shown}) links are level."
        return (
            f"{start} most probable link is {best.link} ({best.shown}). Against the next, {second.link}, "
            f"its Bayes factor is {wording.bayes_factor(gap, error)}: "
            f"{wording.evidence_words(gap, error, best.link)}."
        )

    @property
    def command(self) -> str:
        return self._command("links")

    @property
    def _all_alike(self) -> bool:
        ends = [
            (link.log_bayes_factor or 0) + z * (link.log_bayes_factor_error or 0)
            for link in self.links
            for z in (-2, 2)
        ]
        return not self._lost and wording.strength(max(ends) - min(ends)) == "weak"

    @property
    def _lost(self) -> list[str]:
        return [link.link for link in self.links if link.rank is None and link.verdict != "reference"]

    @property
    def _rivals_lost(self) -> list[str]:
        """The links without an answer whose fit is good enough to matter."""
        heights = {link: fit.log_likelihood for link, fit in self.fits.items()}
        if self.links[0].rank is None:
            return self._lost
        return [link for link in self._lost if heights[link] > heights[self.links[0].link] - _FAR_BEHIND]

    def _title(self) -> str:
        return "Which link fits?"

    def _run_warnings(self) -> Iterator[str]:
        help_ = "Try a finer precision, which allows more work, or compare just two links (--versus)."
        if self._lost:
            harmless = "Its fit is far behind the best, so that changes nothing."
            yield (
                f"No run passed its checks for {wording.listing(self._lost)}, and the probabilities are "
                f"among the other links. {help_ if self._rivals_lost else harmless}"
            )
        if self.verdict == "approximate":
            yield APPROXIMATE
        if self.verdict == "rough":
            yield f"The budget ended before every error was below {self.settings.precision:g}. {help_}"
        best, second = self.links[:2]
        if best.log_bayes_factor is not None and second.log_bayes_factor is not None:
            yield from self._prior_warnings(
                best.link, second.link, best.log_bayes_factor - second.log_bayes_factor
            )
        yield from self._fit_warnings()

    def _details(self) -> list[Block]:
        from ipcore.views.chances import chances_chart

        ranked = [link for link in self.links if link.rank]
        rows = [
            (r.link, r.posterior_probability or 0, r.posterior_probability_error or 0, 1 / len(ranked))
            for r in ranked
        ]
        if self.saturated or not rows:
            return [self._grid(), self._curves()]
        return [
            self._grid(),
            Figure(chances_chart("The probability of each link", "Probability", rows)),
            self._curves(),
        ]

    def _grid(self) -> Grid:
        rows = [
            [
                rank_words(link.rank) if link.rank else wording.MISSING,
                link.link + " (reference)" * (link.verdict == "reference"),
                link.shown,
                wording.MISSING
                if link.log_bayes_factor is None
                else wording.with_error(link.log_bayes_factor, link.log_bayes_factor_error or 0.0),
                f"{self.fits[link.link].log_likelihood:,.2f}",
            ]
            for link in self.links
        ]
        caption = (
            f"Each model has {self._terms}, and the links start equally probable. Integral priors belong "
            f"to a pair of models, so every link is compared with one reference, {self.settings.link}."
        )
        return Grid(["Rank", "Link", "Probability", "Log Bayes factor", "Log-likelihood"], rows, caption, 2)

    def _methods(self) -> str:
        return (
            f"{self._methods_start()} The logit, probit, complementary log-log, Cauchit and log links had "
            f"equal prior probabilities, and each was compared with {self.settings.link}. Errors are Monte "
            "Carlo standard errors."
        )

    def _own_keys(self) -> dict[str, Any]:
        links = [
            asdict(link) | {"log_likelihood": self.fits[link.link].log_likelihood} for link in self.links
        ]
        return {"links": links, "verdict": self.verdict, "saturated": self.saturated}
