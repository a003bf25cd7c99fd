"""Several results as one manuscript: one Methods section, the Results in a paper's order, and one appendix.

It reads only each result's report and JSON, because a reopened result has nothing else.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ipcore.render.document import Block, Document, Figure, Heading, Paragraph, Subheading, assemble
from ipcore.table.phrases import counted
from ipcore.views import flow, wording
from ipcore.views.frame import METHODS, RESULTS
from ipcore.views.sections import CITATION

DESCRIPTION = "describe"
# What a manuscript calls each command's analysis, in the order of its Results.
_NAMES = {
    DESCRIPTION: "Characteristics of the subjects",
    "compare": "Table of tests",
    "test": "Test",
    "subgroups": "Subgroup analysis",
    "sensitivity": "Sensitivity analysis",
    "robustness": "Robustness analysis",
    "links": "Comparison of links",
    "sequence": "Sequential analysis",
    "priors": "Comparison of priors",
    "select": "Selection of variables",
    "plan": "Study size",
}
_REFERENCE = Heading("Reference")
_CITED = " (Salmerón, Cano and Robert, arXiv:1306.6928)"
# A full stop inside the user's quoted words or inside brackets does not end a sentence.
_SENTENCE = re.compile(r"\S(?:“[^“”]*”|\([^()]*\)|.)*?(?:\.(?= [A-Z“])|$)", re.DOTALL)


class Analysis(NamedTuple):
    """A result, as far as a manuscript needs it."""

    command: str
    report: Document
    keys: Mapping[str, Any]


@dataclass
class _Section:
    """An analysis's report, taken apart."""

    analysis: Analysis
    name: str = ""
    methods: list[str] = field(default_factory=list)  # sentences
    doubts: list[str] = field(default_factory=list)  # warnings that the wrong subjects may have been analysed
    flow: list[Block] = field(default_factory=list)
    results: list[Block] = field(default_factory=list)
    cites: bool = False  # whether it gives the reference for integral priors


def main_position(commands: Sequence[str]) -> int:
    """Return which result is the main one: the first table of tests, or else the first test."""
    order = [command for command in _NAMES if command not in (DESCRIPTION, "plan")]
    last = {DESCRIPTION: 1, "plan": 2}
    ranks = [order.index(c) if c in order else len(order) + last.get(c, 0) for c in commands]
    return ranks.index(min(ranks))


def manuscript(analyses: Sequence[Analysis]) -> list[Document]:
    """Return the parts of one report, with its tables and figures numbered throughout.

    A result with no Methods, such as a lesson, follows the manuscript as a part of its own.
    """
    sections, others = list[_Section](), list[Document]()
    for analysis in analyses:
        if METHODS in analysis.report.blocks and RESULTS in analysis.report.blocks:
            sections.append(_taken_apart(analysis))
        else:
            others.append(analysis.report)
    if not sections:
        return assemble(others)
    main = sections[main_position([section.analysis.command for section in sections])]
    order = {command: at for at, command in enumerate(_NAMES)}
    sections.sort(key=lambda s: order.get(s.analysis.command, order["plan"] - 0.5))
    _name(sections, main)
    own = [_results(section, main, alone=len(sections) == 1) for section in sections]
    opening, *parts = assemble([Document("", _flow(main, sections)), *own, *others])
    blocks = [METHODS, *_methods([main, *(s for s in sections if s is not main)])]
    if any(section.cites for section in sections):
        blocks.append(Paragraph(f"Reference: {CITATION}", "small"))
    blocks += [RESULTS, *_doubts(sections), *opening.blocks]
    for part in parts[: len(own)]:
        blocks += [Subheading(part.title), *part.blocks] if own[1:] else part.blocks
    return [Document(main.analysis.report.title, blocks), *parts[len(own) :]]


def _taken_apart(analysis: Analysis) -> _Section:
    section, under = _Section(analysis), None
    for block in analysis.report.blocks:
        match block:
            case Heading() if block in (METHODS, RESULTS, _REFERENCE):
                under = block
            case Paragraph(text) if under == _REFERENCE or text.startswith("Reference: "):
                section.cites = True
            case Paragraph(text, "warning") if not section.results:
                section.doubts.append(text)
            case Paragraph(text) if under == METHODS:
                section.methods += _SENTENCE.findall(text)
            case Paragraph(cites=cites) if flow.TITLE in cites:
                section.flow.append(block)
            case Figure(chart) if chart.title == flow.TITLE:
                section.flow.append(block)
            case _:
                section.results.append(block)
    return section


def _name(sections: Sequence[_Section], main: _Section) -> None:
    """Give each section the name by which the manuscript refers to it. Equal names are numbered."""
    names = [_NAMES.get(section.analysis.command, "Further analysis") for section in sections]
    seen = Counter[str]()
    for section, name in zip(sections, names, strict=True):
        seen[name] += 1
        if names.count(name) > 1:
            section.name = f"{name} {seen[name]}"
        elif section is main and name != _NAMES[DESCRIPTION]:
            section.name = "Main analysis"
        else:
            section.name = "Full test" if section.analysis.command == "test" else name


