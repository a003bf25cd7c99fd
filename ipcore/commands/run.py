"""The options that say how a study is analysed: the fields of `Settings`."""

from ipcore.choices.estimators import METHODS
from ipcore.choices.study_designs import DESIGNS
from ipcore.choices.training_rules import RULES
from ipcore.commands.declaration import Group, Option
from ipcore.glm.links import LINKS

RUN = Group(
    "model and run",
    (
        Option("design", "how the subjects were chosen", choices=DESIGNS),
        Option("link", "default logit", choices=LINKS),
        Option("training", "the size of the training samples; default repeats", choices=RULES),
        Option("method", "how the Bayes factor is computed; default auto", choices=METHODS),
        Option("length", "keep T transitions over all chains", "T", float),
        Option(
            "precision",
            "or run until the error of P(H1) is below E; by default, until it is settled",
            "E",
            float,
        ),
        Option("prior_probability", "of H1; default 0.5", "P", float),
        Option(
            "seed", "repeats a run, with the same computer and libraries; by default one is drawn", "N", int
        ),
    ),
)
