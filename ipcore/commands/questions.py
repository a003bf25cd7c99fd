"""The commands for what is asked before a study and after it: its size, subgroups, time and other priors."""

from ipcore.choices.training_rules import RULES
from ipcore.commands.declaration import Command, Group, Option
from ipcore.commands.run import RUN
from ipcore.commands.table import TABLE
from ipcore.glm.links import LINKS

_BREAST = "deaths.csv --events deaths --total total --test receptor"

_LIMITS = Option("limits", "your own 95% prior limits for the ratio", ("LOW", "HIGH"), float)
PRIORS = Command(
    name="priors",
    function="priors",
    question="What would other priors say: the intrinsic ones, normal ones of any width, or your own?",
    title="Other priors",
    page="priors",
    icon="tune",
    section="Check",
    groups=(*TABLE, Group("priors", (_LIMITS,)), RUN),
    example=f"ipcore priors {_BREAST} --adjust stage --limits 0.25 4",
)

_BY = Option("by", "the column that forms the groups", "COL", required=True)
SUBGROUPS = Command(
    name="subgroups",
    function="subgroups",
    question="Does the effect differ between groups, and what is it in each?",
    title="Subgroups",
    page="subgroups",
    icon="call_split",
    section="Explore",
    groups=(*TABLE, Group("subgroups", (_BY,)), RUN),
    example=f"ipcore subgroups {_BREAST} --by stage",
)

_SEQUENCE = (
    Option("order", "the column of dates, years or trials", "COL", required=True),
    Option("looks", "at most this many analyses; default 20", "N", int),
)
SEQUENCE = Command(
    name="sequence",
    function="sequence",
    question="How did the evidence grow as the data came in?",
    title="Evidence over time",
    page="sequence",
    icon="timeline",
    section="Explore",
    groups=(*TABLE, Group("sequence", _SEQUENCE), RUN),
    example="ipcore sequence trials.csv --events deaths --total total --test arm --adjust trial --order year",
)

_STUDY = (
    Option(
        "risks", "the risks that you expect, each from 0 to 1", ("EXPOSED", "UNEXPOSED"), float, required=True
    ),
    Option("size", "the subjects in each group, or in the first and the second", "N", float, several="list"),
    Option("power", "or find the size that gives this chance of the evidence, such as 0.8", "P", float),
    Option("allocation", "the subjects in the second group for each in the first; default 1", "K", float),
)
_AIM = (
    Option("evidence", "the Bayes factor wanted; default 10", "BF", float),
    Option(
        "threshold", "the smallest ratio that matters, which the study may rule out; default 1.5", "R", float
    ),
    Option("link", "sets that ratio: odds for logit (the default), risk for log", choices=LINKS),
    Option("training", "the size of the training samples; default repeats", choices=RULES),
    Option("prior_probability", "of H1, for ruling out; default 0.5", "P", float),
)
PLAN = Command(
    name="plan",
    function="plan",
    question="How large must a study of two groups be to yield evidence?",
    title="Study size",
    page="plan",
    icon="straighten",
    section="",
    groups=(Group("the study", _STUDY), Group("what it should show", _AIM)),
    example="ipcore plan --risks 0.3 0.15 --size 200 --evidence 10",
    file="none",
)
