"""Whether the conclusion depends on the link, the training rule or the prior probability."""

import itertools
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from ipcore.analyses.batch import Outcome, run_batch, stop_notices
from ipcore.analyses.priors import intrinsic_probit, seed_of
from ipcore.analyses.question import Question, Record
from ipcore.analyses.related import RelatedTest, conclusion_holds
from ipcore.analyses.sensitivity import PRIOR_DRAWS, first_alike, rule_task
from ipcore.analyses.subsets import middle_halves, tested_columns, whole_study
from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS

_SAME = 1e-5  # log Bayes factors found without simulation are this close only if they are equal


@dataclass(frozen=True, eq=False)
class Robustness(Record):
    """The test under every combination of link and training rule. Each combination is called a choice."""

    cells: tuple[RelatedTest, ...]
    intrinsic_evidence: Evidence | None  # under the intrinsic priors for the probit model, if they give any
    estimates: tuple[Estimate, ...] = ()  # of the tested coefficients, classical and under the user's link

    def cell(self, link: str, training: str) -> RelatedTest:
        """Return the test under one link and one training rule."""
        return next(cell for cell in self.cells if (cell.link, cell.training) == (link, training))

    @property
    def links_alike(self) -> bool:
        """Whether every link gives the same Bayes factor, as happens when the model has a single factor."""
        pairs = [(c.usable, self.cell(self.settings.link, c.training).usable) for c in self.cells]
        return all(
            a
            and b
            and not ESTIMATORS[a.method].simulates
            and abs(a.log_bayes_factor - b.log_bayes_factor) < _SAME
            for a, b in pairs
        )

    @property
    def distinct(self) -> list[RelatedTest]:
        """The tests, without those that must repeat another's answer."""
        links = [self.settings.link] if self.links_alike else LINKS
        return [cell for cell in self.cells if cell.link in links and not cell.same_as]

    @property
    def found(self) -> list[Evidence]:
        """The quotable answers of the distinct tests, from the lowest Bayes factor to the highest."""
        return sorted((c.usable for c in self.distinct if c.usable), key=lambda e: e.log_bayes_factor)

    @property
    def reach(self) -> tuple[float, float]:
        """The lowest and the highest log Bayes factor, allowing two standard errors for each answer."""
        ends = [e.log_bayes_factor + z * e.error for e in self.found for z in (-2, 2)]
        return min(ends), max(ends)

    @property
    def turning_points(self) -> tuple[float, float]:
        """The prior probabilities below which every choice favours H0, and above which all favour H1."""
        low, high = self.reach
        return odds.posterior_probability(-high), odds.posterior_probability(-low)

    @property
    def holds(self) -> bool | None:
        """Whether every choice favours the same hypothesis; None if the runs cannot tell."""
        return (
            None if self.study.matched_by else conclusion_holds(self.cells, self.settings.prior_probability)
        )

    @property
    def notices(self) -> list[Notice]:
        """Warnings about choices that gave no answer, and about an approximate method."""
        verdicts, notices = {cell.verdict for cell in self.cells}, []
        if lost := [cell for cell in self.distinct if cell.verdict in (Verdict.FAILED, Verdict.UNRELIABLE)]:
            refusals = list(dict.fromkeys(cell.refusal for cell in lost if cell.refusal))
            choices = [[cell.link, cell.training] for cell in lost]
            notices.append(Notice("choices_unanswered", {"choices": choices, "refusals": refusals}))
        return [*notices, Notice("study_approximate")] if Verdict.APPROXIMATE in verdicts else notices


def run_robustness(question: Question, executor: Executor | None = None) -> Run[Robustness]:
    """Run the test under each link and each distinct training rule, and under intrinsic probit priors."""
    yield Progress(0.0, "Starting")
    start, alike = time.perf_counter(), first_alike(question)
    links = sorted(LINKS, key=lambda link: (link != question.settings.link, not LINKS[link].bounded))
    # The user's link comes first, and then the bounded ones, which take longest.
    choices = list(itertools.product(links, dict.fromkeys(alike.values())))
    # Only under the user's link can a prior be set beside the estimates, so only those runs keep draws.
    tasks = [
        rule_task(question, link, rule, PRIOR_DRAWS if link == links[0] else 0) for link, rule in choices
    ]
    tasks[0].pair()  # a fault in the question is raised here, and not once for each run
    intrinsic = intrinsic_probit(question.study, seed_of(question.settings.seed))
    if intrinsic and not intrinsic.verdict.quotable:
        intrinsic = None
    estimates = whole_study(question.study).fitted(question.settings).estimates
    columns = tested_columns(question.study)

    def record(done: Sequence[Outcome]) -> Robustness:
        outcomes = dict(zip(choices, done, strict=True))
        cells = tuple(
            RelatedTest(
                **vars(outcomes[link, first]),
                link=link,
                training=rule,
                same_as=() if first == rule else (first,),
                expected=middle_halves(outcomes[link, first].usable, columns),
            )
            for link, (rule, first) in itertools.product(LINKS, alike.items())
        )
        seconds, notices = time.perf_counter() - start, tuple(stop_notices(done))
        return Robustness(question, cells, intrinsic, estimates, seconds=seconds, run_notices=notices)

    return record(
        (yield from run_batch(tasks, executor, "Trying each link and training rule", so_far=record))
    )
