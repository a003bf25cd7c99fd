"""The main page's result: the answer at a glance, and what is shown while the run goes on."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import streamlit as st

from ipcore.analyses.effects import effects_of
from ipcore.analyses.models import log_link_fails
from ipcore.analyses.question import Question
from ipcore.analyses.test import HypothesisTest
from ipcore.api.result import Result
from ipcore.core.runs import Progress
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.views.test import answer, figures, imputation, missing, shape, tables
from pages.analysis import AFTER_THE_RUN, NAME
from pages.analysis.tabs import show_tabs, show_untitled
from pages.shared.display import beside_chart, show_metrics
from pages.shared.doubts import not_shown_above, show_with_remedies
from pages.shared.runs import following, offer
from pages.shared.settling import show_estimate
from pages.shared.text import escape
from pages.shared.workspace import Workspace, workspace

_MOST_BARS = 3  # with more contrasts, the probabilities of each direction move to a tab
_CURVE_HEIGHT = 260
_VERDICT_MARKS = {
    Verdict.RELIABLE: ":gray[:material/check_circle:]",  # green would seem to approve the study
    Verdict.ROUGH: ":orange[:material/warning:]",
    Verdict.APPROXIMATE: ":orange[:material/warning:]",
    Verdict.UNRELIABLE: ":red[:material/error:]",
}


def present(test: HypothesisTest, work: Workspace) -> Result:
    """Return the finished test under the user's current prior probability, design, thresholds and labels.

    None of these needs a new run.
    """
    question = test.question.with_settings(**{name: getattr(work.settings, name) for name in AFTER_THE_RUN})
    if work.spec != test.spec and replace(work.spec, label=test.spec.label) == test.spec:
        question = _relabelled(question, work)
    return Result(replace(test, question=question).with_prior_probability(work.settings.prior_probability))


def _relabelled(question: Question, work: Workspace) -> Question:
    """Return the question with the user's current labels, or unchanged if its data would change too."""
    try:
        new, old = work.study(), question.study
    except ValueError:
        return question
    before, after = (
        [s.events, s.totals, *(covariate.values for covariate in s.covariates)] for s in (new, old)
    )
    return replace(question, study=new, spec=work.spec) if np.array_equal(before, after) else question


def show_classical(question: Question) -> None:
    """Show the p-value and the classical estimates, which are known before the run ends."""
    effects = effects_of(question)
    show_metrics(answer.classical_metrics(question, effects), "classical", headline=False)
    show_untitled(tables.estimates_grid(question, effects))


def show_run(question: Question | None, history: Sequence[Progress]) -> None:
    """Show the running estimate, unless the result will withhold it, or a remedy if the run is failing."""
    misfit = question is not None and log_link_fails(question.study, question.settings.link)
    if history[-1].failing:
        st.warning("This run is unlikely to give an answer that can be quoted.", icon=":material/warning:")
        _offer_what_will_work(misfit)
    elif not (misfit or (question and question.study.matched_by)):
        show_estimate(history)


def _offer_what_will_work(misfit: bool = False) -> None:
    """Offer a button that runs the test again with the smallest change that may give an answer, if any.

    `misfit` says that the link cannot fit the data, which no amount of computing would mend.
    """
    settings = workspace().settings
    if settings.length and not misfit:
        offer(NAME, "Run for as long as it takes", length=None)
    elif settings.method != "auto" and not misfit:
        offer(NAME, "Use the automatic estimator", method="auto")
    elif LINKS[settings.link].bounded:
        offer(NAME, "Use the logit link, and read the risk ratio under Absolute risks", link="logit")
    elif settings.training != "minimal" and not misfit:
        offer(NAME, "Use the minimal training rule, which is far easier to compute", training="minimal")


def _show_headline(test: HypothesisTest) -> None:
    """Show the probability, the p-value and the ratio, beside a spline's curve or the prior and posterior."""
    metrics = answer.metrics(test, waiting=following(NAME))
    if chart := shape.curve_chart(test, _CURVE_HEIGHT) or figures.headline_chart(test):
        with beside_chart(chart, "prior-and-posterior"):
            show_metrics(metrics[:1])
            show_metrics(metrics[1:], "beneath", headline=False)
    else:
        show_metrics(metrics)
        st.caption(escape(figures.why_no_priors(test)))


def show_answer(result: Result, beside_verdict: Callable[[], None]) -> None:
    """Show the headline figures and their plot, the verdict and the warnings, and then the tabs."""
    test, parts = result.record, result.parts
    misfit = test.effects[0].log_link_fails
    _show_headline(test)
    name, reason = answer.verdict(test)
    with st.container(gap="xxsmall"):
        if cautions := answer.cautions(test):
            st.markdown(escape(" ".join(cautions)))
        gaps = " ".join([*imputation.findings(test), missing.caution(test)]).strip()
        for finding in filter(None, [*shape.findings(test), gaps]):
            st.markdown(escape(finding))
        mark = _VERDICT_MARKS[test.verdict if test.evidence.lower_bound is None else Verdict.ROUGH]
        mark = _VERDICT_MARKS[Verdict.UNRELIABLE] if misfit else mark
        with st.container(horizontal=True, key="verdict"):
            st.markdown(f"{mark} :small[**{escape(name)}:** {escape(reason)}.]", width="stretch")
            beside_verdict()
    with st.container():
        show_with_remedies(not_shown_above(parts.notices), "remedy")
        if misfit or not (test.verdict.quotable or test.study.matched_by):
            _offer_what_will_work(misfit)
        if len(test.effects) <= _MOST_BARS:
            show_untitled(tables.direction_grid(test))
    show_tabs(test, parts)
