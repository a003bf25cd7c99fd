"""`ipcore test`."""

from ipcore.commands.declaration import Command, Group, Option
from ipcore.commands.run import RUN
from ipcore.commands.table import TABLE

SIZE = Group(
    "which way and how much",
    (
        Option("threshold", "the chance that the ratio is above R or below 1/R", "R", float),
        Option("threshold_difference", "the same for a risk difference, such as 0.05", "D", float),
        Option("sensitivity", "also run the other training rules; --report implies it", kind=bool),
    ),
    "absolute risks need --design",
)

TEST = Command(
    name="test",
    function="analyze",
    question="How probable is it that the exposure has an effect, which way, and how large?",
    title="Effect",
    page="analysis",
    icon="balance",
    section="",
    groups=(*TABLE, SIZE, RUN),
    example="ipcore test deaths.csv --events deaths --total total --test receptor --adjust stage",
)
