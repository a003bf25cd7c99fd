"""Whether the conclusion depends on the link, the training rule or the prior probability."""
