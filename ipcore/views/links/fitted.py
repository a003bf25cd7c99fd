"""What a ranking of links and a test of two both say."""

from ipcore.analyses.links.record import FittedLinks
from ipcore.design.study import Study
from ipcore.views import terms
from ipcore.views.frame import bayes_factors

SATURATED = (
    "The model has a coefficient for every covariate pattern, so every link fits the data equally well, and "
    "the data cannot tell the links apart."
)


def model_words(study: Study) -> str:
    return terms.terms_words(study, study.adjust) or "no covariate"


def methods_start(record: FittedLinks) -> str:
    return (
        f"We compared link functions for the binomial regression of the outcome ({record.study.event_label}) "
        f"on {model_words(record.study)} by {bayes_factors(record.settings)}."
    )
