"""A test as JSON."""

from typing import Any

from ipcore.analyses.test import HypothesisTest
from ipcore.glm.links import LINKS
from ipcore.views import sections, terms
from ipcore.views.test import headline
from ipcore.views.test.document import command, notes, warnings
from ipcore.views.test.published import published_for


def keys(test: HypothesisTest) -> dict[str, Any]:
    published = published_for(test.study, test.settings, test.prior_probability)
    return {
        **sections.evidence_keys(test.evidence, test.prior_probability),
        "bayes_factor": test.bayes_factor,
        "p_value_lrt": test.p_value_lrt,
        "p_value_wald": test.p_value_wald,
        "hypotheses": dict(
            zip(("H0", "H1"), terms.hypotheses(test.study, test.settings.design), strict=True)
        ),
        "sentence": headline.sentence(test),
        "published_probability": published.probability if published else None,
        **sections.data_keys(test.study),
        "ratio_name": LINKS[test.settings.link].ratio,
        "coefficients": [coefficient.to_dict() for coefficient in test.coefficients],
        "warnings": warnings(test),
        "notes": notes(test),
        **sections.run_keys(test.settings, test.seconds, test.version, command(test)),
    }