def _sharing(texts: Mapping[str, Sequence[str]]) -> dict[tuple[str, ...], list[str]]:
    """Give each text once, under the names of exactly those analyses that have it."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for text in dict.fromkeys(text for own in texts.values() for text in own):
        groups.setdefault(tuple(name for name, own in texts.items() if text in own), []).append(text)
    return groups


def _together(names: Sequence[str]) -> str:
    return wording.capitalised(wording.listing(list(map(wording.uncapitalised, names))))


def _methods(sections: Sequence[_Section]) -> Iterator[Block]:
    """Yield each analysis's own Methods, and then what several share, under headings that say which."""
    groups, cited = _sharing({section.name: section.methods for section in sections}), False
    for names in sorted(groups, key=len):
        if sections[1:]:
            yield Subheading("All analyses" if len(names) == len(sections) else _together(names))
        text = " ".join(groups[names])
        yield Paragraph(text.replace(_CITED, "") if cited else text)
        cited = cited or _CITED in text


def _doubts(sections: Sequence[_Section]) -> Iterator[Block]:
    for names, texts in _sharing({section.name: section.doubts for section in sections}).items():
        which = "" if len(names) == len(sections) else f"{_together(names)}: "
        yield from (Paragraph(which + text, "warning") for text in texts)


def _flow(main: _Section, sections: Sequence[_Section]) -> list[Block]:
    """Return the main analysis's flow of subjects, under that analysis's name if another's differs."""
    differs = main.flow and any(_other_subjects(section, main) for section in sections)
    return [Subheading(f"Subjects of {_in_text(main)}"), *main.flow] if differs else main.flow


def _in_text(main: _Section) -> str:
    return main.name.lower() if main.name[-1].isdigit() else f"the {main.name.lower()}"


def _results(section: _Section, main: _Section, alone: bool) -> Document:
    """Return one analysis's Results and appendix. If it has its own subjects, they begin by saying so."""
    report, blocks = section.analysis.report, section.results
    appendix = list(report.appendix)
    if section is not main and (note := _other_subjects(section, main)):
        told = [replace(block, cites=()) for block in section.flow if isinstance(block, Paragraph)]
        blocks = [Paragraph(" ".join([note, *(paragraph.text for paragraph in told)])), *blocks]
        appendix = [*(block for block in section.flow if isinstance(block, Figure)), *appendix]
    elif section.analysis.command == DESCRIPTION and _rows_differ(main):
        sizes = {row["subjects"] for row in main.analysis.keys["rows"] if row.get("subjects")}
        others = (
            "Some rows have other subjects."
            if len(sizes) > 1
            else "The other rows have as many subjects, though not necessarily the same ones."
        )
        blocks = [
            Paragraph(f"These are the subjects of the first row of {_in_text(main)}. {others}"),
            *blocks,
        ]
    if alone:
        return Document(report.title, blocks, appendix)
    titled = section.analysis.command != DESCRIPTION and section.name != "Main analysis"
    title = f"{section.name}: {report.title}" if titled else section.name
    return Document(title, blocks, appendix)


def _subjects(section: _Section) -> tuple[int | None, list[tuple[str, int]] | None]:
    """Return the number of subjects and the exclusions, where known.

    A table of tests gives its first row's.
    """
    keys = section.analysis.keys
    if section.analysis.command == "compare":
        keys = next((row for row in keys.get("rows", ()) if row.get("subjects")), {})
    steps, subjects = keys.get("flow"), keys.get("subjects")
    exclusions = [(step["step"], step["excluded"]) for step in steps if step["excluded"]] if steps else None
    return subjects if isinstance(subjects, int) else None, exclusions


def _rows_differ(section: _Section) -> bool:
    """Whether this is a table of tests whose rows differ in their subjects or their exclusions."""
    rows = section.analysis.keys.get("rows", ()) if section.analysis.command == "compare" else ()
    return len({(row["subjects"], repr(row.get("flow"))) for row in rows if row.get("subjects")}) > 1


def _other_subjects(section: _Section, main: _Section) -> str:
    """Return a sentence that says that the subjects are not those of the main analysis, or "" if they are."""
    (own, own_steps), (first, first_steps) = _subjects(section), _subjects(main)
    if own is None or first is None:
        differs = bool(section.flow) and section.flow[:1] != main.flow[:1]
        return "This analysis has its own flow of subjects." if differs else ""
    if own == first and (own_steps == first_steps or own_steps is None or first_steps is None):
        return ""
    which = _in_text(main)
    which = f"the first row of {which}" if _rows_differ(main) else which
    if own == first:
        return (
            f"The exclusions here differ from those of {which}, though both leave {counted(own, 'subject')}."
        )
    return f"The subjects here (n = {own:,}) are not the same as in {which} (n = {first:,})."
