"""Chain to evidence: the estimators of the Bayes factor. `choose.weigh` is the way in."""
