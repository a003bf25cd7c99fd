"""The page on what other priors would say."""
