"""The lesson on the chain: its first transition, and perhaps where more of them lead."""

from dataclasses import dataclass, replace

from ipcore.analyses.lessons.long_run import long_run
from ipcore.analyses.lessons.transition import Transition
from ipcore.analyses.lessons.walk import Course, Walk
from ipcore.analyses.question import Question
from ipcore.arrays import Floats
from ipcore.errors import InputError
from ipcore.runs import Run

MAX_PLAYED = 100_000


@dataclass(frozen=True, eq=False)
class ChainLesson:
    course: Course
    transition: Transition
    played: tuple[Floats, Floats] | None  # the trace, and draws of the long-run prior
    question: Question


def run_chain_lesson(asked: Question) -> Run[ChainLesson]:
    length = asked.settings.length
    if length and length > MAX_PLAYED:
        raise InputError(
            f"The length is {length:,}. The lesson makes one transition at a time: choose at most "
            f"{MAX_PLAYED:,}."
        )
    course = Course.of(asked.study, asked.settings)
    walk, played = Walk(course), None
    first = walk.last
    if length:
        played = (yield from walk.play(length)), (yield from long_run(course.chain, course.settings.seed))
    return ChainLesson(course, first, played, replace(asked, settings=course.settings))
