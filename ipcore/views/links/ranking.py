"""A ranking of the links in words, a table and JSON."""

from dataclasses import asdict

from ipcore.analyses.links.record import LinkRanking, RankedLink, is_saturated
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.document import Figure, Grid
from ipcore.views import wording
from ipcore.views.chances import chances_chart, log_factor_words, rank_words
from ipcore.views.evidence import WITHHELD
from ipcore.views.frame import Parts
from ipcore.views.links.figures import curves_chart
from ipcore.views.links.fitted import SATURATED, methods_start, model_words


def parts(record: LinkRanking) -> Parts:
    saturated, reference = is_saturated(record.study), LINKS[record.settings.link].label
    ranked = [link for link in record.links if link.rank and not saturated]
    bars = [
        (_label(r), r.posterior_probability or 0, r.posterior_probability_error or 0, 1 / len(ranked))
        for r in ranked
    ]
    chances = [Figure(chances_chart("The probability of each link", "Probability", bars))] if bars else []
    links = [
        asdict(link) | {"log_likelihood": record.fits[link.link].log_likelihood} for link in record.links
    ]
    return Parts(
        title="Which link function fits?",
        sentence=SATURATED if saturated else _sentence(record),
        details=[*chances, _grid(record), Figure(curves_chart(record.study, record.fits))],
        methods=(
            f"{methods_start(record)} The {wording.listing([link.label for link in LINKS.values()])} "
            f"links had equal prior probabilities, and each was compared with the {reference} link."
        ),
        keys={"links": links, "verdict": record.verdict, "saturated": saturated},
        notices=record.notices,
    )


def _label(link: RankedLink) -> str:
    return LINKS[link.link].label


def _chance(link: RankedLink) -> str:
    if link.posterior_probability is None:
        return WITHHELD
    return wording.chance(link.posterior_probability, link.posterior_probability_error or 0.0)


def _sentence(record: LinkRanking) -> str:
    best, second, last = *record.links[:2], record.links[-1]
    if best.rank is None:
        return "The links could not be ranked, because no run passed its checks."
    start = "By an approximate method, the" if record.verdict is Verdict.APPROXIMATE else "The"
    if rivals := [LINKS[link].label for link in record.rivals_lost]:
        start = f"The ranking leaves out {wording.listing(rivals)}, which may be better. Of the rest, the"
    ends = [
        (r.log_bayes_factor or 0) + z * (r.log_bayes_factor_error or 0) for r in record.links for z in (-2, 2)
    ]
    if not record.lost and wording.strength(max(ends) - min(ends)) == "weak":
        return (
            f"{start} data hardly tell the links apart: their probabilities run from {_chance(last)}"
            f" ({_label(last)}) to {_chance(best)} ({_label(best)}), and every Bayes factor between two is"
            " weak."
        )
    gap, error = record.lead
    if gap <= 2 * error + 0.005:
        return (
            f"{start} {_label(best)} ({_chance(best)}) and {_label(second)} ({_chance(second)}) links are"
            " level."
        )
    return (
        f"{start} most probable link is {_label(best)} ({_chance(best)}). Against the next, {_label(second)},"
        f" its Bayes factor is {wording.bayes_factor(gap, error)}:"
        f" {wording.evidence_words(gap, error, _label(best))}."
    )


def _grid(record: LinkRanking) -> Grid:
    rows = [
        [
            rank_words(link.rank),
            _label(link),
            _chance(link),
            log_factor_words(link.log_bayes_factor, link.log_bayes_factor_error),
            wording.fixed(record.fits[link.link].log_likelihood, 2),
        ]
        for link in record.links
    ]
    caption = (
        f"Each model has {model_words(record.study)}, and the links start equally probable. Each Bayes factor"
        f" is over the {LINKS[record.settings.link].label} link."
    )
    header = ["Rank", "Link", "Probability", "Log Bayes factor", "Log-likelihood"]
    return Grid(header, rows, caption, 2, title="The links, from the most probable")
