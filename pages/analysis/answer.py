"""A test's result: the answer first, then the effects, the priors, the data and the downloads."""

import streamlit as st

from ipcore import storage as saved
from ipcore.analyses.test import HypothesisTest
from ipcore.api.result import Result
from ipcore.render.chart import Chart
from ipcore.table.export import to_csv
from ipcore.views import sections
from ipcore.views.test import document as account
from ipcore.views.test import headline as reading
from ipcore.views.test.priors import prior_chart, prior_draws
from ipcore.views.test.published import published_for
from pages.analysis import NAME
from pages.shared.display import message, show_blocks, show_chart, show_metrics, show_warnings
from pages.shared.downloads import download, download_chart, download_reports, show_methods
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import workspace

_PRIORS = (0.001, 0.002, 0.005, *(step / 100 for step in range(1, 100)))
_VERDICT_MARKS = {
    "reliable": ":green[:material/check_circle:]",
    "rough": ":orange[:material/warning:]",
    "approximate": ":orange[:material/warning:]",
    "unreliable": ":red[:material/error:]",
}


def show_answer(record: HypothesisTest) -> None:
    result = Result(record).with_prior_probability(workspace().settings.prior_probability)
    _show_headline(result)
    show_warnings(result.warnings)
    st.subheader("Effects", anchor=False)
    trusted = result.verdict != "unreliable"
    show_blocks([account.effects_grid(result.coefficients, result.settings.link, trusted)])
    for note in result.notes:
        st.caption(message(note))
    chart = _show_priors(result)
    st.subheader("How the data were read", anchor=False)
    show_blocks([sections.data_facts(result.study)])
    _show_downloads(result, chart)


def _show_headline(result: Result) -> None:
    show_metrics(reading.headline(result.record))
    st.markdown(escape(result.sentence))
    words, slider = st.columns([3, 1], gap="medium")
    with words.container(gap="xxsmall"):
        word, _, reason = reading.verdict(result.evidence).partition(":")
        st.markdown(f"{_VERDICT_MARKS[result.verdict]} **{escape(word)}:** :small[{escape(reason)}]")
        if published := published_for(result.study, result.settings, result.prior_probability):
            st.caption(escape(published.note))
    with slider:
        bound(
            st.select_slider,
            "Prior probability of H1",
            "prior",
            result.prior_probability,
            lambda prior: workspace().change_settings(prior_probability=prior),
            options=sorted({*_PRIORS, result.prior_probability}),
            format_func="{:g}".format,
            help="How probable an effect seemed before these data. It needs no new run.",
        )


def _show_priors(result: Result) -> Chart | None:
    if result.evidence.prior is None:
        return None
    st.subheader("Integral priors", anchor=False)
    posterior = st.toggle(
        "Show the posterior",
        key="posterior",
        disabled=result.verdict == "unreliable" or result.evidence.posterior is None,
        persist_state="session",
    )
    chart = prior_chart(result.record, posterior)
    show_chart(chart, "priors")
    with st.expander("The priors in numbers"):
        show_blocks([account.priors_grid(result.coefficients)])
    return chart


def _show_downloads(result: Result, chart: Chart | None) -> None:
    st.subheader("Download", anchor=False)
    with st.container(horizontal=True, gap="xsmall"):
        contents = download_reports(NAME, result)
        download(
            "Analysis (.ipcore)", lambda: saved.dump(result.record), ".ipcore", "Open it again under File."
        )
    st.caption(contents)
    if chart and (draws := prior_draws(result.record)) is not None:
        with st.container(horizontal=True, gap="xsmall"):
            download_chart("Figure", chart, "priors")
            download("Prior draws (CSV)", lambda: to_csv(draws), "_prior_draws.csv")
    show_methods(account.methods(result.record), result.command, result.seed, result.version)
