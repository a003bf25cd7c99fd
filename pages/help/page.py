import streamlit as st

from ipcore.version import __version__
from ipcore.views.sections import CITATION
from pages.frame.app import commands_with_pages, how_long_kept
from pages.help.glossary import GLOSSARY
from pages.shared.display import show_title
from pages.shared.navigation import script_of
from pages.shared.text import escape

DATA_QUESTION = "Which subjects and columns are analysed?"
STEPS = """
1. **Bring a table**, under Data in the sidebar: a sample, a file, cells from a spreadsheet, or four counts.
2. **Prepare it, if need be,** on the Data page: keep some subjects, make new columns, or merge levels.
3. **Check the outcome, the exposure and the confounders.** If some have gaps, you can impute them.
4. **Press Run.** You get the probability of an effect, its direction and size, and the p-value beside them.
5. **Make the tables, and check the answer.** Press Keep this result before you try another analysis.
6. **Take it away.** Report writes it up for a manuscript. Save keeps the work, to open again under File.
"""

show_title(
    "Help",
    "ipcore tells you how probable it is that an exposure has an effect on a yes-or-no outcome, "
    "with no prior distribution for you to choose.",
)
start, pages = st.columns(2, gap="large")
with start:
    st.header("From a table to an answer", anchor=False)
    st.markdown(STEPS)
    st.header("Your data", anchor=False)
    st.markdown(
        f"{escape(how_long_kept())} Nothing is written to disk or sent elsewhere, and a copy of the "
        "address opens none of it. **Forget my data**, at the foot of the sidebar, clears it at once."
    )
    st.header("The paper", anchor=False)
    st.markdown(escape(CITATION))
    st.caption(f"This is ipcore {__version__}. Please cite the paper when you publish a result.")
with pages:
    st.header("Which page answers what", anchor=False)
    questions = [(c.section, c.page, c.title, c.question) for c in commands_with_pages()]
    menu = ""
    for section, folder, title, question in [("", "data", "Data", DATA_QUESTION), *questions]:
        if section != menu:
            st.markdown(f"**Under {(menu := section)}**")
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            st.page_link(script_of(folder), label=title, width=165)
            st.caption(escape(question))

st.header("Glossary", anchor=False)
for column, sections in zip(st.columns(3, gap="medium"), GLOSSARY, strict=True):
    for heading, terms in sections.items():
        column.subheader(heading, anchor=False)
        column.markdown("\n\n".join(f"**{escape(term)}.** {escape(said)}" for term, said in terms.items()))
